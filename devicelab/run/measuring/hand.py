"""Guiding a person over each sheet with a hand instrument."""

from collections.abc import Iterator
from contextlib import contextmanager

from devicelab.lab.records import Sheet, Step
from devicelab.run.finding.registration import SheetNotFound
from devicelab.run.measuring.connection import connected_at
from devicelab.run.measuring.drying import wait_until_dry
from devicelab.run.measuring.hand_bench import GuidedBench
from devicelab.run.measuring.laid_sheet import LaidSheet
from devicelab.run.measuring.session import Session
from devicelab.run.measuring.sheet import measure_sheet
from devicelab.run.people import Call, Task
from devicelab.run.printing.sending import job_sha256_of
from devicelab.run.printing.sheets import title_of
from drivers.instruments.catalogue import HAND_READERS


class HandSession(Session[GuidedBench]):
    _in_front: int | None = None  # the sheet that the operator has

    @contextmanager
    def _open_bench(self) -> Iterator[GuidedBench]:
        with connected_at(self._work, HAND_READERS[self._work.instrument]) as connection:
            yield GuidedBench(self._work, *connection)

    def _measure_one_of(self, bench: GuidedBench, sheets: list[Sheet]) -> None:
        work, sheet = self._work, sheets[0]
        wait_until_dry(work, sheet)
        if self._in_front != sheet.number:
            text = (
                f"Lay {title_of(sheet)} on a {work.backing} backing, to measure it by hand. "
                "A patch is named by the letter of its column and the number of its row."
            )
            call = Call(Task.LAY_SHEET, text, job_sha256_of(work, sheet))
            work.summon(call)
            work.prompt(call)
            self._in_front = sheet.number
        work.record(Step.LOCATED, sheet)
        bench.guide_over(sheet)
        measure_sheet(LaidSheet(work, bench, sheet, sighting=None))

    def _recover_from(self, setback: Exception) -> None:
        if not isinstance(setback, SheetNotFound):
            super()._recover_from(setback)
            return
        self._work.warn(setback.kind, str(setback))
        self._in_front = None
