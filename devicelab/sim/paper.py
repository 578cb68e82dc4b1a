"""What is really on the sheets. Places are in millimetres right of and below a page's centre."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.driver.page import DriverPage
from devicelab.sim.drops import large_drop_pl
from devicelab.sim.lattice import Lattice
from devicelab.sim.printing.engine import dot_volumes, size_in_sites
from devicelab.sim.smudges import Thumb, dirtied
from devicelab.sim.surface import APERTURE_RADIUS_MM, WAVELENGTHS_NM, Inked, Spot, Surface
from devicelab.sim.tray import BLANK, BLANK_PAGE, Sheet, Tray
from drivers.escp2.printers import Printer

STEP_MM = 0.5
_STEPS_A_SQUARE = 8  # which is then as wide as an aperture
BED_SPECTRUM = np.linspace(0.065, 0.06, len(WAVELENGTHS_NM))


class Papers:
    def __init__(
        self, printer: Printer, tray: Tray, surface: Callable[[Sheet, float], Surface]
    ) -> None:
        """Set up the sheets of the tray for reading.

        `surface` gives what a sheet's row is made of.
        """
        self._printer = printer
        self._in_modes = {name: printer.in_mode(name) for name in (None, *printer.modes)}
        self._tray = tray
        self._surface = surface
        self._loaded: tuple[int, Inked] | None = None

    def spectrum(
        self,
        sheet: Sheet,
        x_mm: float,
        y_mm: float,
        *,
        time_s: float = math.inf,
        radius_mm: float = APERTURE_RADIUS_MM,
    ) -> Floats:
        """Return what a perfect instrument would read there and then.

        Past the edges lies the bed.
        """
        (width, length), per_mm = self._size_sites(sheet), self._lattice(sheet).sites_per_mm
        share = _share_inside((width / per_mm / 2 - abs(x_mm)) / radius_mm)
        share *= _share_inside((length / per_mm / 2 - abs(y_mm)) / radius_mm)
        if share == 0:
            return BED_SPECTRUM
        row, column = self._centre_sites(sheet)
        spot = Spot(
            sheet.number,
            row=row + y_mm * per_mm,
            column=column + x_mm * per_mm,
            age_s=max(0.0, time_s - sheet.printed_at_s),
            radius_mm=radius_mm,
        )
        clean = self._surface(sheet, spot.row).spot_spectrum(self._dots(sheet), spot)
        spectrum = dirtied(clean, sheet.smudges, x_mm, y_mm, radius_mm)
        return share * spectrum + (1 - share) * BED_SPECTRUM

    def ink_along(self, sheet: Sheet, x_mm: Floats, top_mm: float) -> Floats:
        """Return the ink of each head at every STEP_MM down the page, along a path.

        It is in large dots a position of the printer's coarsest mode.
        """
        (row, column), per_mm = self._centre_sites(sheet), self._lattice(sheet).sites_per_mm
        lattice = self._lattice(sheet)
        step, amounts = round(STEP_MM * per_mm), []
        size, top = _STEPS_A_SQUARE * step, round(row + top_mm * per_mm)
        for place, x in enumerate(x_mm[::_STEPS_A_SQUARE]):
            left = round(column + x * per_mm - size / 2)
            drops = lattice.sums(self._dots(sheet).drops(top + place * size, left, size))
            amounts.append(drops.reshape(len(drops), _STEPS_A_SQUARE, -1).mean(axis=2).T)
        drop_size = large_drop_pl(self._in_modes[sheet.mode]) / large_drop_pl(self._printer)
        return np.asarray(drop_size * np.vstack(amounts)[: len(x_mm)])

    def step_mm(self, sheet: Sheet) -> float:
        """Return STEP_MM as it comes out in whole sites."""
        per_mm = self._lattice(sheet).sites_per_mm
        return round(STEP_MM * per_mm) / per_mm

    def extent_mm(self, sheet: Sheet) -> Floats | None:
        """Return the top, left, bottom and right of the ink, if there is any."""
        if (extent := self._dots(sheet).extent()) is None:
            return None
        from_centre: Floats = np.array(extent) - self._centre_sites(sheet) * 2
        return from_centre / self._lattice(sheet).sites_per_mm

    def smudged(self, sheet: Sheet, chance: np.random.Generator) -> Sheet:
        thumb = Thumb(
            self._dots(sheet),
            self._centre_sites(sheet),
            self._lattice(sheet),
            lambda x, y: self.spectrum(sheet, x, y),
        )
        return replace(sheet, smudges=sheet.smudges + thumb.smudges(chance))

    def _lattice(self, sheet: Sheet) -> Lattice:
        return Lattice.of(self._in_modes[sheet.mode].mode)

    def _size_sites(self, sheet: Sheet) -> tuple[int, int]:
        if sheet.number == BLANK.number:
            return size_in_sites(self._printer, BLANK_PAGE)
        return sheet.width_dots, sheet.length_dots

    def _centre_sites(self, sheet: Sheet) -> tuple[float, float]:
        width, length = self._size_sites(sheet)
        margin = self._in_modes[sheet.mode].left_margin_dots / self._lattice(sheet).across
        return length / 2, width / 2 - margin

    def _dots(self, sheet: Sheet) -> Inked:
        from devicelab.sim.dots import SheetDots  # loads numba

        if self._loaded and self._loaded[0] == sheet.number:
            return self._loaded[1]
        if (page := self._tray.page_path(sheet.number)).exists():
            self._loaded = sheet.number, DriverPage.read(page)
        else:
            path = None if sheet.number == BLANK.number else self._tray.dots_path(sheet.number)
            volumes, heads = dot_volumes(self._in_modes[sheet.mode]), self._printer.mode.channels
            self._loaded = sheet.number, SheetDots(path, volumes, len(heads), self._lattice(sheet))
        return self._loaded[1]


def _share_inside(depth_radii: float) -> float:
    """The share of the aperture past a straight edge, when its centre is that far past it."""
    depth = min(1.0, max(-1.0, depth_radii))
    return 0.5 + (math.asin(depth) + depth * math.sqrt(1 - depth**2)) / math.pi
