"""Curves for each ink are written as an ArgyllCMS calibration file."""

from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.formats.ink_fields import lettered_fields


def check_cal(path: Path, space: DeviceSpace) -> None:
    if path.suffix.lower() != ".cal":
        raise DevicelabError(f"Curves are written as an ArgyllCMS .cal file. Rename {path} so.")
    if not _fields(space):
        raise DevicelabError(
            f"Cannot write {path}: ArgyllCMS has no name for the set of inks {space}. It knows C, "
            "M, Y, K, O, R, G, B, V and W, and light inks such as LC beside their dark ones. "
            "Leave -o out; the lab keeps the curves for `print` all the same."
        )


def argyll_order(space: DeviceSpace) -> list[str]:
    """ArgyllCMS takes the channels of a picture or a profile to be in this order of inks."""
    fields = _fields(space)
    family = fields[0].partition("_")[0]
    places = [family.find(field.partition("_")[2]) for field in fields]
    return [name for _, name in sorted(zip(places, space.names or fields, strict=True))]


def write_cal(tables: Floats, space: DeviceSpace, path: Path, *, simulated: bool) -> None:
    """`tables` is inks by even steps from 0 to 1, in ink amounts and in the order of `space`."""
    check_cal(path, space)
    fields = [field.replace("GRAY_", "K_") for field in _fields(space)]
    family = fields[0].partition("_")[0]
    values = 1 - tables[:, ::-1] if space.is_rgb else tables
    rows = np.column_stack([np.linspace(0, 1, values.shape[1]), values.T])
    lines = [
        "CAL",
        f'DESCRIPTOR "Linearization curves{" of a simulated printer" * simulated}"',
        'ORIGINATOR "devicelab"',
        'KEYWORD "DEVICE_CLASS"',
        'DEVICE_CLASS "OUTPUT"',
        'KEYWORD "COLOR_REP"',
        f'COLOR_REP "{"i" * space.is_rgb}{family}"',
        f"NUMBER_OF_FIELDS {len(fields) + 1}",
        "BEGIN_DATA_FORMAT",
        " ".join([f"{family}_I", *fields]),
        "END_DATA_FORMAT",
        f"NUMBER_OF_SETS {len(rows)}",
        "BEGIN_DATA",
        *(" ".join(f"{value:.6f}" for value in row) for row in rows),
        "END_DATA",
    ]
    with atomic_write(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def _fields(space: DeviceSpace) -> tuple[str, ...]:
    if space.is_rgb:
        return space.fields
    return lettered_fields(space.names) if space.names else ()
