"""Drops become round dots: maps of each ink's thickness, at two pixels a site."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.grain import PERIOD, PIXELS_PER_SITE, dice
from devicelab.sim.physics.materials import Ink, Paper
from devicelab.sim.physics.wetness import CELL_SITES
from devicelab.sim.seeds import stream
from devicelab.sim.surface import Drops
from drivers.kernels import compiled

CELL_PIXELS = CELL_SITES * PIXELS_PER_SITE
_STAMP_PIXELS = 6
RIM_PIXELS = (_STAMP_PIXELS - PIXELS_PER_SITE) // 2
_RADII_SITES = np.linspace(0.45, 1.6, 24)
_SMALLEST, _RADIUS_STEP = float(_RADII_SITES[0]), float(_RADII_SITES[1] - _RADII_SITES[0])
_LAST_RADIUS = len(_RADII_SITES) - 1
_LANDINGS = 32
_MISS_SITES = 0.25  # a drop lands up to this far from where it was aimed, along each axis
_SOLID_COVERAGE = 0.5  # which makes a film of thickness 1

Thickness = NDArray[np.float32]


@cache
def _stamps() -> Thickness:
    """Return domes that each hold 24 pl, as radii by landings by rows by columns."""
    pixels = (np.arange(_STAMP_PIXELS) - (_STAMP_PIXELS - 1) / 2) / PIXELS_PER_SITE
    misses = stream(0, "landings").uniform(-_MISS_SITES, _MISS_SITES, (2, _LANDINGS, 1, 1))
    squared = (pixels[:, None] - misses[0]) ** 2 + (pixels - misses[1]) ** 2
    domes = np.maximum(0, 1 - (squared / _RADII_SITES[:, None, None, None] ** 2) ** 3)
    domes /= domes.sum(axis=(2, 3), keepdims=True)
    return np.asarray(domes * PIXELS_PER_SITE**2 / _SOLID_COVERAGE, np.float32)


@partial(compiled, fastmath=True)
def _stamp_dots(
    thickness: Thickness,
    drops: Drops,
    soaked: Drops,
    stamps: Thickness,
    rolls: Thickness,
    ys: NDArray[np.uint64],
    xs: NDArray[np.uint64],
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
                y, x = ys[row], xs[column]
                wet = soaked[head, y // u(CELL_PIXELS), x // u(CELL_PIXELS)]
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
    lattice: Lattice,
) -> Thickness:
    """Spread the drops into a map of ink thickness, heads by pixel rows by columns.

    They begin at the site (top, left), and `soaked` is heads by cells. The map has a rim of
    RIM_PIXELS, to make room for whole stamps.
    """
    heads, rows, columns = drops.shape
    ys, xs = _pixels_of(rows, lattice.down), _pixels_of(columns, lattice.across)
    shape = (heads, int(ys[-1]) + _STAMP_PIXELS, int(xs[-1]) + _STAMP_PIXELS)
    thickness = np.zeros(shape, np.float32)
    traits = np.column_stack([strengths, [(ink.spreading, ink.sinking) for ink in inks]])
    radius = paper.dot_diameter_sites / 2
    drops, soaked = np.ascontiguousarray(drops), np.ascontiguousarray(soaked)
    rolls = dice("drops", heads)
    row, column = top * lattice.down, left * lattice.across
    _stamp_dots(thickness, drops, soaked, _stamps(), rolls, ys, xs, row, column, radius, traits)
    return thickness


@cache
def _pixels_of(dots: int, dots_a_site: int) -> NDArray[np.uint64]:
    """Return the pixel at which each dot's stamp begins. The last site's all fit in the map."""
    last = (dots // dots_a_site - 1) * PIXELS_PER_SITE
    return np.minimum(np.arange(dots) * PIXELS_PER_SITE // dots_a_site, last).astype(np.uint64)


def film_thickness(coverage: Floats) -> Floats:
    """The thickness of ink that lies evenly, from its amount in drops of 24 pl a site."""
    return coverage / _SOLID_COVERAGE
