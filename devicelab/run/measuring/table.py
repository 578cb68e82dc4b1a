"""Getting each sheet onto the table, found and measured."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.records import Reading, Sheet, Step
from devicelab.run.finding.aiming import sight_by_aiming
from devicelab.run.finding.edges import Probe
from devicelab.run.finding.registration import (
    SheetNotFound,
    Sighting,
    has_slipped,
    pin_down,
    sight_sheet,
)
from devicelab.run.measuring.bench import TableBench, table_bench
from devicelab.run.measuring.drying import wait_until_dry, wait_until_touch_dry
from devicelab.run.measuring.laid_sheet import LaidSheet
from devicelab.run.measuring.session import Session
from devicelab.run.measuring.sheet import measure_sheet
from devicelab.run.people import Call, Signal, Task
from devicelab.run.printing.doubts import is_in_doubt, reprint_text
from devicelab.run.printing.sending import job_sha256_of
from devicelab.run.printing.sheets import title_of
from devicelab.run.work import Work
from drivers.errors import DeviceError
from drivers.instruments.errors import OutOfReach, PaperReleased
from targets.code import code_text

_ALREADY_MEASURED = "already-measured"
_CURED_BY_AIMING = ("off-centre", "turned-sheet", "damaged-marks")
_MAY_BE_MISPRINTED = ("blank-sheet", "damaged-marks")
_FAILURES_BEFORE_AIMING = 2
_USUAL_FINDING_READINGS = 58


class TableSession(Session[TableBench]):
    def __init__(self, work: Work, *, may_be_laid: bool) -> None:
        """`may_be_laid`: a sheet may be on the table already, so look before asking for one."""
        super().__init__(work)
        self._may_be_laid = may_be_laid
        self._just_laid = False
        self._holding = False
        self._failures_to_find = 0
        self._complaint = ""

    def _open_bench(self) -> AbstractContextManager[TableBench]:
        # The bench is dropped before the line is closed only in order to reconnect.
        return table_bench(self._work, keeps_the_sheet=lambda: self._bench is None)

    def _measure_one_of(self, bench: TableBench, sheets: list[Sheet]) -> None:
        work = self._work
        if not self._may_be_laid:
            self._ask_for(bench, sheets[0])
        bench.table.hold_paper()
        self._holding = True
        # It is found before it is dry, so that a mistake shows while the operator is near.
        wait_until_touch_dry(work, sheets[0])
        bench.calibrate()
        seen: dict[float, Reading] = {}
        with self._probing(bench, seen) as probe:
            sheet, sighting = self._find(bench, probe, sheets)
        sighting = replace(sighting, edges=replace(sighting.edges, probe=bench.luminance))
        self._just_laid, self._failures_to_find = False, 0
        placement = sighting.placement
        work.record(
            Step.LOCATED,
            sheet,
            centre_mm=placement.centre_mm.tolist(),
            axes=placement.axes.tolist(),
            paper_lab=seen[sighting.edges.white].lab.tolist(),
        )
        work.watcher.say(f"Found {title_of(sheet)}. Nobody is needed until it is measured.")
        if wait_until_dry(work, sheet) and has_slipped(sighting, sheet.grid):
            return  # paper shrinks as it dries; find it again
        measure_sheet(LaidSheet(work, bench, sheet, sighting))
        self._may_be_laid = False

    def _ask_for(self, bench: TableBench, sheet: Sheet) -> None:
        self._holding = False
        bench.table.park()
        text = (
            f"Lay {title_of(sheet)} face up on the table, long side along the rail, "
            "with its large black square on the centre of travel."
        )
        if self._complaint or is_in_doubt(self._work, sheet):
            text = f"{self._complaint}{reprint_text(self._work, sheet)} Otherwise: {text}"
        call = Call(Task.LAY_SHEET, text, job_sha256_of(self._work, sheet))
        bench.table.enter_pressed()  # forget a press from before the question
        self._work.call_operator(call, bench.table.enter_pressed)
        self._may_be_laid, self._just_laid, self._complaint = True, True, ""

    @contextmanager
    def _probing(self, bench: TableBench, seen: dict[float, Reading]) -> Iterator[Probe]:
        """A probe that keeps its readings by luminance, under a bar unless it will prompt."""
        aiming = self._failures_to_find >= _FAILURES_BEFORE_AIMING
        bar = self._work.watcher.bar("Finding the sheet", _USUAL_FINDING_READINGS)
        with nullcontext(lambda done: None) if aiming else bar as show:

            def probe(table_mm: Floats) -> float:
                reading = bench.look(table_mm)
                seen[reading.luminance] = reading
                show(min(len(seen), _USUAL_FINDING_READINGS - 1))
                return reading.luminance

            yield probe
            show(_USUAL_FINDING_READINGS)

    def _find(self, bench: TableBench, probe: Probe, sheets: list[Sheet]) -> tuple[Sheet, Sighting]:
        travel_mm = np.array(bench.table.travel_mm)
        aimed = self._failures_to_find >= _FAILURES_BEFORE_AIMING
        if aimed:
            sighting = sight_by_aiming(probe, self._work, bench.table, sheets[0].grid)
        else:
            sighting = self._sight(probe, travel_mm / 2)
        sheet = next((sheet for sheet in sheets if sheet.code == sighting.code), None)
        if sheet is None:
            raise self._not_wanted(sighting.code)
        if not aimed:
            sighting = pin_down(sighting, sheet.grid)
        spots_mm = sighting.placement.to_table([cell.centre_mm for cell in sheet.patches])
        if (spots_mm < 0).any() or (spots_mm > travel_mm).any():
            raise SheetNotFound("off-centre", "Part of the sheet is out of the table's reach.")
        return sheet, sighting

    def _sight(self, probe: Probe, centre_of_travel_mm: Floats) -> Sighting:
        # A sheet that slipped may have left the centre of travel, but is near to where it was.
        last = self._work.journal.last_event(self._work.run.number, Step.LOCATED)
        if last and not self._just_laid:
            with suppress(SheetNotFound):
                return sight_sheet(probe, last.detail["centre_mm"])
        return sight_sheet(probe, centre_of_travel_mm)

    def _not_wanted(self, code: int) -> SheetNotFound:
        journal, run = self._work.journal, self._work.run
        number = next((n for n, other in journal.sheet_codes().items() if other == code), None)
        name = f"The sheet on the table has the code {code_text(code)}"
        if number is None:
            return SheetNotFound("wrong-sheet", f"{name}, which this lab never printed.")
        if number in sheets_at(journal, run, Step.MEASURED):
            return SheetNotFound(_ALREADY_MEASURED, f"{name}: sheet {number}, which is done.")
        spoiled = number in sheets_at(journal, run, Step.SPOILED)
        fate = "was given up as spoiled" if spoiled else "belongs to another run"
        return SheetNotFound("wrong-sheet", f"{name}: sheet {number}, which {fate}.")

    def _recover_from(self, setback: Exception) -> None:
        match setback:
            case SheetNotFound(kind=kind):
                self._may_be_laid = False
                self._failures_to_find += kind in _CURED_BY_AIMING
                if self._just_laid or kind not in ("no-sheet", _ALREADY_MEASURED):
                    wrong = kind in ("blank-sheet", _ALREADY_MEASURED)
                    self._work.warn("wrong-sheet" if wrong else kind, str(setback))
                    self._complaint = f"{setback} "
                if kind in _MAY_BE_MISPRINTED:
                    self._stop_if_in_doubt(setback)
            case OutOfReach():
                self._recover_from(SheetNotFound("off-centre", str(setback)))
            case PaperReleased():
                self._warn_of_dropped_hold()
                self._disconnect()
            case _:
                super()._recover_from(setback)

    def _stop_if_in_doubt(self, setback: SheetNotFound) -> None:
        """Nobody has vouched for the sheet, so laying it again is not likely to help."""
        work = self._work
        sheet = live_sheets(work.journal, work.run, short_of=Step.MEASURED)[0]
        if is_in_doubt(work, sheet):
            text = (
                f"{setback} {reprint_text(work, sheet)} If it is whole, lay it face up and flat, "
                "and run the same command again."
            )
            work.notify(text)
            raise OperatorNeeded(text)

    def _explain_return(self, bench: TableBench) -> None:
        if self._holding and not bench.table.found_paper_held:
            self._warn_of_dropped_hold()
        else:
            super()._explain_return(bench)

    def _warn_of_dropped_hold(self) -> None:
        text = "The table let go of the paper, as it does when its power fails."
        self._work.warn("power-cycle", text)

    def _signal(self) -> Signal:
        def enter_pressed() -> bool:
            try:
                return self._bench.table.enter_pressed() if self._bench else self._is_back()
            except DeviceError:  # switched off, perhaps; when it is back, that is the sign
                self._disconnect()
                return False

        if self._bench:
            enter_pressed()  # forget a press from before the question
        return enter_pressed
