"""The dot sizes that a halftone mixes: for each amount of ink, the two on either side of it."""

from collections.abc import Sequence

from drivers.errors import DeviceError

ONE_SIZE = (1.0, 1.0, 1.0)


def size_steps(dot_volumes: Sequence[float]) -> tuple[list[float], list[int]]:
    """Return the distinct volumes, rising from no dot to the large one, and the code of each.

    Of codes with one volume, the highest is used.
    """
    if len(dot_volumes) != 3 or not 0 < dot_volumes[0] <= dot_volumes[1] <= dot_volumes[2] == 1:
        raise DeviceError(f"Three dot volumes must rise to 1, and {dot_volumes} do not.")
    code_of = {volume: code for code, volume in enumerate([0.0, *dot_volumes])}
    return list(code_of), list(code_of.values())
