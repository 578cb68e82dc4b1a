"""What is really on the sheets. Places are in millimetres right of and below a page's centre."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.printing.engine import dot_volumes
from devicelab.sim.smudges import Thumb, dirtied
from devicelab.sim.surface import APERTURE_RADIUS_MM, WAVELENGTHS_NM, Spot, Surface
from devicelab.sim.tray import BLANK, BLANK_PAGE, Sheet, Tray
from drivers.escp2.printers import Printer

if TYPE_CHECKING:
    from devicelab.sim.dots import SheetDots

BED_SPECTRUM = np.linspace(0.065, 0.06, len(WAVELENGTHS_NM))


class Papers:
    def __init__(
        self, printer: Printer, tray: Tray, surface: Callable[[Sheet, float], Surface]
    ) -> None:
        """Set up the sheets of the tray for reading.

        `surface` gives what a sheet's row is made of.
        """
        self._printer = printer
        self._tray = tray
        self._surface = surface
        self._loaded: tuple[int, SheetDots] | None = None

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
        (width, length), dots_per_mm = self._size_dots(sheet), self._printer.mode.dots_per_mm
        share = _share_inside((width / dots_per_mm / 2 - abs(x_mm)) / radius_mm)
        share *= _share_inside((length / dots_per_mm / 2 - abs(y_mm)) / radius_mm)
        if share == 0:
            return BED_SPECTRUM
        row, column = self._centre_dots(sheet)
        spot = Spot(
            sheet.number,
            row=row + y_mm * dots_per_mm,
            column=column + x_mm * dots_per_mm,
            age_s=max(0.0, time_s - sheet.printed_at_s),
            radius_mm=radius_mm,
        )
        clean = self._surface(sheet, spot.row).spot_spectrum(self._dots(sheet), spot)
        spectrum = dirtied(clean, sheet.smudges, x_mm, y_mm, radius_mm)
        return share * spectrum + (1 - share) * BED_SPECTRUM

    def smudged(self, sheet: Sheet, chance: np.random.Generator) -> Sheet:
        thumb = Thumb(
            self._dots(sheet),
            self._centre_dots(sheet),
            self._printer.mode.dots_per_mm,
            lambda x, y: self.spectrum(sheet, x, y),
        )
        return replace(sheet, smudges=sheet.smudges + thumb.smudges(chance))

    def _size_dots(self, sheet: Sheet) -> tuple[int, int]:
        if sheet.number == BLANK.number:
            return self._printer.size_dots(BLANK_PAGE)
        return sheet.width_dots, sheet.length_dots

    def _centre_dots(self, sheet: Sheet) -> tuple[float, float]:
        width, length = self._size_dots(sheet)
        return length / 2, width / 2 - self._printer.left_margin_dots

    def _dots(self, sheet: Sheet) -> "SheetDots":
        from devicelab.sim.dots import SheetDots  # loads numba

        if self._loaded is None or self._loaded[0] != sheet.number:
            path = None if sheet.number == BLANK.number else self._tray.dots_path(sheet.number)
            heads = len(self._printer.mode.channels)
            self._loaded = sheet.number, SheetDots(path, dot_volumes(self._printer), heads)
        return self._loaded[1]


def _share_inside(depth_radii: float) -> float:
    """The share of the aperture past a straight edge, when its centre is that far past it."""
    depth = min(1.0, max(-1.0, depth_radii))
    return 0.5 + (math.asin(depth) + depth * math.sqrt(1 - depth**2)) / math.pi
