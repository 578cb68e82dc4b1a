"""Epson printers that are driven dot by dot, in ESC/P2."""

import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.core.printing import BLACK_HEADS, PrintRecipe, has_two_black_heads
from devicelab.jobs.encoding import ahead
from devicelab.jobs.resampling import resampled
from devicelab.jobs.tickets import Ticket, write_ticket
from devicelab.lab.events import Resumed
from devicelab.lab.records import RunSettings
from devicelab.rig.blacks import black_diagnosis, require_black
from devicelab.rig.operator import Call, Task
from devicelab.rig.printer import Raster, SheetPrinter
from devicelab.rig.sections import Rig
from devicelab.rig.station import Diagnosis, Station
from drivers.escp2.printers import Printer, printer_named
from drivers.escp2.screens import halftoner_for
from drivers.escp2.weave import feed_rows
from drivers.escp2.writer import encode_page
from drivers.halftone import Halftoner
from drivers.halftone.bands import LARGEST_VALUE, Dots, Values
from drivers.modes import InkAmounts
from drivers.pages import Page, PrintArea
from drivers.printer_status.stall import Stall
from drivers.printer_status.status import PrinterStatus
from drivers.transports import Transport
from drivers.transports.file import FileTransport
from targets.nozzles import NozzlePattern
from targets.render import DotGrid
from targets.tiles import with_tiles

_CHUNK_BYTES = 1 << 16
_CONVERTED_CHANNELS = ("K", "C", "M", "Y", "LC", "LM")
_LOW_INK_PERCENT = 10
_HIDDEN_NOZZLES = 64  # assumed of a printer that weaves by itself, and to take the rows in turn
_NOZZLE_STEP_SOLIDS = 1.5  # every third dot, where half of all make a solid


