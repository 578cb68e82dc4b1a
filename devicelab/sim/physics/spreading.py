"""Drops become round dots: maps of each ink's thickness, at two pixels a dot position."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.sim.physics.grain import PERIOD, PIXELS_PER_DOT, dice
from devicelab.sim.physics.materials import Ink, Paper
from devicelab.sim.physics.wetness import CELL_DOTS
from devicelab.sim.seeds import stream
from devicelab.sim.surface import Drops
from drivers.kernels import compiled

_STAMP_PIXELS = 6
RIM_PIXELS = (_STAMP_PIXELS - PIXELS_PER_DOT) // 2
_RADII_DOTS = np.linspace(0.45, 1.6, 24)
_SMALLEST, _RADIUS_STEP = float(_RADII_DOTS[0]), float(_RADII_DOTS[1] - _RADII_DOTS[0])
_LAST_RADIUS = len(_RADII_DOTS) - 1
_LANDINGS = 32
_MISS_DOTS = 0.25  # a drop lands up to this far from where it was aimed, along each axis
_SOLID_COVERAGE = 0.5  # which makes a film of thickness 1

Thickness = NDArray[np.float32]


@cache
def _stamps() -> Thickness:
    """Return domes that each hold one large dot's ink, as radii by landings by rows by columns."""
    pixels = (np.arange(_STAMP_PIXELS) - (_STAMP_PIXELS - 1) / 2) / PIXELS_PER_DOT
    misses = stream(0, "landings").uniform(-_MISS_DOTS, _MISS_DOTS, (2, _LANDINGS, 1, 1))
    squared = (pixels[:, None] - misses[0]) ** 2 + (pixels - misses[1]) ** 2
    domes = np.maximum(0, 1 - (squared / _RADII_DOTS[:, None, None, None] ** 2) ** 3)
    domes /= domes.sum(axis=(2, 3), keepdims=True)
    return np.asarray(domes * PIXELS_PER_DOT**2 / _SOLID_COVERAGE, np.float32)


@partial(compiled, fastmath=True)
def _stamp_dots(
    thickness: Thickness,
    drops: Drops,
    soaked: Drops,
    stamps: Thickness,
    rolls: Thickness,
    top: int,
    left: int,
    dry_radius: float,
    traits: Floats,
) -> None:
    u = np.uint64  # unsigned indices spare numba the check for negative ones
    for head in range(drops.shape[0]):
        strength, spreading, sinking = traits[head, 0], traits[head, 1], traits[head, 2]
        for row in range(drops.shape[1]):
            for column in range(drops.shape[2]):
                volume = drops[head, row, column]
                if volume == 0:
                    continue
                y, x = u(PIXELS_PER_DOT * row), u(PIXELS_PER_DOT * column)
                wet = soaked[head, u(row) // u(CELL_DOTS), u(column) // u(CELL_DOTS)]
                radius = dry_radius * (1 + spreading * wet)
                if volume != 1:
                    radius *= volume**0.4
                roll = rolls[head, (top + row) & (PERIOD - 1), (left + column) & (PERIOD - 1)]
                # One roll picks the landing, and what is left of it rounds the radius.
                landing = int(roll * _LANDINGS)
                size = int((radius - _SMALLEST) / _RADIUS_STEP + roll * _LANDINGS - landing)
                size = 0 if size < 0 else _LAST_RADIUS if size > _LAST_RADIUS else size
                amount = np.float32(volume * strength * (1 - sinking * wet))
                for i in range(_STAMP_PIXELS):
                    for j in range(_STAMP_PIXELS):
                        dome = stamps[u(size), u(landing), u(i), u(j)]
                        thickness[u(head), y + u(i), x + u(j)] += amount * dome


def spread(
    drops: Drops,
    soaked: Drops,
    top: int,
    left: int,
    inks: Sequence[Ink],
    paper: Paper,
    strengths: Floats,
) -> Thickness:
    """Spread the drops into a map of ink thickness, heads by pixel rows by columns.

    `soaked` is heads by cells. The map has a rim of RIM_PIXELS, to make room for whole stamps.
    """
    heads, rows, columns = drops.shape
    rim = 2 * RIM_PIXELS
    shape = (heads, rows * PIXELS_PER_DOT + rim, columns * PIXELS_PER_DOT + rim)
    thickness = np.zeros(shape, np.float32)
    traits = np.column_stack([strengths, [(ink.spreading, ink.sinking) for ink in inks]])
    radius = paper.dot_diameter_dots / 2
    drops, soaked = np.ascontiguousarray(drops), np.ascontiguousarray(soaked)
    rolls = dice("drops", heads)
    _stamp_dots(thickness, drops, soaked, _stamps(), rolls, top, left, radius, traits)
    return thickness


def film_thickness(coverage: Floats) -> Floats:
    """The thickness of ink that lies evenly, from its amount in large dots a position."""
    return coverage / _SOLID_COVERAGE
