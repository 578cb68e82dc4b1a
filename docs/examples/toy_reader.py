"""A toy reader with a sheet feeder. It makes up a spectrum from the inks on the toy's page."""

from collections.abc import Collection, Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.measured import measured_on
from devicelab.lab.records import Calibration, Purpose, Run, Sheet, Spot
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.layouts.strips import StripLayout
from devicelab.rig.reader import SheetReader
from drivers.pages import Page
from targets.render import FULL_INK
from targets.strips import box_px

WAVELENGTHS_NM = np.arange(400.0, 701.0, 10.0)
_CYAN, _MAGENTA = (np.exp(-(((WAVELENGTHS_NM - nm) / 55) ** 2)) for nm in (630, 535))
DENSITIES = np.array([np.full(len(WAVELENGTHS_NM), 1.4), 1.3 * _CYAN, 1.3 * _MAGENTA])  # K, C, M


def spectrum_of(inks: Floats) -> Floats:
    return 0.9 * 10 ** -(inks @ DENSITIES[: len(inks)])


class ToyReader(SheetReader):
    is_attended = False

    @classmethod
    def layout(cls, page: Page) -> Layout:
        return StripLayout(page)

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        return sheets[0]  # left out, this waits for the ink to dry and asks for the sheet

    def read(self, sheet: Sheet, patches: Collection[str], title: str) -> None:
        journal = self.station.journal
        page = np.load(self.station.log.lab.folder / f"tray/sheet-{sheet.number:03}.npy")
        calibration = journal.add_calibration(Calibration("Toy", "1", "1", "none", "XRGA", "black"))
        wanted = set(patches) - measured_on(journal, sheet).keys()
        for cell, patch in sheet.patches.items():
            if patch.name in wanted:
                left, top, right, bottom = box_px(sheet.grid, cell)
                inks = page[(top + bottom) // 2, (left + right) // 2] / FULL_INK
                spot = Spot(Purpose.PATCH, None, sheet.number, patch.name)
                journal.add_reading(
                    spot,
                    WAVELENGTHS_NM,
                    spectrum_of(inks),
                    calibration=calibration,
                    printed_at=None,
                )
