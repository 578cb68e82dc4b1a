"""Hua and Huang's cellular model, with a coverage and an n for each wavelength and cell.

Equation 4 takes the density that an ink adds from the cell's lower node: at the patch's value on
the ink's own ramp, and at the cell's upper node along the edge from its lightest corner.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import in_chunks
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.cellular import on_grid, usual_count
from devicelab.models.published.grid import Cells, Grid
from devicelab.models.published.grid_choice import choose_grid
from devicelab.models.published.mixing import DARKEST, Roots
from devicelab.models.published.options import Options
from devicelab.models.published.synthesis import grid_spectra
from devicelab.models.published.tables import Tables

_POSITIVE_N = (1.0, 1.25, 0.75, 1.5, 0.5, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0, 20.0)
_NEGATIVE_N = (-10.0, -4.0, -2.0, -1.0)
_NUDGE = 1e-5
_SEARCH_CORNERS = 200_000  # patches times the corners of a cell


@dataclass(frozen=True, slots=True, eq=False)
class AdvancedCellular:
    density: Tables  # of each ink's ramp, by band
    grid: Grid
    primaries: Floats  # primaries by bands: reflectance
    n: Floats  # cells by bands
    mixes_roots: bool  # as equation 1 does; equation 2 is printed without the exponent

    def reflectance(self, ink: Floats) -> Floats:
        cells = self.grid.cells(ink)
        n = self.n[cells.number][:, None]
        mixed = self._mixed(cells, self._coverage(cells, ink, n), n)[0]
        return np.asarray((mixed**n if self.mixes_roots else mixed)[:, 0])

    def jacobian(self, ink: Floats) -> Floats:
        """Return the slopes within each patch's cell, since the model steps from cell to cell."""
        cells = self.grid.cells(ink)
        n = self.n[cells.number][:, None]
        areas = self._coverage(cells, ink, n)
        mixed, rises = self._mixed(cells, areas, n)
        shares = n * mixed ** (n - 1) if self.mixes_roots else np.ones_like(mixed)
        by_area = []
        for area, rise in zip(areas.swapaxes(0, 1), rises[::-1], strict=True):
            by_area.append(np.einsum("pcb,pcb->pb", shares, rise))
            covered = shares * area[:, None]
            shares = np.concatenate([shares - covered, covered], axis=1)
        # An area depends on its own ink alone, so all inks are nudged at once.
        more, less = np.minimum(ink + _NUDGE, 1), np.maximum(ink - _NUDGE, 0)
        pace = self._coverage(cells, more, n) - self._coverage(cells, less, n)
        return np.asarray(np.stack(by_area, -1) * pace.swapaxes(1, 2) / (more - less)[:, None])

    def _mixed(self, cells: Cells, areas: Floats, n: Floats) -> tuple[Floats, list[Floats]]:
        """Mix each cell's corners by equation 3, from the last ink to the first.

        Also return what each ink adds to the corners that are left.
        """
        mixed, rises = self.primaries[cells.first[:, None] + self.grid.corners], []
        if self.mixes_roots:
            mixed = mixed ** (1 / n)
        for area in areas.swapaxes(0, 1)[::-1]:
            half = mixed.shape[1] // 2
            rises.append(mixed[:, half:] - mixed[:, :half])
            mixed = mixed[:, :half] + area[:, None] * rises[-1]
        return mixed, rises

    def _coverage(self, cells: Cells, ink: Floats, n: Floats) -> Floats:
        """Return the effective coverage, patches by inks by bands.

        In a band where an ink does nothing, its coverage is nominal.
        """
        ground = self.primaries[cells.first][:, None]
        edge = self.primaries[cells.first[:, None] + self.grid.strides]
        tint = 1 - 10 ** ((self.density(cells.low) - self.density(ink)) / n)
        solid = 1 - (edge / ground) ** (1 / n)
        acts = np.abs(solid) > 1e-9
        nominal = ((ink - cells.low) / (cells.high - cells.low))[..., None]
        return np.clip(np.where(acts, tint / np.where(acts, solid, 1), nominal), 0, 1)

    def arrays(self) -> dict[str, Floats]:
        return {
            "levels": self.density.levels,
            "density": self.density.values,
            "nodes": self.grid.array(),
            "primaries": self.primaries,
            "n": self.n,
            "mixes_roots": np.array(float(self.mixes_roots)),
        }

    @classmethod
    def from_arrays(
        cls,
        levels: Floats,
        density: Floats,
        nodes: Floats,
        primaries: Floats,
        n: Floats,
        mixes_roots: Floats,
    ) -> "AdvancedCellular":
        grid = Grid.from_array(nodes)
        if (len(primaries), len(n)) != (grid.size, grid.cell_count):
            raise ValueError("the arrays do not suit the nodes")
        if (primaries <= 0).any() or (n == 0).any():
            raise ValueError("impossible primaries or n")
        return cls(Tables(levels, density), grid, primaries, n, bool(mixes_roots))


def build(data: Calibration, options: Options) -> Built:
    grid = choose_grid(data, options, Roots(1), usual_count(data), "even")
    spectra, counts = grid_spectra(data, grid, options)
    with_n = partial(AdvancedCellular, _density_tables(data), grid, np.maximum(spectra, DARKEST))
    shape, mixes_roots = (grid.cell_count, spectra.shape[1]), options.mixing == "roots"
    if isinstance(options.n, float):
        candidates: tuple[float, ...] = (options.n,)
    else:
        candidates = _POSITIVE_N + (_NEGATIVE_N if options.n == "any" else ())
    trials = [with_n(np.broadcast_to(n, shape), mixes_roots) for n in candidates]
    n, searched_cells = _search_n(data, grid, trials)
    found = {**data.ramp_origin(options), "primaries": counts, "cells_with_own_n": searched_cells}
    return on_grid(with_n(n, mixes_roots), found, grid, data, options)


def _density_tables(data: Calibration) -> Tables:
    """Tabulate each ink's density, linear between the levels of its ramp (section 2.1)."""
    levels = np.unique(np.concatenate([[1.0], *(ramp.levels for ramp in data.ramps)]))
    values = []
    for ramp in data.ramps:
        density = -np.log10(np.maximum(ramp.spectra, DARKEST))
        values.append(np.column_stack([np.interp(levels, ramp.levels, band) for band in density.T]))
    return Tables(levels, np.array(values))


def _search_n(data: Calibration, grid: Grid, trials: list[AdvancedCellular]) -> tuple[Floats, int]:
    """Find the n with the least mean error on each cell's patches, band by band (section 2.4).

    A cell with no patch takes what is best for all cells together. Also return how many cells have
    patches.
    """
    sample = data.training.sample(len(data.ink))
    inside = np.flatnonzero(~grid.holds(sample.ink))[: _SEARCH_CORNERS >> data.inks]
    if len(trials) == 1 or not len(inside):
        return trials[0].n.copy(), 0
    ink, spectra = sample.ink[inside], sample.bands[inside]
    cells, cell_of = np.unique(grid.cells(ink).number, return_inverse=True)
    errors = np.zeros((len(trials), len(cells), spectra.shape[1]))
    for trial, of_trial in zip(trials, errors, strict=True):
        np.add.at(of_trial, cell_of, np.abs(in_chunks(trial.reflectance, ink) - spectra))
    candidates = np.array([trial.n[0, 0] for trial in trials])
    n = np.tile(candidates[errors.sum(axis=1).round(12).argmin(axis=0)], (grid.cell_count, 1))
    n[cells] = candidates[errors.round(12).argmin(axis=0)]
    return n, len(cells)
