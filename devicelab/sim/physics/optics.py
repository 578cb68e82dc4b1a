"""Light through the ink, sideways in the paper and back out.

The heads mix in order in Kubelka-Munk layers of up to three inks: two layers, or four for more
than six heads. Each is tabulated by its inks' thicknesses. Light that the surface turns back stays
within its cell.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.sim.physics.grain import PERIOD, dice, exit_offsets
from devicelab.sim.physics.materials import Ink, Paper
from devicelab.sim.physics.spreading import CELL_PIXELS, Thickness
from devicelab.sim.surface import WAVELENGTHS_NM
from drivers.kernels import compiled

_LAYER_INKS = 3
_BANDS = len(WAVELENGTHS_NM)
_LANES = 48  # the bands, padded to whole vectors
_LEVELS = 14
_MAX_THICKNESS = 3.5
_LEVEL_SCALE = (_LEVELS - 1) ** 2 / _MAX_THICKNESS  # levels are even in the root of thickness

Singles = NDArray[np.float32]
Rows = NDArray[np.uint16]


def kubelka_munk(absorption: Floats, scattering: Floats) -> tuple[Floats, Floats]:
    """Reflectance and transmittance of a layer, from its K and S times its thickness."""
    root = np.maximum(np.sqrt(absorption * (absorption + 2 * scattering)), 1e-9)
    sinh = np.sinh(root) / root
    transmittance = 1 / ((absorption + scattering) * sinh + np.cosh(root))
    return scattering * sinh * transmittance, transmittance


def _layer_table(inks: Sequence[Ink]) -> Singles:
    """A row for each set of the inks' levels, holding reflectance and then transmittance."""
    levels = np.indices((_LEVELS,) * len(inks)).reshape(len(inks), _LEVELS ** len(inks)).T
    thickness = levels**2 / _LEVEL_SCALE
    absorption = thickness @ np.reshape([ink.absorption for ink in inks], (len(inks), _BANDS))
    scattering = np.outer(thickness @ [ink.scattering for ink in inks], 550 / WAVELENGTHS_NM)
    table = np.zeros((len(levels), 2, _LANES), np.float32)
    table[:, 0, :_BANDS], table[:, 1, :_BANDS] = kubelka_munk(absorption, scattering)
    return table


@partial(compiled, fastmath=True)
def _find_rows(
    rows: Rows, thickness: Thickness, rolls: Singles, top: int, left: int, layer_heads: int
) -> None:
    """Round to levels at random, so that the mean follows the thickness smoothly."""
    u, most = np.uint64, np.float32(_MAX_THICKNESS * 0.999)
    for head in range(thickness.shape[0]):
        layer = head // layer_heads
        for y in range(thickness.shape[1]):
            for x in range(thickness.shape[2]):
                film = thickness[head, u(y), u(x)]
                root = np.sqrt((film if film < most else most) * np.float32(_LEVEL_SCALE))
                level = np.int32(root + rolls[head, u(top + y), u(left + x)])
                rows[layer, u(y), u(x)] = rows[layer, u(y), u(x)] * _LEVELS + level


