"""Two-by-two tiles of dots: four colorant numbers row by row, 0 for paper and i for ink i."""

import re
from itertools import combinations

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.core.measurements import Measurements
from devicelab.models.model import Indices
from devicelab.models.training import Mask

TILE_COLUMN = "TILE"
NO_TILE = "-"

_MIRRORS = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
_PLACES = (MAX_INKS + 1) ** np.arange(3, -1, -1)
_PREDICTIVE_SHARE = 100 / 1072  # Babaei and Hersch 2016, table I
_TEXT = re.compile(r"[0-9]{1,2}(-[0-9]{1,2}){3}")
_AREA_SLACK = 0.01


def tile_numbers(tiles: Indices) -> Indices:
    """Return each tile's number, which it shares with its mirror images, as they print alike."""
    return np.asarray((tiles[..., _MIRRORS] @ _PLACES).min(axis=-1))


def tiles_of(numbers: Indices) -> Indices:
    return np.asarray(numbers[:, None] // _PLACES % (MAX_INKS + 1))


def distinct_tiles(inks: int) -> Indices:
    """Return the distinct tiles, as tiles by 4, in the order of their numbers.

    There are (N^4 + 3 N^2) / 4 for N colorants.
    """
    every = np.indices([inks + 1] * 4).reshape(4, -1).T
    return tiles_of(np.unique(tile_numbers(every)))


def predictive_tiles(inks: int) -> Indices:
    """Return the tiles from which the others are predicted.

    They are the solids, each pair of colorants in rows, columns and checks, and mixed ones up to 9
    % of all tiles.
    """
    tiles = [[colorant] * 4 for colorant in range(inks + 1)]
    for a, b in combinations(range(inks + 1), 2):
        tiles += [[a, a, b, b], [a, b, a, b], [a, b, b, a]]
    every = distinct_tiles(inks)
    mixed = every[[len(set(tile)) > 2 for tile in every.tolist()]]
    more = max(round(_PREDICTIVE_SHARE * len(every)) - len(tiles), 0)
    return np.vstack([tiles, np.random.RandomState(0).permutation(mixed)[:more]])


def tile_inks(tiles: Indices, inks: int) -> Floats:
    """Return the area that each ink covers in each tile."""
    return np.asarray((tiles[..., None] == np.arange(1, inks + 1)).mean(axis=-2))


def tile_texts(tiles: Indices) -> tuple[str, ...]:
    return tuple("-".join(map(str, tile)) for tile in tiles.tolist())


def has_tile(measurements: Measurements) -> Mask:
    texts = measurements.columns.get(TILE_COLUMN, (NO_TILE,) * len(measurements))
    return np.array([text not in (NO_TILE, "") for text in texts], dtype=np.bool_)


def without_tiles(measurements: Measurements) -> Measurements:
    tiled = has_tile(measurements)
    return measurements.select(np.flatnonzero(~tiled).tolist()) if tiled.any() else measurements


def read_tiles(measurements: Measurements, ink: Floats) -> Indices:
    """Return the number of each row's tile, or -1 for an ordinary patch."""
    numbers, inks = np.full(len(ink), -1), ink.shape[1]
    for row in np.flatnonzero(has_tile(measurements)):
        text = measurements.columns[TILE_COLUMN][row]
        place = f"Patch {measurements.ids[row]} of {measurements.source} has the TILE {text!r}"
        if not _TEXT.fullmatch(text) or (tile := np.array(text.split("-"), int)).max() > inks:
            raise DevicelabError(
                f"{place}. Give four numbers from 0 to {inks}, such as 0-1-1-0, or {NO_TILE} alone."
            )
        if np.abs(tile_inks(tile, inks) - ink[row]).max() > _AREA_SLACK:
            raise DevicelabError(f"{place}, but other ink values. Give each ink's area in it.")
        numbers[row] = tile_numbers(tile)
    return numbers
