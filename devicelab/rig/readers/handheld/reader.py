"""Guiding a person over each sheet with a hand instrument."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

from devicelab.lab.events import Located
from devicelab.lab.progress import job_sha256_of
from devicelab.lab.records import Run, Sheet
from devicelab.rig.drying import wait_until_dry
from devicelab.rig.layouts.grid import GridLayout
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.operator import Call, Task
from devicelab.rig.reader import SheetNotFound, Tryout
from devicelab.rig.readers.handheld.meter import GuidedMeter, seating_call
from devicelab.rig.readers.spots.connection import connected, connected_at
from devicelab.rig.readers.spots.laid_sheet import LaidSheet
from devicelab.rig.readers.spots.meter import stopping_for_tile_data
from devicelab.rig.readers.spots.reader import Connected, SpotReader
from drivers.instruments.abilities import Filter, Trouble
from drivers.instruments.catalogue import HAND_READERS
from drivers.pages import Page
from targets.layout import Cell

_NARROW_APERTURES = ("mf45",)


class HandheldReader(SpotReader[GuidedMeter]):
    _in_front: int | None = None  # the sheet that the operator has

    @classmethod
    def layout(cls, page: Page) -> Layout:
        return GridLayout(page, names_cells=True)

    @classmethod
    def judges_bleed(cls, model: str) -> bool:
        return model not in _NARROW_APERTURES

    def try_out(self) -> Tryout:
        """Connect to the instrument, and report only its serial number.

        Its filter shows once a person calibrates it, and its troubles show again then.
        """
        with self._on_trial(lambda trouble: None) as (head, _, _):
            return Tryout(head.serial)

    def read_again(self, sheet: Sheet, patches: Collection[str]) -> list[str]:
        """Read these patches again, and then the neighbours of any that were misread.

        An eye that slips a row does so for several patches.
        """
        misread = latest = super().read_again(sheet, patches)
        while latest:
            places = map(self._laid.cells.__getitem__, latest)
            beside = [Cell(column + step, row) for column, row in places for step in (-1, 1)]
            names = [sheet.patches[cell].name for cell in beside if cell in sheet.patches]
            latest = super().read_again(sheet, names)
        return misread

    @contextmanager
    def _on_trial(self, on_trouble: Callable[[Trouble], None]) -> Iterator[Connected]:
        devices, instrument = self.station.devices, self.station.rig.instrument

        def calibrate() -> Filter | None:
            fitted = None
            for step in driver.calibration_steps:
                if not devices.operator.attend(seating_call(step), None):
                    return None
                fitted = driver.calibrate_on(step)
            return fitted

        with (
            stopping_for_tile_data(devices),
            connected(HAND_READERS[instrument.model], devices, on_trouble) as (driver, identity),
        ):
            yield identity, driver.white_tile(Filter(instrument.filter)), calibrate

    @contextmanager
    def _open_meter(self) -> Iterator[GuidedMeter]:
        with connected_at(self.station, HAND_READERS[self.station.rig.instrument.model]) as line:
            yield GuidedMeter(self.station, *line)

    def _find(self, meter: GuidedMeter, run: Run, sheets: Sequence[Sheet]) -> LaidSheet:
        station, sheet = self.station, sheets[0]
        wait_until_dry(station, run, sheet)
        if self._in_front != sheet.number:
            text = (
                f"Lay {sheet.title} on a {run.settings.backing} backing, to measure it by hand. "
                "A patch is named by the letter of its column and the number of its row."
            )
            call = Call(Task.LAY_SHEET, text, job_sha256_of(station.journal, sheet))
            station.log.summon(call)
            station.prompt(call)
            self._in_front = sheet.number
        station.log.record(Located(), sheet)
        meter.guide_over(run, sheet)
        return LaidSheet(meter, run, sheet, registration=None)

    def _recover_from(self, setback: Exception, sheet: Sheet) -> None:
        if isinstance(setback, SheetNotFound):
            self.station.log.warn(setback.kind, str(setback))
            self._in_front = None
        else:
            super()._recover_from(setback, sheet)