@partial(compiled, fastmath=True)
def _sum_cells(
    sums: Singles,
    corners: NDArray[np.int64],
    rows: Rows,
    tables: Singles,
    base: Singles,
    exits: NDArray[np.int64],
    top: int,
    left: int,
) -> None:
    u, one = np.uint64, np.float32(1)

    # Ink reflects little, so one more bounce between two layers is enough.
    def light(r_low: Any, t_low: Any, r_up: Any, t_up: Any, t_exit: Any, paper: Any) -> Any:
        between = one + r_low * r_up
        under = paper * (one + paper * (r_low + t_low * t_low * r_up))
        from_ink = r_up + t_up * t_up * r_low * between
        return from_ink + t_low * t_up * t_exit * under * between * between

    def layer(row: Any, band: int) -> Any:
        return tables[row, 0, band], tables[row, 1, band]

    def stack(low: Any, up: Any, band: int) -> Any:
        r_low, t_low = tables[low, 0, band], tables[low, 1, band]
        r_up, t_up = tables[up, 0, band], tables[up, 1, band]
        between = one + r_low * r_up
        return r_up + t_up * t_up * r_low * between, t_low * t_up * between

    for cell in range(len(corners)):
        for y in range(corners[cell, 0], corners[cell, 0] + CELL_PIXELS):
            for x in range(corners[cell, 1], corners[cell, 1] + CELL_PIXELS):
                i, j = u((top + y) & (PERIOD - 1)), u((left + x) & (PERIOD - 1))
                exit_y, exit_x = u(y + exits[0, i, j]), u(x + exits[1, i, j])
                a, b = rows[0, u(y), u(x)], rows[1, u(y), u(x)]
                exit_a, exit_b = rows[0, exit_y, exit_x], rows[1, exit_y, exit_x]
                if len(rows) == 2:
                    for band in range(_LANES):
                        (r_low, t_low), (r_up, t_up) = layer(a, band), layer(b, band)
                        t_exit = tables[exit_a, 1, band] * tables[exit_b, 1, band]
                        sums[cell, band] += light(r_low, t_low, r_up, t_up, t_exit, base[band])
                    continue
                c, d = rows[2, u(y), u(x)], rows[3, u(y), u(x)]
                exit_c, exit_d = rows[2, exit_y, exit_x], rows[3, exit_y, exit_x]
                for band in range(_LANES):
                    (r_low, t_low), (r_up, t_up) = stack(a, b, band), stack(c, d, band)
                    t_exit = stack(exit_a, exit_b, band)[1] * stack(exit_c, exit_d, band)[1]
                    sums[cell, band] += light(r_low, t_low, r_up, t_up, t_exit, base[band])


@cache
def _level_rolls(heads: int, repeats: int) -> Singles:
    return np.tile(dice("levels", heads), (1, repeats, repeats))


class Optics:
    def __init__(self, inks: Sequence[Ink], paper: Paper) -> None:
        self._paper = paper
        layers = 2 if len(inks) <= 2 * _LAYER_INKS else 4
        self._layer_heads = each = -(-len(inks) // layers)
        tables = [_layer_table(inks[layer * each :][:each]) for layer in range(layers)]
        self._tables = np.concatenate(tables)
        self._first_rows = np.cumsum([0, *map(len, tables[:-1])]).astype(np.uint16)
        body, turned = paper.reflectance - paper.surface_reflection, paper.internal_reflection
        self._base = np.zeros(_LANES, np.float32)
        self._base[:_BANDS] = body / (1 - turned + turned * body)

    def body_reflectance(
        self, thickness: Thickness, top: int, left: int, rim: int, weights: Floats
    ) -> Floats:
        """Return the weighted mean reflectance of the cells, less the surface's own reflection.

        The cells start `rim` pixels inside the map, whose corner is the pixel (top, left).
        """
        rows = self._table_rows(thickness, top, left)
        cells = np.argwhere(weights > 0)
        corners = np.ascontiguousarray(cells * CELL_PIXELS + rim, np.int64)
        sums = np.zeros((len(cells), _LANES), np.float32)
        exits = exit_offsets(self._paper.diffusion_sites)
        _sum_cells(sums, corners, rows, self._tables, self._base, exits, top, left)
        inner, turned = sums[:, :_BANDS] / CELL_PIXELS**2, self._paper.internal_reflection
        outer = (1 - turned) * inner / (1 - turned * inner)  # Saunderson 1942
        return np.asarray(np.einsum("c,cb->b", weights[weights > 0], outer))

    def _table_rows(self, thickness: Thickness, top: int, left: int) -> Rows:
        rolls = _level_rolls(len(thickness), max(thickness.shape[1:]) // PERIOD + 2)
        rows = np.zeros((len(self._first_rows), *thickness.shape[1:]), np.uint16)
        _find_rows(rows, thickness, rolls, top % PERIOD, left % PERIOD, self._layer_heads)
        rows += self._first_rows[:, None, None]
        return rows
