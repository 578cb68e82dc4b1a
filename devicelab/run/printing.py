"""Printing a run's sheets, each exactly once."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devicelab.core.errors import OperatorNeeded
from devicelab.core.files import atomic_write
from devicelab.core.printing import PrintRecipe
from devicelab.lab.folder import Lab
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.records import Run, Settings, Sheet, Step
from devicelab.run.people import Call, Task
from devicelab.run.sheets import artwork_of, replacement_for, title_of
from devicelab.run.work import Work
from drivers.escp2.printers import HEADS, PAGES, printer_named
from drivers.escp2.writer import encode_page
from drivers.halftone import halftoner
from drivers.transports import Stall
from drivers.transports.file import FileTransport
from targets.render import Artwork

_CHUNK_BYTES = 1 << 16

Dots = NDArray[np.uint8]


def print_sheets(work: Work) -> None:
    """Print all that is not printed, so that the sheets dry together."""
    _settle_doubts(work)
    while sheets := live_sheets(work.journal, work.run, short_of=Step.PRINT_STARTED):
        for sheet in sheets:
            _print(work, sheet)
        _settle_doubts(work)


def spoil(lab: Lab, run: Run, sheet: Sheet, reason: str) -> Sheet:
    """Give a sheet up, and plan another in its place. Its readings are kept but not used."""
    replacement = replacement_for(lab, run, sheet)
    with lab.journal.transaction():
        lab.journal.add_event(run.number, Step.SPOILED, sheet.number, reason=reason)
        for reading in lab.journal.readings(sheet.number):
            if reading.spot.patch and not reading.rejected:
                lab.journal.reject(reading, "its sheet was spoiled")
        lab.journal.add_sheet(replacement)
    return replacement


def job_sha256_of(work: Work, sheet: Sheet) -> str | None:
    started = work.journal.last_event(work.run.number, Step.PRINT_STARTED, sheet.number)
    return None if started is None else str(started.detail["job_sha256"])


def halftoning(
    recipe: PrintRecipe, columns: int, inks: int, seed: int
) -> Callable[[NDArray[np.uint16]], Dots]:
    """A function from successive bands of ink to the dots of all six heads."""
    screen = halftoner(recipe.halftone, columns, inks, full_scale=recipe.full_scale, seed=seed)

    def dots(band: NDArray[np.uint16]) -> Dots:
        inked = screen.dots(band)
        return (
            inked if inks == len(HEADS) else np.pad(inked, [(0, 0), (0, 0), (0, len(HEADS) - inks)])
        )

    return dots


def job_of(artwork: Artwork, settings: Settings) -> Iterator[bytes]:
    """The ESC/P2 bytes that put the artwork on the centre of the page."""
    printer, page = printer_named(settings.recipe.printer), PAGES[settings.page]
    dots = halftoning(settings.recipe, artwork.size_dots[0], len(settings.space), artwork.code)
    centre_x, centre_y = artwork.centre_dots
    return encode_page(
        map(dots, artwork.bands()),
        printer,
        page,
        left_dots=page.width_dots // 2 - centre_x - printer.left_margin_dots,
        top_dots=page.length_dots // 2 - centre_y,
        paper_kind=settings.paper_kind,
    )


def _print(work: Work, sheet: Sheet) -> None:
    # The job is made whole first: a fault in making it must not cost a sheet.
    job = work.lab.output_path(f"jobs/sheet-{sheet.number:03}.prn")
    work.watcher.say(f"Halftoning {title_of(sheet)}.")
    digest = hashlib.sha256()
    with atomic_write(job) as file:
        for chunk in job_of(artwork_of(work.lab, work.run, sheet), work.run.settings):
            digest.update(chunk)
            file.write(chunk)

    def on_stall(stall: Stall) -> None:
        work.warn(stall.kind, stall.text)

    with work.devices.open_printer(on_stall) as printer:
        work.record(
            Step.PRINT_STARTED,
            sheet,
            job_sha256=digest.hexdigest(),
            fills=work.journal.current_fills(),
            settings=asdict(work.run.settings),
        )
        with work.watcher.bar(f"Printing {title_of(sheet)}", job.stat().st_size) as show:
            printer.send(job.stem, _chunks(job, show))
        if isinstance(printer, FileTransport):
            work.record(Step.JOB_WRITTEN, sheet, path=str(printer.written[-1]))
        else:
            work.record(Step.PRINTED, sheet, evidence="the printer took the whole job")


def _chunks(job: Path, show: Callable[[float], None]) -> Iterator[bytes]:
    with job.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
            show(file.tell())


def _settle_doubts(work: Work) -> None:
    """Ask about each sheet whose job was cut off or went to a file.

    With nobody to ask, the run stops once with the question. Running it again says yes, and the
    table then looks: it takes no sheet that lacks a corner mark.
    """
    started = sheets_at(work.journal, work.run, Step.PRINT_STARTED)
    queried = sheets_at(work.journal, work.run, Step.PRINT_QUERIED)
    unanswered = {}
    for sheet in live_sheets(work.journal, work.run, short_of=Step.PRINTED):
        if sheet.number not in started:
            continue
        situation = _situation(work, sheet)
        call = Call(
            Task.JUDGE_PRINT,
            f"{situation} Is {title_of(sheet)} printed whole, with a black square in each corner?",
            job_sha256_of(work, sheet),
        )
        work.record(Step.WAITING, sheet, task=call.task, text=call.text)
        whole = work.devices.operator.answer(call)
        if whole is None and sheet.number not in queried:
            unanswered[sheet.number] = situation
        elif whole is False:
            replacement = spoil(work.lab, work.run, sheet, "it did not come out whole")
            work.warn(
                "sheet-spoiled",
                f"Throw away what there is of {title_of(sheet)}; {title_of(replacement)} "
                "takes its place.",
            )
        else:
            evidence = "the operator said so" if whole else "the operator resumed the run"
            work.record(Step.PRINTED, sheet, evidence=evidence)
    if unanswered:
        _stop_with_question(work, unanswered)


def _situation(work: Work, sheet: Sheet) -> str:
    written = work.journal.last_event(work.run.number, Step.JOB_WRITTEN, sheet.number)
    if written:
        return f"Send {written.detail['path']} to the printer unchanged, for sheet {sheet.number}."
    return (
        f"The job of sheet {sheet.number} was cut off. If the printer still holds the paper, "
        "switch it off and on."
    )


def _stop_with_question(work: Work, situations: dict[int, str]) -> None:
    text = (
        f"{' '.join(situations.values())} Once each sheet is printed whole, run the same command "
        "again. For one that is not, add --reprint and its number."
    )
    with work.journal.transaction():
        for number in situations:
            work.journal.add_event(work.run.number, Step.PRINT_QUERIED, number)
        work.record(Step.WAITING, task=Task.JUDGE_PRINT, text=text)
    raise OperatorNeeded(text)
