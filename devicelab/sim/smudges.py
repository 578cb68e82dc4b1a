"""Dirty marks on a sheet: how they darken it, and where a careless thumb leaves them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.sim.dirt import GRIME, darkening_for
from devicelab.sim.lattice import Lattice
from devicelab.sim.surface import WAVELENGTHS_NM, Inked

CELL_MM = 7.0
_EDGE_MM = 1.0  # over which a mark fades out
_CENTRAL_MM = (40.0, 125.0)  # this and the corners of the print hold its marks
_CORNER_MM = 21.0
_FOOT_MM = 2 * CELL_MM
_BLOCK_MM = 0.5
_CELL_BLOCKS = 13  # a square that just fits in a cell
_LIGHT = 55.0  # L*
_STRONG = (7.0, 15.0)  # CIEDE2000
_MOST_DENSITY = 1.5
_TRIES = 300

_RINGS = np.sqrt((np.arange(64) + 0.5) / 64) * np.exp(2.39996j * np.arange(64))  # an even disc


@dataclass(frozen=True, slots=True)
class Smudge:
    """An ellipse, in millimetres right of and below the page's centre."""

    x_mm: float
    y_mm: float
    half_width_mm: float
    half_height_mm: float
    density: float

    def cover(self, x_mm: float, y_mm: float, radius_mm: float) -> float:
        """Return the smudge's mean thickness under an aperture, from 0 to 1."""
        points = complex(x_mm - self.x_mm, y_mm - self.y_mm) + radius_mm * _RINGS
        out = np.hypot(points.real / self.half_width_mm, points.imag / self.half_height_mm)
        return float(np.clip((1 - out) * self.half_height_mm / _EDGE_MM, 0, 1).mean())


def dirtied(
    spectrum: Floats, smudges: Iterable[Smudge], x_mm: float, y_mm: float, radius_mm: float
) -> Floats:
    density = sum(smudge.density * smudge.cover(x_mm, y_mm, radius_mm) for smudge in smudges)
    return np.asarray(spectrum * np.exp(-density * GRIME))


@dataclass(frozen=True, slots=True)
class Thumb:
    """Finds the patches of a sheet from its dots alone."""

    dots: Inked
    centre_sites: tuple[float, float]  # the row and column of the page's centre
    lattice: Lattice
    spectrum_at: Callable[[float, float], Floats]

    def smudges(self, chance: np.random.Generator) -> tuple[Smudge, ...]:
        """Return two or three smudges, or fewer on a sheet that has no room for them."""
        if (extent := self.dots.extent()) is None:
            return ()
        per_mm = self.lattice.sites_per_mm
        top, left, bottom, right = (np.array(extent) - self.centre_sites * 2) / per_mm
        top = max(top, -bottom)  # the cells are centred, and a label may stand above them
        wanted, marks = chance.integers(2, 4), list[Smudge]()
        for _ in range(_TRIES):
            cell = self._cell_near(chance.uniform(left, right), chance.uniform(top, bottom))
            if cell is None or any(math.dist(cell, (m.x_mm, m.y_mm)) < 20 for m in marks):
                continue
            mark = self._mark_on(*cell, chance, first=not marks)
            if mark and _spares_the_marks(mark, left, top, right, bottom):
                marks.append(mark)
            if len(marks) == wanted:
                break
        return tuple(marks)

    def _mark_on(
        self, x_mm: float, y_mm: float, chance: np.random.Generator, *, first: bool
    ) -> Smudge | None:
        spectrum = self.spectrum_at(x_mm, y_mm)
        if first and spectra_to_lab(spectrum, WAVELENGTHS_NM)[0] < _LIGHT:
            return None
        difference = chance.uniform(*_STRONG) if first else 10 ** chance.uniform(0, 1)
        density = darkening_for(spectrum, GRIME, difference, _MOST_DENSITY)
        half_width_mm, half_height_mm = chance.uniform(3.0, 3.6, 2).tolist()
        if not first and chance.random() < 0.5:  # across two patches
            step_mm = float(chance.choice([-CELL_MM, CELL_MM]))
            beside = self.spectrum_at(x_mm + step_mm, y_mm)
            density = min(density, darkening_for(beside, GRIME, _STRONG[1], _MOST_DENSITY))
            x_mm, half_width_mm = x_mm + step_mm / 2, half_width_mm + CELL_MM / 2
        return Smudge(x_mm, y_mm, half_width_mm, half_height_mm, density)

    def _cell_near(self, x_mm: float, y_mm: float) -> tuple[float, float] | None:
        """The centre of the most even square nearby, if it is inked all over."""
        per_mm = self.lattice.sites_per_mm
        blocks, block_sites = 2 * _CELL_BLOCKS + 1, int(_BLOCK_MM * per_mm)
        size = blocks * block_sites
        row, column = self.centre_sites
        top = round(row + y_mm * per_mm - size / 2)
        left = round(column + x_mm * per_mm - size / 2)
        drops = self.lattice.sums(self.dots.drops(top, left, size))
        coverage = drops.reshape(-1, blocks, block_sites, blocks, block_sites).mean(axis=(2, 4))
        squares = sliding_window_view(coverage, (_CELL_BLOCKS, _CELL_BLOCKS), axis=(1, 2))
        unevenness = squares.var(axis=(3, 4)).sum(axis=0)
        down, across = divmod(int(unevenness.argmin()), unevenness.shape[1])
        if not squares[:, down, across].any(axis=0).all():
            return None
        return (
            (left + (across + _CELL_BLOCKS / 2) * block_sites - column) / per_mm,
            (top + (down + _CELL_BLOCKS / 2) * block_sites - row) / per_mm,
        )


def _spares_the_marks(mark: Smudge, left: float, top: float, right: float, bottom: float) -> bool:
    """Return whether the smudge lies on the print, clear of its centre, corners and foot.

    The four bounds are those of the ink on the sheet.
    """
    from_side = min(mark.x_mm - left, right - mark.x_mm) - mark.half_width_mm
    from_top = mark.y_mm - top - mark.half_height_mm
    from_bottom = bottom - mark.y_mm - mark.half_height_mm
    central = (
        abs(mark.x_mm) - mark.half_width_mm < _CENTRAL_MM[0] / 2
        and abs(mark.y_mm) - mark.half_height_mm < _CENTRAL_MM[1] / 2
    )
    in_corner = max(from_side, min(from_top, from_bottom)) < _CORNER_MM
    on_print = min(from_side, from_top) > -_EDGE_MM
    return on_print and from_bottom > _FOOT_MM and not central and not in_corner
