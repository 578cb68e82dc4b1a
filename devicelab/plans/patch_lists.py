"""The ink values of a measurement file or a chart, as patches to print."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.lab.records import Patch, Purpose, Role, RunSettings
from devicelab.models.published.tiles import TILE_COLUMN, read_tiles
from targets import grids

_NOT_PRINTED = (Role.REPEAT, Purpose.MARK, Purpose.SPOT)  # each sheet has its own


def listed_patches(
    file: Measurements, settings: RunSettings, target: str, role: Role | None
) -> list[Patch]:
    """Return the file's rows as patches, named by its IDs if those are distinct.

    With no role given, the ROLE column decides, and without that column all are fitted.
    """
    device, tiles = _ink_values(file, settings), tiles_in(file, settings)
    usable_ids = len(set(file.ids)) == len(file) and all(file.ids)
    chosen = []
    for row, text in enumerate(file.columns.get("ROLE", (Role.FIT,) * len(file))):
        if text.lower() in _NOT_PRINTED:
            continue
        if role is None and text.lower() not in set(Role):
            raise DevicelabError(
                f"Patch {file.ids[row]} of {file.source} has the ROLE {text!r}. "
                "Give fit, verify or probe."
            )
        name, own_role = file.ids[row] if usable_ids else "", role or Role(text.lower())
        chosen.append(Patch(name, target, own_role, tuple(device[row].tolist()), tiles[row]))
    return chosen


def tiles_in(file: Measurements, settings: RunSettings) -> list[str | None]:
    """Return each row's tile, with the lab's numbers for its inks."""
    assert file.device is not None
    is_tile = read_tiles(file, file.device) >= 0
    colorants = ["0", *(str(head + 1) for head in _heads(file, settings))]
    return [
        "-".join(colorants[int(each)] for each in file.columns[TILE_COLUMN][row].split("-"))
        if is_tile[row]
        else None
        for row in range(len(file))
    ]


def _ink_values(file: Measurements, settings: RunSettings) -> Floats:
    heads = _heads(file, settings)
    assert file.device is not None
    return grids.among(file.device, heads, len(settings.space))


def _heads(file: Measurements, settings: RunSettings) -> list[int]:
    """Return the head of each of the file's inks.

    A file that names its inks need not have them all.
    """
    ours, theirs = settings.space, file.space
    if theirs and theirs.names and ours.names and not theirs.is_rgb:
        names = [name.upper() for name in theirs.names]
        if len(set(names)) == len(names) and set(names) <= set(ours.names):
            return [ours.names.index(name) for name in names]
    file.device_in(ours, "the lab")  # refuses other inks
    assert theirs is not None
    return list(np.argsort(ours.columns_in(theirs) or []).tolist())
