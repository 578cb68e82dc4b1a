"""Ink planes to dots."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from drivers.errors import DeviceError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

HALFTONES = ("floyd", "multilevel", "blue-noise", "juxtaposed")

_PHOTO_1200_VOLUMES = (0.25, 0.5, 1.0)


class Halftoner(Protocol):
    @property
    def settings(self) -> dict[str, Any]:
        """The settings that decide the texture, as JSON values.

        A model holds only for equal ones.
        """

    def dots(self, band: "NDArray[np.uint16]") -> "NDArray[np.uint8]":
        """Return dot codes for the next rows x columns x channels. 65535 is an ink value of 1."""


def halftoner(
    name: str,
    columns: int,
    channels: int,
    *,
    full_scale: float,
    seed: int = 0,
    dot_volumes: Sequence[float] = _PHOTO_1200_VOLUMES,
    aspect: float = 1,
    small_first: bool = False,
) -> Halftoner:
    """A halftoner for one page.

    `full_scale` is the coverage of an ink value of 1: its ink as a share of a large dot at every
    position. `dot_volumes`, of codes 1, 2 and 3, matter to `multilevel`, and to `blue-noise` if
    `small_first`. `aspect` is the columns in an inch over the rows in an inch.
    """
    # Imported here, since the list of names is needed by commands that load no numpy.
    from drivers.halftone.blue_noise import BlueNoise
    from drivers.halftone.floyd import FloydSteinberg
    from drivers.halftone.juxtaposed import JuxtaposedInks

    screen: Halftoner
    match name:
        case "floyd" | "multilevel":
            sizes = dot_volumes if name == "multilevel" else None
            screen = FloydSteinberg(columns, channels, sizes, full_scale, seed, aspect)
        case "blue-noise":
            sizes = dot_volumes if small_first else None
            screen = BlueNoise(columns, channels, sizes, full_scale, seed, aspect)
        case "juxtaposed":
            screen = JuxtaposedInks(columns, channels, full_scale=full_scale, aspect=aspect)
        case _:
            raise DeviceError(f"Unknown halftone {name!r}. Choose from: {', '.join(HALFTONES)}.")
    if aspect != 1:
        screen.settings["aspect"] = aspect
    return screen
