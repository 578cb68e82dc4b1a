"""Ink that arrives faster than a glossy coating drinks it stands on top, and gathers in mottle."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import Paper
from devicelab.sim.physics.wetness import CELL_SITES
from devicelab.sim.seeds import stream
from drivers.modes import Mode

_WAVES = 48
_GRAIN_MM = (1.0, 2.6, 3.0)  # the least, likeliest and most width of a puddle, which is half a wave
_MOST_SCATTER = 1.1  # the standard deviation of the logarithm of the film's thickness
_HALF_EXCESS = 0.4  # the share past the onset at which the scatter is half of that
_FLAT_LEVELS = 5

# Patterns with a mean of 0 and a variance of 1, by cell, each with its share of the area.
Mottle = Iterator[tuple[float, Floats]]


def beading_onset(paper: Paper, mode: Mode) -> float:
    """Return the load past which ink beads, in drops of 24 pl a site. It may be infinite.

    A mode takes as many passes as it has dots on a site, and pores fill with the root of time.
    """
    return paper.uptake * math.sqrt(Lattice.of(mode).dots_a_site)


def scatter_of(load: Floats, onset: float) -> Floats:
    """Return how unevenly the ink of each cell gathers. It is 0 up to the onset."""
    excess = np.maximum(load / onset - 1, 0)
    return np.asarray(_MOST_SCATTER * excess / (excess + _HALF_EXCESS))


def gathered(scatter: Floats, pattern: Floats) -> Floats:
    """Return the factor on each cell's ink. Its mean is 1, as ink only moves."""
    return np.asarray(np.exp(scatter * (pattern - scatter / 2)))


def mottle_at(
    seed: int, sheet_number: int, top: int, left: int, cells: int, lattice: Lattice
) -> Mottle:
    """Yield the pattern that a sheet has on a square of cells from the site (top, left)."""
    down, across, phases = _waves(seed, sheet_number)
    steps = CELL_SITES * np.arange(cells)[:, None]
    rows = np.exp(1j * (down * (top + steps) / lattice.sites_per_mm + phases))
    columns = np.exp(1j * across * (left + steps) / lattice.sites_per_mm)
    yield 1.0, math.sqrt(2 / _WAVES) * np.einsum("rw,cw->rc", rows, columns).real


def mean_mottle() -> Mottle:
    """Yield even patterns that together stand for a large area, by Gauss-Hermite quadrature."""
    levels, weights = np.polynomial.hermite_e.hermegauss(_FLAT_LEVELS)
    for level, weight in zip(levels, weights / weights.sum(), strict=True):
        yield float(weight), np.asarray(level)


@lru_cache(maxsize=4)
def _waves(seed: int, sheet_number: int) -> tuple[Floats, Floats, Floats]:
    """Return the radians a millimetre down and across, and the phases."""
    chance = stream(seed, "beading", sheet_number)
    rates = math.pi / chance.triangular(*_GRAIN_MM, _WAVES)
    angles, phases = chance.uniform(0, math.tau, (2, _WAVES))
    return rates * np.sin(angles), rates * np.cos(angles), phases
