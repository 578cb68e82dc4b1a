"""The tables from colour: to device values for each intent, and to the gamut's flag."""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.gamut.boundary import Gamut
from devicelab.separation.gamut.mapping import GamutMapping
from devicelab.separation.gamut.media import to_absolute, to_relative
from devicelab.separation.gamut.tones import ToneScale
from devicelab.separation.icc.device import Device
from devicelab.separation.icc.table import FULL, IccTable, decode_lab, encode_lab, mesh
from devicelab.separation.limits import Limits

# With these, L* 100 is an entry of the input curve, and the greys' nodes have whole 16-bit codes.
# So paper white falls on one node exactly.
_CURVE_ENTRIES = 15 * 257 + 1
_COLORIMETRIC_NODES, _COLORIMETRIC_GREYS = 35, (14, 16, 18, 20)
_PICTORIAL_NODES, _PICTORIAL_GREYS = 31, (14, 16)
_NEUTRAL = 0.07  # a* and b* this near 0 count as 0
_PICTORIAL_BOX = np.array([[0.0, -90, -90], [100, 90, 100]])
_BOX_MARGIN = 2.0
_DENSITY_OUTSIDE = 0.2
_HALF_DENSITY_CHROMA = 50.0  # the eye, like CIEDE2000, is less keen at high chroma

# A node may hold less than no ink, or more than the most, and the output curve clips. Then an ink
# runs out at the gamut's surface, and not at the first node beyond it.
_OUTPUT_ENTRIES, _SPARE_ENTRIES = 256, 40
_SPARE = _SPARE_ENTRIES / (_OUTPUT_ENTRIES - 1 - 2 * _SPARE_ENTRIES)
_OUTPUT_CURVE = np.clip(np.linspace(-_SPARE, 1 + _SPARE, _OUTPUT_ENTRIES), 0, 1)
_MIRROR_DISTANCE = 5.0
_AT_BOUND = 0.005  # an ink any further from its bound would be pushed to it, and tint the colour

GAMUT_TOLERANCE = 1.0  # CIE76
_FLAG_RANGE = 128.0


@dataclass(frozen=True, slots=True, eq=False)
class LabGrid:
    curves: Floats
    nodes: Floats  # relative Lab, with the shape of the grid
    grey: tuple[int, int]  # the places of a* 0 and b* 0


def colorimetric_tables(device: Device, gamut: Gamut) -> tuple[IccTable, IccTable]:
    """Return a table from Lab to device values, and a gamut table.

    The gamut table gives 0 in gamut, or else the distance from it.
    """
    if gamut.is_thin:
        return _nearest_tables(device, gamut.paper_lab)
    surface = to_relative(gamut.surface, gamut.paper_lab).reshape(-1, 3)
    box = np.array([surface.min(axis=0) - _BOX_MARGIN, surface.max(axis=0) + _BOX_MARGIN])
    grid = _lab_grid(box, _COLORIMETRIC_NODES, _COLORIMETRIC_GREYS)
    nodes = grid.nodes.reshape(-1, 3)
    wanted, clipped = to_absolute(nodes, gamut.paper_lab), GamutMapping(gamut, "relative")(nodes)
    distance = np.linalg.norm(wanted - clipped, axis=1)
    ink = device.separate(clipped)

    near = (distance > 1e-6) & (distance < 3 * _MIRROR_DISTANCE)
    share = np.minimum(_MIRROR_DISTANCE / distance[near], 1)[:, None]
    mirrored = device.separate(clipped[near] + share * (clipped - wanted)[near])
    onward = np.zeros_like(ink)
    onward[near] = (ink[near] - mirrored) / share

    flag = _flag_table(grid, np.minimum(gamut.excess(wanted), 0) + distance)
    return _ink_table(device.limits, grid, ink, onward), flag


def _nearest_tables(device: Device, paper_lab: Floats) -> tuple[IccTable, IccTable]:
    """Return the two colorimetric tables for a thin gamut, which has no surface to map to."""
    grid = _lab_grid(_PICTORIAL_BOX, _COLORIMETRIC_NODES, _COLORIMETRIC_GREYS)
    wanted = to_absolute(grid.nodes.reshape(-1, 3), paper_lab)
    ink = device.separate(wanted)
    flag = _flag_table(grid, np.linalg.norm(wanted - device.quick(ink), axis=1))
    return _ink_table(device.limits, grid, ink, np.zeros_like(ink)), flag


