"""The physics from end to end, worked out only for the few millimetres that are looked at.

Drops and their spreading are measured in sites: a printer with a coarser grid has larger drops.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics import beading
from devicelab.sim.physics.bleed import MAX_REACH_CELLS, bleed
from devicelab.sim.physics.grain import PIXELS_PER_SITE
from devicelab.sim.physics.materials import EMPTY_HEAD, Ink, Paper
from devicelab.sim.physics.optics import Optics
from devicelab.sim.physics.spreading import (
    CELL_PIXELS,
    RIM_PIXELS,
    Thickness,
    film_thickness,
    spread,
)
from devicelab.sim.physics.unevenness import Departure, departure_at
from devicelab.sim.physics.wetness import CELL_SITES, Wetness
from devicelab.sim.surface import APERTURE_RADIUS_MM, Drops, Printed, Spot, aperture_weights
from drivers.modes import Mode

_NEAR_CELLS = 2  # around what is looked at: as far as dots and light reach
_FAR_CELLS = MAX_REACH_CELLS + 1  # and as far as ink can run
_TILE_RIM_CELLS = 3

Number = TypeVar("Number", np.float32, np.float64)


class InkOnPaper:
    def __init__(
        self, inks: Sequence[Ink], paper: Paper, mode: Mode, seed: int, drop_size: float = 1
    ) -> None:
        """Put these inks on this paper.

        Inks and papers count in drops of 24 pl, and so does `drop_size`, the mode's large dot.
        """
        self._mode, self._drop_size = mode, drop_size
        self._lattice = Lattice.of(mode)
        self._loaded = len(inks)
        self._inks = [*inks, *[EMPTY_HEAD] * (len(mode.channels) - len(inks))]
        self._sheens = np.array([ink.sheen for ink in self._inks])
        self._hazes = np.array(
            [ink.glossy_haze if paper.is_glossy else ink.matte_haze for ink in self._inks]
        )
        self._onset = beading.beading_onset(paper, mode)
        self._paper = paper
        self._seed = seed
        self._optics = Optics(self._inks, paper)

    def spot_spectrum(self, printed: Printed, spot: Spot) -> Floats:
        cells = 2 * math.ceil(APERTURE_RADIUS_MM * self._lattice.sites_per_mm / CELL_SITES)
        top, left = (
            (round(place / CELL_SITES) - cells // 2) * CELL_SITES
            for place in (spot.row, spot.column)
        )
        weights = aperture_weights(spot, top, left, cells, CELL_SITES, self._lattice)
        rim = _FAR_CELLS * CELL_SITES
        drops = printed.drops(top - rim, left - rim, cells * CELL_SITES + 2 * rim)
        departure = departure_at(self._seed, spot, self._mode)
        near = _NEAR_CELLS * CELL_SITES
        square = top - near, left - near, cells + 2 * _NEAR_CELLS
        mottle = beading.mottle_at(self._seed, spot.sheet_number, *square, self._lattice)
        return self._spectrum(drops, top, left, _FAR_CELLS, weights, departure, mottle)

    def flat_spectrum(self, tile: Drops) -> Floats:
        down, across = CELL_SITES * self._lattice.down, CELL_SITES * self._lattice.across
        rows, columns = tile.shape[1] // down, tile.shape[2] // across
        if min(rows, columns) <= 2 * _TILE_RIM_CELLS:
            raise ValueError(f"A tile of {tile.shape[1]} x {tile.shape[2]} dots is too small.")
        weights = np.outer(
            _taper(rows - 2 * _TILE_RIM_CELLS), _taper(columns - 2 * _TILE_RIM_CELLS)
        )
        drops = tile[:, : rows * down, : columns * across].copy()
        ideal = Departure(np.ones(len(self._inks)), 1.0, 1.0)
        weights /= weights.sum()
        return self._spectrum(drops, 0, 0, _TILE_RIM_CELLS, weights, ideal, beading.mean_mottle())

    def _spectrum(
        self,
        drops: Drops,
        top: int,
        left: int,
        rim_cells: int,
        weights: Floats,
        departure: Departure,
        mottle: beading.Mottle,
    ) -> Floats:
        """Return the spectrum of the drops, averaged over cells by `weights`.

        `weights` covers the cells from the site (top, left), and `drops` has a rim around them.
        """
        drops[self._loaded :] = 0
        drops *= self._drop_size
        near_sites, unseen = _NEAR_CELLS * CELL_SITES, rim_cells - _NEAR_CELLS
        top, left, lattice = top - near_sites, left - near_sites, self._lattice
        rows, columns = unseen * CELL_SITES * lattice.down, unseen * CELL_SITES * lattice.across
        near = drops[:, rows:-rows, columns:-columns]
        wetness = Wetness.of(drops, lattice)
        soaked = _inner(wetness.soaked(self._paper), unseen)
        strengths = departure.strengths
        thickness = spread(near, soaked, top, left, self._inks, self._paper, strengths, lattice)
        if (flood := bleed(wetness, self._paper, self._lattice.sites_per_mm)) is not None:
            staying, arriving = (_inner(cells, unseen) for cells in flood)
            whole_cells = _inner(thickness, RIM_PIXELS)
            whole_cells *= _to_pixels(staying)
            whole_cells += _to_pixels(film_thickness(arriving))
        if (load := _inner(wetness.load, unseen)).max() <= self._onset:
            body = self._body(thickness, top, left, weights)
        else:
            scatter, body = beading.scatter_of(load.astype(float), self._onset), np.zeros(1)
            for share, pattern in mottle:
                beaded = thickness.copy()
                _inner(beaded, RIM_PIXELS)[:] *= _to_pixels(beading.gathered(scatter, pattern))
                body = body + share * self._body(beaded, top, left, weights)
        crust = (_inner(wetness.crust(self._paper), rim_cells) * weights).sum(axis=(1, 2))
        surface = self._paper.surface_reflection + crust @ self._sheens
        if self._hazes.any():
            surface += (_inner(wetness.cover(), rim_cells) * weights).sum(axis=(1, 2)) @ self._hazes
        return np.asarray(departure.body * body + departure.surface * surface)

    def _body(self, thickness: Thickness, top: int, left: int, weights: Floats) -> Floats:
        return self._optics.body_reflectance(
            thickness,
            top * PIXELS_PER_SITE - RIM_PIXELS,
            left * PIXELS_PER_SITE - RIM_PIXELS,
            _NEAR_CELLS * CELL_PIXELS + RIM_PIXELS,
            weights,
        )


def _inner(maps: NDArray[Number], rim: int) -> NDArray[Number]:
    return maps[..., rim:-rim, rim:-rim]


def _to_pixels(cells: Floats) -> Drops:
    return cells.astype(np.float32).repeat(CELL_PIXELS, axis=-1).repeat(CELL_PIXELS, axis=-2)


def _taper(cells: int) -> Floats:
    """Fade out at both ends, so that it does not matter where the halftone's pattern is cut."""
    steps = np.arange(1.0, cells + 1)
    return np.asarray(np.minimum(np.minimum(steps, steps[::-1]), 6))