class Escp2Printer(SheetPrinter):
    job_suffix = ".prn"

    def __init__(self, model: str, mode: str | None = None) -> None:
        self.described = printer_named(model).in_mode(mode)
        self.name, self.mode = self.described.name, self.described.mode

    @property
    def modes(self) -> tuple[str, ...]:
        return self.described.modes

    def in_mode(self, name: str | None) -> "Escp2Printer":
        return Escp2Printer(self.described.source, name)

    def usual_mode(self, paper_kind: str) -> str | None:
        return self.described.usual_mode(paper_kind) if paper_kind in self.amounts else None

    @property
    def usual_halftone(self) -> str:
        return self.described.usual_halftone

    @property
    def has_one_dot_size(self) -> bool:
        return self.described.dot_mode.bits == 1 and not self.described.experimental_dot_mode

    @property
    def usual_inks(self) -> tuple[str, ...] | None:
        """Return the maker's inks, except where those are the six that people convert."""
        if self.mode.channels == _CONVERTED_CHANNELS:
            return None
        return tuple("K" if each in BLACK_HEADS.values() else each for each in self.mode.channels)

    @property
    def has_two_blacks(self) -> bool:
        return self.shares_black_head or has_two_black_heads(self.mode.channels)

    @property
    def shares_black_head(self) -> bool:
        """Return whether one head takes either black, as in all printers with three greys."""
        return self.described.switches_black or "LLK" in self.mode.channels

    @property
    def amounts(self) -> Mapping[str, InkAmounts]:
        return {kind.name: kind.amounts for kind in self.described.setup.paper_kinds}

    def print_area(self, page: Page, station: Station | None = None) -> PrintArea:
        """Return the area in square dots of the mode's rows, as rasters have them."""
        area, dpi = self.described.print_area(page), self.mode.dpi
        across = area.across_dpi
        columns = range(-(-area.columns.start * dpi // across), area.columns.stop * dpi // across)
        return PrintArea(page, dpi, columns, area.rows)

    def with_dots(self, recipe: PrintRecipe, inks: int) -> PrintRecipe:
        has_sizes = self.described.dot_mode.bits == 2 or recipe.halftone == "multilevel"
        recipe = replace(recipe, variable_dots=has_sizes)
        settings = self._halftoner(recipe, columns=1, inks=inks, seed=0).settings
        return replace(recipe, halftone_settings=json.dumps(settings, sort_keys=True))

    def describe_job(self, job: Path, settings: RunSettings) -> None:
        write_ticket(job, Ticket(self.described.source, inks_by_head(settings)))

    @property
    def nozzle_pattern(self) -> NozzlePattern:
        """Return the nozzle pattern that suits this printer's head.

        Its dots are at the odd step that gives most nearly the usual share of a solid's ink.
        """
        head, solid = self.described, max(each.solid for each in self.amounts.values())
        step = min(range(1, 16, 2), key=lambda each: abs(each * solid - _NOZZLE_STEP_SOLIDS))
        if head.printer_weaves:
            return NozzlePattern(_HIDDEN_NOZZLES, _HIDDEN_NOZZLES, step)
        feed = feed_rows(nozzles=head.nozzles, pitch=head.pitch, passes=head.passes)
        return NozzlePattern(feed, feed * head.passes, step)

    def corrected_offsets(self, too_low_mm: Mapping[int, float]) -> list[int]:
        described = self.described.in_mode(self.modes[0])
        rows = [
            offset - round(too_low_mm.get(head, 0) * described.mode.dots_per_mm)
            for head, offset in enumerate(described.head_offsets)
        ]
        return [each - min(rows) for each in rows]  # none may be negative

    def halftoning(
        self, recipe: PrintRecipe, columns: int, inks: int, seed: int
    ) -> Callable[[Values], Dots]:
        """Return a function from successive bands of ink to the dots of all heads."""
        heads = [*recipe.heads_of(inks), *(head for head, _ in recipe.held)]
        held = np.array([round(value * LARGEST_VALUE) for _, value in recipe.held], np.uint16)
        screen, count = self._halftoner(recipe, columns, len(heads), seed), len(self.mode.channels)

        def dots(band: Values) -> Dots:
            if recipe.held:
                band = np.dstack([band, np.broadcast_to(held, (*band.shape[:2], len(held)))])
            inked = screen.dots(band)
            if heads == list(range(len(heads))):
                spare = [(0, 0), (0, 0), (0, count - len(heads))]
                return np.pad(inked, spare) if len(heads) < count else inked
            every = np.zeros((*inked.shape[:2], count), np.uint8)
            every[..., heads] = inked
            return every

        return dots

    def render(
        self, raster: Raster, settings: RunSettings, job: Path, *, switch_to: str | None = None
    ) -> None:
        """Write the job, with a thread each to make the bands, halftone them and pack the dots."""
        recipe, artwork = settings.recipe, raster.artwork
        area, inks = self.described.print_area(raster.page), len(settings.space)
        down, across = self.mode.dpi / raster.dpi, self.mode.across_dpi / raster.dpi
        rows, columns = round(raster.size_dots[0] * down), round(raster.size_dots[1] * across)
        bands = raster.bands
        if (rows, columns) != raster.size_dots:
            bands = resampled(bands, raster.size_dots, (rows, columns))
        left, top = area.columns.start, area.rows.start
        if raster.corner_dots:
            left, top = round(raster.corner_dots[0] * across), round(raster.corner_dots[1] * down)
        screen = self.halftoning(recipe, columns, inks, artwork.code if artwork else 0)
        with ThreadPoolExecutor(1) as making, ThreadPoolExecutor(1) as screening:
            dots = ahead(screening, map(screen, ahead(making, bands)))
            if artwork:
                grid = DotGrid(artwork, across, recipe.heads_of(inks))
                dots = self.nozzle_pattern.drawn_on(with_tiles(dots, grid), grid)
            chunks = encode_page(
                dots,
                self._driven(recipe),
                raster.page,
                left_dots=left - area.columns.start,
                top_dots=top,
                paper_kind=settings.paper_kind,
                bidirectional=recipe.bidirectional,
                black=switch_to,
            )
            with atomic_write(job) as file:
                file.writelines(chunks)

    def send(
        self, station: Station, job: Path, title: str, on_start: Callable[[], None]
    ) -> Path | None:
        self._require_black(station, will_print=True)
        return self.transmit(station, job, title, on_start)

    def transmit(
        self, station: Station, job: Path, title: str, on_start: Callable[[], None]
    ) -> Path | None:
        """Send the job, whichever black is in the head."""
        log, stalled = station.log, False

        def on_stall(stall: Stall) -> None:
            """Warn of a stall, and call the operator if it needs one.

            The job waits, terminal or not, as giving up would cost the sheet.
            """
            nonlocal stalled
            log.warn(stall.kind, stall.text)
            if stall.kind != "short-write":
                stalled, call = True, Call(Task.SEE_TO_PRINTER, stall.text)
                log.summon(call)
                station.devices.operator.alert(call)

        def chunks(show: Callable[[float], None]) -> Iterator[bytes]:
            nonlocal stalled
            with job.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
                    if stalled:
                        stalled = False
                        log.record(Resumed())
                    show(file.tell())

        with station.devices.open_printer(on_stall) as transport:
            self._wait_until_ready(station, transport)
            on_start()
            with log.watcher.bar(f"Printing {title}", job.stat().st_size) as show:
                transport.send(job.stem, chunks(show))
            return transport.written[-1] if isinstance(transport, FileTransport) else None

    def try_out(self, station: Station) -> None:
        self._require_black(station, will_print=False)
        with station.devices.open_printer(None):
            pass

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        if self.shares_black_head:
            yield black_diagnosis(station)
        with station.devices.open_printer(None) as transport:
            status = transport.status()
        if status is None:
            yield Diagnosis("printer", "It can be reached. No status comes back this way.")
            return
        name = status.identity.model if status.identity else None
        if wrong := _wrong_printer_text(status, station.rig):
            yield Diagnosis("printer", wrong, True)
        elif status.problem:
            yield Diagnosis("printer", status.problem.text, True)
        else:
            yield Diagnosis("printer", f"{name or 'It'} is {status.state or 'ready'}.")
        yield from (Diagnosis("printer", f"It warns: {warning}.") for warning in status.warnings)
        yield from _ink_levels(status)

    def _wait_until_ready(self, station: Station, transport: Transport) -> None:
        def problem() -> Stall | None:
            status = transport.status()
            if wrong := _wrong_printer_text(status, station.rig):
                raise DevicelabError(f"{wrong} Nothing was printed.")
            return status.problem if status else None

        # Asked once: some printers go on showing an old error until they are given a job.
        if stall := problem():
            station.log.warn(stall.kind, stall.text)
            station.call_operator(Call(Task.SEE_TO_PRINTER, stall.text), lambda: problem() is None)

    def _require_black(self, station: Station, *, will_print: bool) -> None:
        if self.shares_black_head:
            require_black(station, can_switch=self.described.switches_black, will_print=will_print)

    def _driven(self, recipe: PrintRecipe) -> Printer:
        return self.described.with_variable_dots() if recipe.variable_dots else self.described

    def _halftoner(self, recipe: PrintRecipe, columns: int, inks: int, seed: int) -> Halftoner:
        printer, scale = self._driven(recipe), recipe.full_scale
        return halftoner_for(printer, recipe.halftone, columns, inks, full_scale=scale, seed=seed)


def inks_by_head(settings: RunSettings) -> tuple[str, ...]:
    """Return the ink in each head up to the last in use. One outside the model has its own name."""
    names = settings.space.names or ()
    own = dict(zip(settings.recipe.heads_of(len(names)), names, strict=True))
    used = [*own, *(head for head, _ in settings.recipe.held)]
    channels = settings.mode.channels[: max(used, default=-1) + 1]
    return tuple(own.get(head, channel) for head, channel in enumerate(channels))


def _wrong_printer_text(status: PrinterStatus | None, rig: Rig) -> str | None:
    printer = printer_named(rig.printer.model)
    if not (status and status.identity and printer.usb_models) or status.identity.is_a(printer):
        return None
    return (
        f"The printer is a {status.identity.model}, but the rig file says {printer.title}. "
        "Correct `model` or `address` there."
    )


def _ink_levels(status: PrinterStatus) -> Iterator[Diagnosis]:
    if not status.ink_percent:
        return
    levels = ", ".join(
        f"{head} {'unreadable' if percent is None else f'{percent} %'}"
        for head, percent in status.ink_percent.items()
    )
    low = any((percent or 0) < _LOW_INK_PERCENT for percent in status.ink_percent.values())
    advice = " Look at the low ones; a refilled cartridge may hold more." if low else ""
    yield Diagnosis("ink", f"By the printer's estimate: {levels}.{advice}")