def _flag_table(grid: LabGrid, outside: Floats) -> IccTable:
    flags = 0.5 + (outside - GAMUT_TOLERANCE) / (2 * _FLAG_RANGE)
    return IccTable(
        grid.curves, flags.reshape(*grid.nodes.shape[:3], 1), np.array([[0.0, 0.0, 1.0]])
    )


def pictorial_table(device: Device, gamut: Gamut, intent: str) -> IccTable:
    grid = _lab_grid(_PICTORIAL_BOX, _PICTORIAL_NODES, _PICTORIAL_GREYS)
    tones = ToneScale(device.nearest, gamut.paper_lab)
    mapping = tones if gamut.is_thin else GamutMapping(gamut, intent)
    ink = device.separate(mapping(grid.nodes.reshape(-1, 3)))
    return _ink_table(device.limits, grid, ink, np.zeros_like(ink))


def _ink_table(limits: Limits, grid: LabGrid, ink: Floats, onward: Floats) -> IccTable:
    """Build the table from Lab to device values that has these inks at its nodes.

    `onward` is how each node's inks would go on changing if they had no bounds. Interpolation mixes
    nodes, so their sums bound its sums. Ink above a channel's most counts.
    """
    safe = _safe_in_8_bits(limits)
    ink, upper = safe.confined(ink), np.maximum(safe.upper, 1e-9)
    below = np.where(ink + onward < 0, onward, 0)
    below *= np.clip(2 - 2 * ink / _AT_BOUND, 0, 1)
    above = np.where(ink + onward > upper, np.minimum(onward, _SPARE * upper), 0)
    above *= np.clip(2 - 2 * (upper - ink) / _AT_BOUND, 0, 1)
    if safe.total < safe.upper.sum():
        room = safe.total - ink.sum(axis=1, keepdims=True)
        above *= np.clip(room / (above.sum(axis=1, keepdims=True) + 1e-12), 0, 1)
    shares = ((ink + below + above) / upper).reshape(*grid.nodes.shape[:3], -1)
    shares[-1, *grid.grey] = 0
    values = (shares + _SPARE) / (1 + 2 * _SPARE)
    after = np.outer(safe.upper, _OUTPUT_CURVE)
    if limits.space.is_rgb:
        values, after = 1 - values, 1 - after[:, ::-1]
    return IccTable(grid.curves, values, after)


def _safe_in_8_bits(limits: Limits) -> Limits:
    """Return limits that still hold when a program has rounded every channel up by half a step."""
    upper = np.floor(limits.upper * 255 + 1e-6) / 255
    if limits.total >= upper.sum():
        return replace(limits, upper=upper, total=upper.sum())
    rounding = len(limits.used) * (0.5 / 255 + 4 / FULL)
    return replace(limits, upper=upper, total=max(limits.total - rounding, limits.total / 2))


def _lab_grid(box: Floats, nodes: int, greys: tuple[int, ...]) -> LabGrid:
    """Return a grid whose nodes lie close together within `box` and near the greys.

    `box` holds the least and the most Lab.
    """
    entries = decode_lab(np.linspace(0, 1, _CURVE_ENTRIES)[:, None])
    density = np.where((entries >= box[0]) & (entries <= box[1]), 1, _DENSITY_OUTSIDE)
    density[:, 1:] /= 1 + np.abs(entries[:, 1:]) / _HALF_DENSITY_CHROMA
    density[np.abs(entries) < [0, _NEUTRAL, _NEUTRAL]] = 0
    density[entries[:, 0] > 100 + 1e-9, 0] = 0
    density[0] = 0
    curves = (np.cumsum(density, axis=0) / density.sum(axis=0)).T
    zero, places = round(encode_lab(np.zeros(3))[1] * (_CURVE_ENTRIES - 1)), []
    for curve in curves[1:]:
        places.append(min(greys, key=lambda place: abs(place - curve[zero] * (nodes - 1))))
        curve[:] = np.interp(curve, [0, curve[zero], 1], [0, places[-1] / (nodes - 1), 1])
    axes = [
        np.interp(np.linspace(0, 1, nodes), curve, own)
        for curve, own in zip(curves, entries.T, strict=True)
    ]
    axes[0][-1], axes[1][places[0]], axes[2][places[1]] = 100, 0, 0
    return LabGrid(curves, mesh(axes), (places[0], places[1]))
