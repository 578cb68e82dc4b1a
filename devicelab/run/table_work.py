"""Getting each sheet onto the table and measured, through whatever goes wrong on the way."""

from contextlib import ExitStack, suppress

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.records import Sheet, Step
from devicelab.run.bench import Bench, Disturbed, Unreadable
from devicelab.run.connection import connected_table
from devicelab.run.drying import wait_until_dry
from devicelab.run.patch_reading import PatchReader
from devicelab.run.people import Call, Task
from devicelab.run.printing import job_sha256_of
from devicelab.run.registration import SheetNotFound, Sighting, pin_down, sight_sheet
from devicelab.run.sheet_measuring import measure_sheet
from devicelab.run.sheets import title_of
from devicelab.run.work import Work
from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.abilities import Trouble
from drivers.instruments.errors import OutOfReach, PaperReleased, TableOffline
from targets.code import code_text

_MOST_SETBACKS = 6  # in a row, with no patch gained
_RECONNECT_PATIENCE_S = 600.0
_RECONNECT_PAUSE_S = 5.0
_ALREADY_MEASURED = "already-measured"


class TableWork:
    def __init__(self, work: Work, *, may_be_laid: bool) -> None:
        """`may_be_laid`: a sheet may be on the table already, so look before asking for one."""
        self._work = work
        self._may_be_laid = may_be_laid
        self._just_laid = False
        self._complaint = ""
        self._connection = ExitStack()
        self._bench: Bench | None = None

    def measure_all(self) -> None:
        work = self._work
        setbacks, best = 0, -1
        try:
            while sheets := live_sheets(work.journal, work.run, short_of=Step.MEASURED):
                try:
                    self._measure_one_of(sheets)
                except (SheetNotFound, Disturbed, Unreadable, DeviceError) as setback:
                    measured = work.journal.totals()["patches_measured"]
                    setbacks, best = (1 if measured > best else setbacks + 1), max(best, measured)
                    if setbacks > _MOST_SETBACKS:
                        raise _giving_up(setback, sheets[0]) from setback
                    self._recover_from(setback)
        finally:
            self._park()
            self._disconnect()

    def _measure_one_of(self, sheets: list[Sheet]) -> None:
        work = self._work
        bench = self._bench or self._connect()
        if not self._may_be_laid:
            self._ask_for(bench, sheets[0])
        wait_until_dry(work, sheets)
        bench.table.hold_paper()
        bench.calibrate()
        work.watcher.say("Finding the sheet.")
        sheet, sighting = self._find(bench, sheets)
        self._just_laid = False
        placement = sighting.placement
        work.record(
            Step.LOCATED,
            sheet,
            centre_mm=placement.centre_mm.tolist(),
            axes=placement.axes.tolist(),
        )
        printed_at = sheets_at(work.journal, work.run, Step.PRINTED)[sheet.number]
        measure_sheet(PatchReader(bench, sheet, sighting, printed_at))
        self._may_be_laid = False

    def _ask_for(self, bench: Bench, sheet: Sheet) -> None:
        bench.table.park()
        bench.table.enter_pressed()  # forget a press from before the question
        text = (
            f"{self._complaint}Lay {title_of(sheet)} face up on the table, long side along the "
            "rail, with its large black square on the centre of travel."
        )
        call = Call(Task.LAY_SHEET, text, job_sha256_of(self._work, sheet))
        self._work.call_operator(call, bench.table.enter_pressed)
        self._may_be_laid, self._just_laid, self._complaint = True, True, ""

    def _find(self, bench: Bench, sheets: list[Sheet]) -> tuple[Sheet, Sighting]:
        travel_mm = np.array(bench.table.travel_mm)
        sighting = self._sight(bench, travel_mm / 2)
        sheet = next((sheet for sheet in sheets if sheet.code == sighting.code), None)
        if sheet is None:
            raise self._not_wanted(sighting.code)
        sighting = pin_down(sighting, sheet.grid)
        spots_mm = sighting.placement.to_table([cell.centre_mm for cell in sheet.patches])
        if (spots_mm < 0).any() or (spots_mm > travel_mm).any():
            raise SheetNotFound("off-centre", "Part of the sheet is out of the table's reach.")
        return sheet, sighting

    def _sight(self, bench: Bench, centre_of_travel_mm: Floats) -> Sighting:
        # A sheet that slipped may have left the centre of travel, but is near to where it was.
        last = self._work.journal.last_event(self._work.run.number, Step.LOCATED)
        if last and not self._just_laid:
            with suppress(SheetNotFound):
                return sight_sheet(bench.luminance, last.detail["centre_mm"])
        return sight_sheet(bench.luminance, centre_of_travel_mm)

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
        work = self._work
        match setback:
            case SheetNotFound(kind=kind):
                if self._just_laid or kind not in ("no-sheet", _ALREADY_MEASURED):
                    work.warn("wrong-sheet" if kind == _ALREADY_MEASURED else kind, str(setback))
                    self._complaint = f"{setback} "
                self._may_be_laid = False
            case OutOfReach():
                self._recover_from(SheetNotFound("off-centre", str(setback)))
            case Disturbed(kind=kind, task=task):
                work.warn(kind, str(setback))
                if task:
                    work.call_operator(Call(task, str(setback)))
            case PaperReleased():
                work.warn("paper-released", "The paper hold dropped; finding the sheet again.")
                self._disconnect()
            case LinkLost():
                self._reconnect(setback)
            case NeedsAttention():
                kind = "table-offline" if isinstance(setback, TableOffline) else "instrument"
                work.warn(kind, str(setback))
                work.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(setback)))
                self._disconnect()
            case Unreadable():
                work.warn("misread", f"{setback} Resetting the instrument.")
                self._disconnect()
            case _:
                raise setback

    def _reconnect(self, loss: LinkLost) -> None:
        work, clock = self._work, self._work.devices.clock
        work.watcher.say(f"{loss} Trying to reach it again.")
        deadline = clock.now() + _RECONNECT_PATIENCE_S
        while True:
            self._disconnect()
            try:
                self._connect()
                break
            except LinkLost as error:
                if clock.now() > deadline:
                    work.warn("unplug", str(error))
                    work.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(error)))
                    return
                clock.sleep(_RECONNECT_PAUSE_S)
        work.warn("unplug", "The line to the instrument was lost and is back.")

    def _connect(self) -> Bench:
        work = self._work

        def on_trouble(trouble: Trouble) -> None:
            work.warn(trouble.kind, trouble.text)

        wire_log = work.lab.output_path(f"logs/run-{work.run.number:03}-wire.txt")
        connection = connected_table(work.devices, on_trouble, wire_log)
        self._bench = Bench(work, *self._connection.enter_context(connection))
        return self._bench

    def _disconnect(self) -> None:
        self._bench = None
        self._connection.close()

    def _park(self) -> None:
        if self._bench:
            with suppress(DeviceError):  # a dead link must not hide the first error
                self._bench.table.park()


def _giving_up(setback: Exception, sheet: Sheet) -> OperatorNeeded:
    return OperatorNeeded(
        f"Measuring keeps failing. {setback} Put that right and run the same command again. "
        f"If {title_of(sheet)} is lost or damaged, add --reprint {sheet.number}."
    )
