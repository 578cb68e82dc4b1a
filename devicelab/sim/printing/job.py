"""One job on its way to paper."""

import hashlib
from dataclasses import replace

from devicelab.sim.printing.engine import Engine, SheetInPrinter
from devicelab.sim.tray import Sheet
from drivers.escp2.reader import JobReader, Raster


class Job:
    """A job being printed. Its methods raise `JobError` at bytes that the printer cannot follow."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._digest = hashlib.sha256()
        self._reader = JobReader(engine.printer)
        self._sheet: SheetInPrinter | None = None
        self._ejected: list[Sheet] = []

    def feed(self, data: bytes) -> None:
        self._digest.update(data)
        for event in self._reader.events(data):
            if self._sheet is None:
                self._engine.switch_black(self._reader.black)
                self._sheet = SheetInPrinter(self._engine, self._reader.printer)
            if isinstance(event, Raster):
                assert self._reader.page is not None
                self._sheet.print(event, self._reader.page)
            else:
                self._ejected.append(self._sheet.eject(event.page))
                self._sheet = None

    def finish(self) -> None:
        """Record the sheets that have come out as whole, under the hash of the bytes so far."""
        self._reader.finish()
        for sheet in self._ejected:
            self._engine.tray.record(
                replace(sheet, whole=True, job_sha256=self._digest.hexdigest())
            )
