"""The table from device values to colour."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.icc.device import Device
from devicelab.separation.icc.table import FULL, STRAIGHT, IccTable, encode_lab, mesh, to_codes
from devicelab.separation.media import to_relative

_NODES = {1: 129, 2: 33, 3: 33, 4: 17, 5: 11, 6: 9, 7: 7, 8: 5, 9: 4, 10: 4, 11: 3, 12: 3}
_MOST_EXACT_COLOURS = 5000
_MOST_EXACT_NODES = 7
_CURVE_ENTRIES, _RAMP_STEPS = 256, 64
_EVEN_SHARE = 0.3  # of a curve, as an ink goes on changing overprints where its own ramp is flat


def forward_table(device: Device, paper_lab: Floats) -> IccTable:
    """Return the table from device values to Lab. It also covers the values past the limits."""
    channels, curves = len(device.names), _curves(device)
    grid = _node_colours(device, curves, _NODES[channels])
    grid = _balanced(to_relative(grid, paper_lab))
    grid[(0,) * channels] = 100, 0, 0
    if device.counts_light:
        curves, grid = 1 - curves[:, ::-1], np.flip(grid, tuple(range(channels)))
    return IccTable(curves, encode_lab(grid), np.tile(STRAIGHT, (3, 1)))


def _curves(device: Device) -> Floats:
    """Return curves that space the nodes evenly in colour along each ramp, taking out dot gain."""
    amounts = np.linspace(0, 1, _CURVE_ENTRIES)
    if device.limits.space.is_rgb:  # already even, and like curves keep grey on the diagonal
        return np.tile(amounts, (3, 1))
    curves, ramp = [], np.linspace(0, 1, _RAMP_STEPS + 1)
    for solid in np.eye(len(device.names)):
        steps = np.linalg.norm(np.diff(device.exact(np.outer(ramp, solid)), axis=0), axis=1)
        steps = np.interp(_middles(amounts), _middles(ramp), steps)
        way = np.concatenate([[0], np.cumsum(steps + 1e-9)])
        curves.append((1 - _EVEN_SHARE) * way / way[-1] + _EVEN_SHARE * amounts)
    return to_codes(np.array(curves)) / FULL


def _middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _node_inks(curves: Floats, nodes: int) -> Floats:
    amounts = np.linspace(0, 1, curves.shape[1])
    return mesh([np.interp(np.linspace(0, 1, nodes), curve, amounts) for curve in curves])


def _node_colours(device: Device, curves: Floats, nodes: int) -> Floats:
    """Return the Lab of each node.

    It comes from the quick model within its limits, and past them from a coarse grid of the exact
    one.
    """
    ink, known = _node_inks(curves, nodes), device.known
    legal = (ink <= known.upper).all(axis=-1) & (ink.sum(axis=-1) <= known.total + 1e-9)
    if legal.all():
        return device.quick(ink.reshape(-1, len(curves))).reshape(*legal.shape, 3)
    rough = _rough_colours(device, curves, nodes)
    misses = np.zeros_like(rough)
    misses[legal] = device.quick(ink[legal]) - rough[legal]
    return rough + _carried_on(misses, legal)


def _rough_colours(device: Device, curves: Floats, nodes: int) -> Floats:
    """Estimate the nodes' colours by a polynomial along each axis through a few exact ones."""
    few = int(np.clip(_MOST_EXACT_COLOURS ** (1 / len(curves)), 2, min(nodes, _MOST_EXACT_NODES)))
    ink = _node_inks(curves, few)
    grid = device.exact(ink.reshape(-1, len(curves))).reshape(*ink.shape[:-1], 3)
    known, wanted = (np.vander(np.linspace(-1, 1, count), few) for count in (few, nodes))
    finer = wanted @ np.linalg.inv(known)
    for axis in range(len(curves)):
        grid = np.moveaxis(np.tensordot(finer, grid, (1, axis)), 0, axis)
    return np.ascontiguousarray(grid)


def _carried_on(values: Floats, legal: np.ndarray) -> Floats:
    """Give each node past the limits the mean of its neighbours with less ink.

    A cell that the limit cuts then has no step in it.
    """
    flat, beyond = values.reshape(-1, 3), np.flatnonzero(~legal)
    places = np.stack(np.unravel_index(beyond, legal.shape), axis=1).astype(np.int8)
    strides = len(legal) ** np.arange(legal.ndim)[::-1]
    levels = places.sum(axis=1)
    for level in np.unique(levels):
        rows = levels == level
        at, shares = beyond[rows], places[rows] / level
        lighter = flat[np.maximum(at[:, None] - strides, 0)]
        flat[at] = (shares[:, None] @ lighter)[:, 0]
    return flat.reshape(values.shape)


def _balanced(grid: Floats) -> Floats:
    """Move nodes so that the chords between them straddle the curve, as least squares would.

    The ends of each axis stay, so paper, solids and their overprints are exact.
    """
    for axis in range(grid.ndim - 1):
        lines = np.moveaxis(grid, axis, 0)
        lines[1:-1] -= np.diff(lines, 2, axis=0) / 12
    return grid
