"""Choosing the nodes of a cellular model: as given, as the data has them, or by a search."""

from functools import reduce

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.models.published.calibration import SAME_INK, Calibration
from devicelab.models.published.grid import Grid
from devicelab.models.published.mixing import Domain
from devicelab.models.published.nodes import equal_area_nodes, equal_lightness_nodes, minimax_nodes
from devicelab.models.published.options import Options

_MOST_NODES = 17
_MOST_PRIMARIES = 1_000_000
_FINE_LEVELS_A_NODE = 8  # on a coarser ramp the minimax search mostly steps round the noise
_LEAST_COMPLETE = 0.7  # of a grid's printable primaries; a held-out split takes a fifth


def choose_grid(
    data: Calibration, options: Options, domain: Domain, usual_count: int, usual_spacing: str
) -> Grid:
    if isinstance(options.nodes, tuple):
        nodes = [np.array(own) for own in options.nodes]
    elif options.spacing is None and (measured := _measured_nodes(data, options.nodes or 3)):
        nodes = [_thinned(own, options.nodes or len(own)) for own in measured]
    else:
        count = options.nodes or usual_count
        _check_size(data, count**data.inks)
        spacing = options.spacing or usual_spacing
        nodes = [_placed(data, at, count, domain, spacing, options) for at in range(data.inks)]
    grid = Grid(tuple(_snapped(own, values) for own, values in zip(nodes, data.ink.T, strict=True)))
    _check_size(data, grid.size)
    return grid


def _check_size(data: Calibration, primaries: int) -> None:
    cure = f"Ask for fewer with {option('set', 'nodes=COUNT')}, or choose a model without cells."
    data.check_size(primaries, "primaries", 2 * len(data.wavelengths_nm), cure)


def _placed(
    data: Calibration, at: int, count: int, domain: Domain, spacing: str, options: Options
) -> Floats:
    if spacing == "even" or count == 2:
        return np.linspace(0, data.solids[at], count)
    ramp = data.ramps[at]
    if spacing == "lightness":
        return equal_lightness_nodes(ramp, count)
    least_levels = count if options.spacing else _FINE_LEVELS_A_NODE * count
    if spacing == "minimax" and data.has_ramp(at) and len(ramp.levels) >= least_levels:
        return minimax_nodes(ramp, count, domain)
    if options.spacing == "minimax":
        raise data.lacks("the fine ramps that the minimax search needs", "chen")
    return equal_area_nodes(ramp, count, domain)


def _snapped(nodes: Floats, values: Floats) -> Floats:
    """Move each node to the commonest ink value that rounding could have made of it."""
    levels, counts = np.unique(values, return_counts=True)
    votes = counts * (np.abs(levels - nodes[:, None]) <= SAME_INK)
    snapped = np.where(votes.any(axis=1), levels[votes.argmax(axis=1)], nodes.round(6))
    snapped[0] = 0
    return snapped if (np.diff(snapped) > 0).all() else nodes


def _thinned(nodes: Floats, count: int) -> Floats:
    return np.asarray(nodes[np.linspace(0, len(nodes) - 1, count).round().astype(int)])


def _measured_nodes(data: Calibration, least_count: int) -> list[Floats] | None:
    """The finest grid whose primaries were printed, as far as the ink limit let them."""
    favourites = []
    for values, solid in zip(data.ink.T, data.solids, strict=True):
        levels, counts = np.unique(values[(values > 0) & (values < solid)], return_counts=True)
        favourites.append(levels[np.argsort(-counts, kind="stable")])
    most_count = min(_MOST_NODES, 2 + min(map(len, favourites)))
    if data.inks == 1:  # every ramp is a grid, and would leave nothing to predict
        return None
    for count in range(most_count, max(least_count, 3) - 1, -1):
        if count**data.inks > _MOST_PRIMARIES:
            continue
        nodes = [
            np.union1d(levels[: count - 2], [0, solid])
            for levels, solid in zip(favourites, data.solids, strict=True)
        ]
        totals = data.ink[Grid(tuple(nodes)).holds(data.ink)].sum(axis=1)
        limit = max(totals.max(initial=0), data.solids.max()) + 1e-6
        if len(totals) >= _LEAST_COMPLETE * (reduce(np.add.outer, nodes) <= limit).sum():
            return nodes
    return None
