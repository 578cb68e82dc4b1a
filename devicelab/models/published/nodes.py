"""Where to put an ink's cell nodes (Chen, Berns and Taplin 2004).

Each search gives `count` ink values, from 0 to the ramp's solid.
"""

from itertools import pairwise

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.models.model import Indices
from devicelab.models.published.mixing import Domain
from devicelab.models.published.ramps import Ramp, coverage_tables
from devicelab.models.published.tables import Tables

_MOST_LEVELS = 256


def equal_area_nodes(ramp: Ramp, count: int, domain: Domain) -> Floats:
    """Return nodes at even steps of effective coverage."""
    return _even_steps(coverage_tables([ramp], domain), ramp, count)


def equal_lightness_nodes(ramp: Ramp, count: int) -> Floats:
    """Return nodes at even steps of L*."""
    lightness = spectra_to_lab(ramp.spectra, ramp.wavelengths_nm)[:, 0]
    fall = lightness[0] - lightness
    shares = fall / fall[-1] if fall[-1] else ramp.nominal_areas
    return _even_steps(Tables.through([ramp.levels], [shares]), ramp, count)


def _even_steps(table: Tables, ramp: Ramp, count: int) -> Floats:
    inner = np.interp(np.linspace(0, 1, count)[1:-1], table.values[0], table.levels)
    return np.concatenate([[0], inner, ramp.levels[-1:]])


def minimax_nodes(ramp: Ramp, count: int, domain: Domain) -> Floats:
    """The levels for which the one-ink cellular model has the least largest spectral RMS.

    The answer is that of trying every choice. Each cell's error starts as a bound from its middle
    level alone, and is worked out in full only when the best choice so far uses that cell.
    """
    if len(ramp.levels) < count:
        raise DevicelabError(
            f"A ramp of {len(ramp.levels)} levels cannot give {count} nodes by the minimax "
            "search. Ask for fewer nodes, or print fine ramps with "
            f"{advice('characterize', 'LAB', plan='chen')}."
        )
    kept = np.unique(np.linspace(0, len(ramp.levels) - 1, _MOST_LEVELS).round().astype(int))
    levels, spectra = ramp.levels[kept], ramp.spectra[kept]
    values, areas = domain.into(spectra), coverage_tables([ramp], domain)(levels[:, None])[:, 0]

    def errors(low: Indices | int, high: Indices | int, at: Indices) -> Floats:
        share = ((areas[at] - areas[low]) / (areas[high] - areas[low]))[:, None]
        mixed = domain.back(values[low] + share * (values[high] - values[low]))
        return spectral_rms(mixed, spectra[at])

    lows, highs = np.triu_indices(len(levels), 1)
    worst = np.full((len(levels), len(levels)), np.inf)
    worst[lows, highs] = errors(lows, highs, (lows + highs) // 2)
    known: set[tuple[int, int]] = set()
    while True:
        path = _gentlest_path(worst, count - 1)
        if known.issuperset(pairwise(path)):
            return np.asarray(levels[path])
        for low, high in set(pairwise(path)) - known:
            found = errors(low, high, np.arange(low, high))
            worst[low, high] = found.max()
            known.add((low, high))
            # The level that is worst here is a sharp bound for the cells that end nearby.
            culprit = low + int(found.argmax())
            near = (abs(lows - low) <= 8) & (abs(highs - high) <= 8)
            near &= (lows <= culprit) & (culprit <= highs)
            bound = errors(lows[near], highs[near], np.full(near.sum(), culprit))
            worst[lows[near], highs[near]] = np.maximum(worst[lows[near], highs[near]], bound)


def _gentlest_path(cost: Floats, steps: int) -> list[int]:
    """Find the path of `steps` steps from the first level to the last whose worst costs least."""
    best, came_from = cost[0], []
    for _ in range(steps - 1):
        through = np.maximum(best[:, None], cost)
        came_from.append(through.argmin(axis=0))
        best = through.min(axis=0)
    path = [len(cost) - 1]
    for before in reversed(came_from):
        path.append(int(before[path[-1]]))
    return [0, *reversed(path)]
