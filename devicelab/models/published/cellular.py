"""The cellular Yule-Nielsen spectral Neugebauer model (Taplin 2001; Chen, Berns and Taplin 2004).

With two nodes an ink it is the plain model, and with an n of 1 it is Neugebauer's.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Predictor
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.grid import Cells, Grid
from devicelab.models.published.grid_choice import choose_grid
from devicelab.models.published.mixing import Roots, demichel, demichel_slopes
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import ANY_N, POSITIVE_N, coverage_tables, search_n
from devicelab.models.published.synthesis import grid_spectra
from devicelab.models.published.tables import Tables

_MOST_INKS_FOR_FOUR_NODES = 6


@dataclass(frozen=True, slots=True, eq=False)
class Cellular:
    roots: Roots
    coverage: Tables
    grid: Grid
    primary_roots: Floats  # primaries by bands

    def reflectance(self, ink: Floats) -> Floats:
        cells = self.grid.cells(ink)
        areas = demichel(cells.position(ink, self.coverage))
        return self.roots.back(self._mixed(areas[:, None], cells)[:, 0])

    def jacobian(self, ink: Floats) -> Floats:
        cells = self.grid.cells(ink)
        position = cells.position(ink, self.coverage)
        outer = self.roots.back_slope(self._mixed(demichel(position)[:, None], cells))
        inner = cells.position_slope(ink, self.coverage)[..., None]
        slopes = outer * self._mixed(demichel_slopes(position), cells) * inner
        return slopes.swapaxes(1, 2)

    def _mixed(self, weights: Floats, cells: Cells) -> Floats:
        if self.grid.cell_count == 1:
            return np.asarray(weights @ self.primary_roots)
        return np.asarray(weights @ self.primary_roots[cells.first[:, None] + self.grid.corners])

    def arrays(self) -> dict[str, Floats]:
        return {
            "n": np.array(self.roots.n),
            "levels": self.coverage.levels,
            "coverage": self.coverage.values,
            "nodes": self.grid.array(),
            "primary_roots": self.primary_roots,
        }

    @classmethod
    def from_arrays(
        cls, n: Floats, levels: Floats, coverage: Floats, nodes: Floats, primary_roots: Floats
    ) -> "Cellular":
        grid = Grid.from_array(nodes)
        if len(primary_roots) != grid.size or (np.diff(coverage) <= 0).any():
            raise ValueError("impossible primaries or coverage")
        return cls(Roots(float(n)), Tables(levels, coverage), grid, primary_roots)


def build(data: Calibration, options: Options) -> Built:
    roots, coverage = calibrate(data, options)
    grid = choose_grid(data, options, roots, usual_count(data), "minimax")
    spectra, counts = grid_spectra(data, grid, options, roots)
    found = {"n": roots.n, **data.ramp_origin(options), "primaries": counts}
    return on_grid(Cellular(roots, coverage, grid, roots.into(spectra)), found, grid, data, options)


def calibrate(data: Calibration, options: Options) -> tuple[Roots, Tables]:
    """Find n and the coverage tables from the ramps."""
    if isinstance(options.n, float):
        roots = Roots(options.n)
    elif options.n == "any" and not data.has_ramps:
        raise data.lacks("the ramps on which a negative n is searched for", "chen")
    else:
        candidates = ANY_N if options.n == "any" else POSITIVE_N
        roots = Roots(search_n(data.ramps, candidates, nominal=options.nominal))
    if options.nominal:
        return roots, Tables.nominal(data.solids)
    return roots, coverage_tables(data.ramps, roots)


def usual_count(data: Calibration) -> int:
    return 4 if data.inks <= _MOST_INKS_FOR_FOUR_NODES else 3


def on_grid(
    predictor: Predictor, found: dict[str, Any], grid: Grid, data: Calibration, options: Options
) -> Built:
    nodes = tuple(tuple(own.tolist()) for own in grid.nodes)
    return Built(
        predictor,
        found | {"nodes": [list(own) for own in nodes]},
        own=grid.holds(data.ink) | data.on_ramps,
        layout=replace(options, nodes=nodes, spacing=None),
    )
