"""The tables from colour: to device values for each intent, and to the gamut's flag."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.icc.device import Device
from devicelab.separation.icc.table import FULL, STRAIGHT, IccTable, decode_lab, mesh
from devicelab.separation.limits import Limits
from devicelab.separation.media import to_absolute
from devicelab.separation.separator import Separator

# With these, L* 100 is an entry of the input curve, and the greys' nodes have whole 16-bit codes.
# So paper white falls on one node exactly.
_CURVE_ENTRIES = 15 * 257 + 1
_INK_NODES, _FLAG_NODES = 52, 35  # on each axis
_GREY_NODES = {_INK_NODES: 25, _FLAG_NODES: 16}
_NEUTRAL = 0.07  # a* and b* this near 0 count as 0
_EVEN_CHROMA = 30.0  # past it the nodes lie ever farther apart, as the eye is less keen
_LEAST_STEP = 0.3  # in L*

GAMUT_TOLERANCE = 1.0  # CIE76
_FLAG_RANGE, _FAR_OUTSIDE, _MET = 128.0, 12.0, 0.2


@dataclass(frozen=True, slots=True, eq=False)
class LabGrid:
    curves: Floats
    nodes: Floats  # relative Lab, with the shape of the grid

    @classmethod
    def of(cls, darkest: float, black: float, nodes: int = _INK_NODES) -> "LabGrid":
        """Return a grid from the L* `darkest` up, with a node at a neutral as dark as `black`."""
        below = [darkest] if darkest < black - _LEAST_STEP else []
        lightness = np.append(below, np.linspace(black, 100, nodes - len(below)))
        way = np.interp(np.arange(nodes), [0, _GREY_NODES[nodes], nodes - 1], [-1, 0, 1])
        tints = _EVEN_CHROMA * np.sinh(way * np.arcsinh(128 / _EVEN_CHROMA))
        entries = decode_lab(np.linspace(0, 1, _CURVE_ENTRIES)[:, None])
        entries[:, 1:] *= abs(entries[:, 1:]) >= _NEUTRAL
        axes, places = [lightness, tints, tints], np.linspace(0, 1, nodes)
        curves = [np.interp(own, axis, places) for own, axis in zip(entries.T, axes, strict=True)]
        return cls(np.array(curves), mesh(axes))


def ink_table(device: Device, grid: LabGrid, ink: Floats) -> IccTable:
    """Return the table from Lab to device values that has these amounts at its nodes.

    Interpolation mixes nodes, so it keeps every limit that they keep.
    """
    safe, grey = _safe_in_8_bits(device.limits), _GREY_NODES[len(grid.nodes)]
    ink = safe.confined(ink)
    values = (ink / np.maximum(safe.upper, 1e-9)).reshape(*grid.nodes.shape[:3], -1)
    values[-1, grey, grey] = 0
    after = np.outer(safe.upper, STRAIGHT)
    if device.counts_light:
        values, after = 1 - values, 1 - after[:, ::-1]
    return IccTable(grid.curves, values, after)


def gamut_table(separator: Separator) -> IccTable:
    """Return a table that gives 0 in gamut, or else the distance from it."""
    grid = LabGrid.of(0, 0, _FLAG_NODES)
    nodes = grid.nodes.reshape(-1, 3)
    outside = separator.matcher.reach.beyond(nodes)
    near = outside < _FAR_OUTSIDE
    wanted = to_absolute(nodes[near], separator.paper_lab)
    outside[near] = np.linalg.norm(wanted - separator.from_lab(wanted).lab, axis=1)
    signed = _signed(outside.reshape(grid.nodes.shape[:3]), grid.nodes)
    flags = 0.5 + (signed - GAMUT_TOLERANCE) / (2 * _FLAG_RANGE)
    return IccTable(grid.curves, flags[..., None], np.array([[0.0, 0.0, 1.0]]))


def _signed(distances: Floats, nodes: Floats) -> Floats:
    """Give the nodes within the gamut their depth as a negative distance.

    Then the surface falls in its right place between two nodes.
    """
    outside = np.pad(np.where(distances > _MET, distances, -np.inf), 1, constant_values=-np.inf)
    around, signed = (
        np.pad(nodes, [(1, 1)] * 3 + [(0, 0)], "edge"),
        np.full(distances.shape, -_FAR_OUTSIDE),
    )
    for shift in product(range(3), repeat=3):
        window = tuple(slice(at, at + len(nodes)) for at in shift)
        apart = np.linalg.norm(around[window] - nodes, axis=-1)
        signed = np.maximum(signed, outside[window] - apart)
    return np.where(distances > _MET, distances, np.minimum(signed, 0))


def _safe_in_8_bits(limits: Limits) -> Limits:
    """Return limits that still hold when a program has rounded every channel up by half a step."""
    upper = np.floor(limits.upper * 255 + 1e-6) / 255
    if limits.total >= upper.sum():
        return replace(limits, upper=upper, total=upper.sum())
    rounding = len(limits.used) * (0.5 / 255 + 4 / FULL)
    return replace(limits, upper=upper, total=max(limits.total - rounding, limits.total / 2))
