"""The simulated printer. It knows a job only by its bytes."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Self

from devicelab.sim.clock import VirtualClock
from devicelab.sim.faults import Faults
from devicelab.sim.printing.heads import Heads
from devicelab.sim.tray import Sheet, Tray
from drivers.escp2.printers import Printer
from drivers.escp2.reader import JobReader, PageEnd, Raster

FEED_S = 12.0  # taking a sheet in and ejecting it
ROW_S = 0.035  # some four and a half minutes for a full Letter page


class SimulatedPrinter:
    def __init__(
        self, printer: Printer, inks: Sequence[str], tray: Tray, clock: VirtualClock, faults: Faults
    ) -> None:
        self._inks = inks
        self._faults = faults
        self._printer = printer
        self._tray = tray
        self._clock = clock

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """There is no link to close."""

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Print one job. Its name does not reach the paper."""
        digest = hashlib.sha256()
        reader = JobReader(self._printer)
        heads = Heads(self._printer, self._inks, self._faults)

        def events() -> Iterator[Raster | PageEnd]:
            for chunk in chunks:
                digest.update(chunk)
                for event in reader.events(chunk):
                    fired = (
                        isinstance(event, Raster) and reader.page and heads.fire(event, reader.page)
                    )
                    yield fired or event
            reader.finish()

        for sheet in list(self._print_pages(events())):
            self._tray.record(replace(sheet, whole=True, job_sha256=digest.hexdigest()))

    def _print_pages(self, events: Iterable[Raster | PageEnd]) -> Iterator[Sheet]:
        from devicelab.sim.dots import FreshDots  # loads numba

        sheet, dots, rows = None, FreshDots(), set[int]()
        for event in events:
            sheet = sheet or self._tray.take_in()
            if isinstance(event, Raster):
                dots.place(event)
                rows.update(range(event.y, event.y + len(event.codes) * event.y_step, event.y_step))
                continue
            dots.write(self._tray.dots_path(sheet.number))
            self._clock.sleep(FEED_S + ROW_S * len(rows))
            yield replace(
                sheet,
                width_dots=event.page.width_dots,
                length_dots=event.page.length_dots,
                printed_at_s=self._clock.now(),
            )
            sheet, dots, rows = None, FreshDots(), set()
