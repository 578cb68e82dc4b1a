"""Kubelka-Munk within cells (Taplin 2001, chapter 3).

A cell's lightest corner is the paper of equations 3.7 and 3.8, and the corners next to it are the
solids. Overprints within the cell are predicted, so the model steps where two cells meet.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.cellular import on_grid
from devicelab.models.published.grid import Cells, Grid
from devicelab.models.published.grid_choice import choose_grid
from devicelab.models.published.mixing import Absorption, Roots
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import coverage_tables
from devicelab.models.published.synthesis import grid_spectra
from devicelab.models.published.tables import Tables

_USUAL_NODES = 3


@dataclass(frozen=True, slots=True, eq=False)
class CellularKubelkaMunk:
    domain: Absorption
    concentration: Tables
    grid: Grid
    primary_ratios: Floats  # primaries by bands: K/S

    def reflectance(self, ink: Floats) -> Floats:
        return self.domain.back(self._mixed(ink, self.grid.cells(ink))[0])

    def jacobian(self, ink: Floats) -> Floats:
        cells = self.grid.cells(ink)
        ratios, units = self._mixed(ink, cells)
        inner = cells.position_slope(ink, self.concentration)[:, None]
        return self.domain.back_slope(ratios)[..., None] * units.swapaxes(1, 2) * inner

    def _mixed(self, ink: Floats, cells: Cells) -> tuple[Floats, Floats]:
        """The K/S of each patch, and what each ink adds across its cell."""
        ground = self.primary_ratios[cells.first]
        units = self.primary_ratios[cells.first[:, None] + self.grid.strides] - ground[:, None]
        position = cells.position(ink, self.concentration)
        return ground + np.einsum("pi,pib->pb", position, units), units

    def arrays(self) -> dict[str, Floats]:
        return {
            "white": self.domain.white,
            "levels": self.concentration.levels,
            "concentration": self.concentration.values,
            "nodes": self.grid.array(),
            "primary_ratios": self.primary_ratios,
        }

    @classmethod
    def from_arrays(
        cls,
        white: Floats,
        levels: Floats,
        concentration: Floats,
        nodes: Floats,
        primary_ratios: Floats,
    ) -> "CellularKubelkaMunk":
        grid = Grid.from_array(nodes)
        if len(primary_ratios) != grid.size or (np.diff(concentration) <= 0).any():
            raise ValueError("impossible primaries or concentration")
        return cls(Absorption(white), Tables(levels, concentration), grid, primary_ratios)


def build(data: Calibration, options: Options) -> Built:
    domain = Absorption.on(data.spectra(np.zeros((1, data.inks)))[0])
    tables = Tables.nominal(data.solids) if options.nominal else coverage_tables(data.ramps, domain)
    # Taplin spaces nodes by Murray-Davies area. Even steps of K/S would all lie near the solid.
    spaced_in = domain if options.spacing == "minimax" else Roots(1)
    grid = choose_grid(data, options, spaced_in, _USUAL_NODES, "area")
    spectra, counts = grid_spectra(data, grid, options)
    model = CellularKubelkaMunk(domain, tables, grid, domain.into(spectra))
    return on_grid(model, {**data.ramp_origin(options), "primaries": counts}, grid, data, options)
