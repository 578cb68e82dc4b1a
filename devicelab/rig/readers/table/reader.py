"""Getting each sheet onto the table, found and measured."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.lab.events import Located, Measured, Spoiled
from devicelab.lab.progress import is_in_doubt, job_sha256_of, sheets_at
from devicelab.lab.records import Reading, Run, Sheet
from devicelab.rig.drying import wait_until_dry, wait_until_touch_dry
from devicelab.rig.layouts.grid import GridLayout
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.operator import Call, Signal, Task
from devicelab.rig.reader import SheetNotFound, Tryout, reprint_text
from devicelab.rig.readers.spots.connection import connected, parked_afterwards
from devicelab.rig.readers.spots.laid_sheet import LaidSheet, Registration
from devicelab.rig.readers.spots.meter import stopping_for_tile_data, wrong_filter_text
from devicelab.rig.readers.spots.reader import Connected, SpotReader
from devicelab.rig.readers.table.aiming import sight_by_aiming
from devicelab.rig.readers.table.edges import Probe
from devicelab.rig.readers.table.meter import TableMeter, table_meter
from devicelab.rig.readers.table.registration import Sighting, has_slipped, pin_down, sight_sheet
from devicelab.rig.station import Station
from drivers.errors import DeviceError
from drivers.instruments.abilities import Filter, Trouble
from drivers.instruments.catalogue import TABLES
from drivers.instruments.errors import OutOfReach, PaperReleased
from drivers.pages import Page
from targets.code import code_text

_ALREADY_MEASURED = "already-measured"
_CURED_BY_AIMING = ("off-centre", "turned-sheet", "damaged-marks")
_MAY_BE_MISPRINTED = ("blank-sheet", "damaged-marks")
_FAILURES_BEFORE_AIMING = 2
_USUAL_FINDING_READINGS = 40


class TableReader(SpotReader[TableMeter]):
    is_attended = False
    knows_the_sheet = True

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._may_be_laid = False  # then it looks before it asks for a sheet
        self._just_laid = False
        self._holding = False
        self._failures_to_find = 0
        self._complaint = ""

    @classmethod
    def layout(cls, page: Page) -> Layout:
        return GridLayout(page, names_cells=False)

    @classmethod
    def judges_bleed(cls, model: str) -> bool:
        return True

    def try_out(self) -> Tryout:
        troubles, wanted = list[Trouble](), self.station.rig.instrument.filter
        with self._on_trial(troubles.append) as (head, _, calibrate):
            if (fitted := calibrate()) != wanted:
                call = Call(Task.FIT_FILTER, wrong_filter_text(str(fitted), wanted), wanted)
                if self.station.devices.operator.attend(call, None):
                    fitted = calibrate()
        if fitted != wanted:
            text = wrong_filter_text(str(fitted), wanted)
            raise DevicelabError(f"{text} Or correct the filter in the rig file.")
        return Tryout(head.serial, [(each.kind, each.text) for each in troubles])

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        self._may_be_laid |= may_be_laid
        return super().lay(run, sheets, may_be_laid=may_be_laid)

    def read_around(self, sheet: Sheet, patches: Collection[str], spots: int) -> None:
        self._patches.read_until(dict.fromkeys(patches, spots), "Looking for mottle")

    def probe(self, sheet: Sheet) -> Callable[[tuple[float, float]], Floats]:
        return self._laid.look_at

    def release(self, sheet: Sheet) -> Mapping[str, Any] | None:
        tile = super().release(sheet)
        self._may_be_laid = False
        return tile

    @contextmanager
    def _on_trial(self, on_trouble: Callable[[Trouble], None]) -> Iterator[Connected]:
        devices, instrument = self.station.devices, self.station.rig.instrument
        with (
            stopping_for_tile_data(devices),
            connected(TABLES[instrument.model], devices, on_trouble) as (table, identity),
            parked_afterwards(table),
        ):
            yield identity, table.white_tile(Filter(instrument.filter)), table.calibrate

    def _open_meter(self) -> AbstractContextManager[TableMeter]:
        # The meter is dropped before the line is closed only in order to reconnect.
        return table_meter(self.station, keeps_the_sheet=lambda: self._meter is None)

    def _find(self, meter: TableMeter, run: Run, sheets: Sequence[Sheet]) -> LaidSheet:
        station = self.station
        if not self._may_be_laid:
            self._ask_for(meter, sheets[0])
        meter.table.hold_paper()
        self._holding = True
        # It is found before it is dry, so that a mistake shows while the operator is near.
        wait_until_touch_dry(station, run, sheets[0])
        meter.calibrate()
        seen: dict[float, Reading] = {}
        with self._probing(meter, seen) as probe:
            sheet, sighting = self._identify(meter, probe, run, sheets)
        sighting = replace(sighting, edges=replace(sighting.edges, probe=meter.luminance))
        self._just_laid, self._failures_to_find = False, 0
        placement = sighting.placement
        located = Located(
            centre_mm=placement.centre_mm.tolist(),
            axes=placement.axes.tolist(),
            paper_lab=seen[sighting.edges.white].lab.tolist(),
        )
        station.log.record(located, sheet)
        station.log.say(f"Found {sheet.title}. Nobody is needed until it is measured.")
        slipped = partial(has_slipped, sighting, sheet.grid)
        if wait_until_dry(station, run, sheet) and slipped():  # paper shrinks as it dries
            return self._find(meter, run, sheets)
        return LaidSheet(meter, run, sheet, Registration(placement.to_table, slipped))

    def _ask_for(self, meter: TableMeter, sheet: Sheet) -> None:
        self._holding = False
        meter.table.park()
        text = (
            f"Lay {sheet.title} face up on the table, long side along the rail, "
            "with its large black square on the centre of travel."
        )
        if self._complaint or is_in_doubt(self.station.journal, sheet):
            text = f"{self._complaint}{reprint_text(sheet)} Otherwise: {text}"
        call = Call(Task.LAY_SHEET, text, job_sha256_of(self.station.journal, sheet))
        meter.table.enter_pressed()  # forget a press from before the question
        self.station.call_operator(call, meter.table.enter_pressed)
        self._may_be_laid, self._just_laid, self._complaint = True, True, ""

    @contextmanager
    def _probing(self, meter: TableMeter, seen: dict[float, Reading]) -> Iterator[Probe]:
        """Give a probe that keeps its readings in `seen`, by luminance.

        A progress bar shows meanwhile, unless the operator will be asked to aim.
        """
        aiming = self._failures_to_find >= _FAILURES_BEFORE_AIMING
        bar = self.station.log.watcher.bar("Finding the sheet", _USUAL_FINDING_READINGS)
        with nullcontext(lambda done: None) if aiming else bar as show:

            def probe(table_mm: Floats) -> float:
                reading = meter.look(table_mm)
                seen[reading.luminance] = reading
                show(min(len(seen), _USUAL_FINDING_READINGS - 1))
                return reading.luminance

            yield probe
            show(_USUAL_FINDING_READINGS)

    def _identify(
        self, meter: TableMeter, probe: Probe, run: Run, sheets: Sequence[Sheet]
    ) -> tuple[Sheet, Sighting]:
        travel_mm = np.array(meter.table.travel_mm)
        aimed = self._failures_to_find >= _FAILURES_BEFORE_AIMING
        if aimed:
            sighting = sight_by_aiming(probe, self.station, meter.table, sheets[0].grid)
        else:
            sighting = self._sight(probe, run, travel_mm / 2)
        sheet = next((sheet for sheet in sheets if sheet.code == sighting.code), None)
        if sheet is None:
            raise self._not_wanted(run, sighting.code)
        if not aimed:
            sighting = pin_down(sighting, sheet.grid)
        spots_mm = sighting.placement.to_table([cell.centre_mm for cell in sheet.patches])
        if (spots_mm < 0).any() or (spots_mm > travel_mm).any():
            raise SheetNotFound("off-centre", "Part of the sheet is out of the table's reach.")
        return sheet, sighting

    def _sight(self, probe: Probe, run: Run, centre_of_travel_mm: Floats) -> Sighting:
        # A sheet that slipped may have left the centre of travel, but is near to where it was.
        last = self.station.journal.last_event(run.number, Located)
        known = list(self.station.journal.sheet_codes().values())
        if last and last.centre_mm and not self._just_laid:
            with suppress(SheetNotFound):
                return sight_sheet(probe, last.centre_mm, known)
        return sight_sheet(probe, centre_of_travel_mm, known)

    def _not_wanted(self, run: Run, code: int) -> SheetNotFound:
        journal = self.station.journal
        number = next((n for n, other in journal.sheet_codes().items() if other == code), None)
        name = f"The sheet on the table has the code {code_text(code)}"
        if number is None:
            return SheetNotFound("wrong-sheet", f"{name}, which this lab never printed.")
        if number in sheets_at(journal, run, Measured):
            return SheetNotFound(_ALREADY_MEASURED, f"{name}: sheet {number}, which is done.")
        spoiled = number in sheets_at(journal, run, Spoiled)
        fate = "was given up as spoiled" if spoiled else "belongs to another run"
        return SheetNotFound("wrong-sheet", f"{name}: sheet {number}, which {fate}.")

    def _recover_from(self, setback: Exception, sheet: Sheet) -> None:
        match setback:
            case SheetNotFound(kind=kind):
                self._may_be_laid = False
                self._failures_to_find += kind in _CURED_BY_AIMING
                if self._just_laid or kind not in ("no-sheet", _ALREADY_MEASURED):
                    wrong = kind in ("blank-sheet", _ALREADY_MEASURED)
                    self.station.log.warn("wrong-sheet" if wrong else kind, str(setback))
                    self._complaint = f"{setback} "
                if kind in _MAY_BE_MISPRINTED:
                    self._stop_if_in_doubt(setback, sheet)
            case OutOfReach():
                self._recover_from(SheetNotFound("off-centre", str(setback)), sheet)
            case PaperReleased():
                self._warn_of_dropped_hold()
                self._disconnect()
            case _:
                super()._recover_from(setback, sheet)

    def _stop_if_in_doubt(self, setback: SheetNotFound, sheet: Sheet) -> None:
        """Stop the run if nobody has vouched for the sheet, as laying it again will hardly help."""
        if is_in_doubt(self.station.journal, sheet):
            text = (
                f"{setback} {reprint_text(sheet)} If it is whole, lay it face up and flat, "
                "and run the same command again."
            )
            self.station.log.notify(text)
            raise OperatorNeeded(text)

    def _explain_return(self, meter: TableMeter) -> None:
        if self._holding and not meter.table.found_paper_held:
            self._warn_of_dropped_hold()
        else:
            super()._explain_return(meter)

    def _warn_of_dropped_hold(self) -> None:
        text = "The table let go of the paper, as it does when its power fails."
        self.station.log.warn("power-cycle", text)

    def _signal(self) -> Signal:
        def enter_pressed() -> bool:
            try:
                return self._meter.table.enter_pressed() if self._meter else self._is_back()
            except DeviceError:  # switched off, perhaps; when it is back, that is the sign
                self._disconnect()
                return False

        if self._meter:
            enter_pressed()  # forget a press from before the question
        return enter_pressed
