"""Printing a run's sheets, each exactly once."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.core.files import atomic_write
from devicelab.lab.folder import Lab
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.recipes import printer_of
from devicelab.lab.records import Run, Sheet, Step
from devicelab.lab.rig import Rig
from devicelab.run.people import Call, Task
from devicelab.run.printing.doubts import leave_to_the_sheet, reprint_text
from devicelab.run.printing.recipes import job_of, nozzle_pattern
from devicelab.run.printing.sheets import artwork_of, replacement_for, title_of
from devicelab.run.work import Station, Work
from drivers.escp2.printers import printer_named
from drivers.transports import PrinterStatus, Stall, Transport
from drivers.transports.file import FileTransport

_CHUNK_BYTES = 1 << 16


def print_sheets(work: Work) -> int:
    """Print all that is not printed, so that the sheets dry together. Returns how many."""
    _settle_doubts(work)
    _ask_for_the_paper(work)
    printed = 0
    while sheets := live_sheets(work.journal, work.run, short_of=Step.PRINT_STARTED):
        for sheet in sheets:
            _print(work, sheet)
        printed += len(sheets)
        _settle_doubts(work)
    return printed


def _ask_for_the_paper(work: Work) -> None:
    """With nobody at the keyboard, the command's `--paper` is taken as their word that it is in."""
    journal, paper = work.journal, work.run.settings.recipe.paper
    printed = (
        run for run in journal.runs()[::-1] if journal.events(run.number, Step.PRINT_STARTED)
    )
    last = next(printed, work.run).settings.recipe.paper
    if last != paper and live_sheets(journal, work.run, short_of=Step.PRINT_STARTED):
        text = f"The last sheet was on the paper {last!r}. Load the paper {paper!r}."
        if not work.devices.operator.attend(Call(Task.SEE_TO_PRINTER, text), None):
            work.watcher.say(f"Printing on the paper {paper!r}; the last sheet was on {last!r}.")


def spoil(lab: Lab, run: Run, sheet: Sheet, reason: str) -> Sheet:
    """Give a sheet up, and plan another in its place. Its readings are kept but not used."""
    replacement = replacement_for(lab, run, sheet)
    with lab.journal.transaction():
        lab.journal.add_event(run.number, Step.SPOILED, sheet.number, reason=reason)
        lab.journal.reject_sheet(sheet.number, "its sheet was spoiled")
        lab.journal.add_sheet(replacement)
    return replacement


def job_sha256_of(work: Work, sheet: Sheet) -> str | None:
    started = work.journal.last_event(work.run.number, Step.PRINT_STARTED, sheet.number)
    return None if started is None else str(started.detail["job_sha256"])


def _written_job(work: Work, sheet: Sheet) -> Path:
    """An earlier try may have left a job. It is used if it is the same, and kept if not."""
    stem = f"sheet-{sheet.number:03}"
    job = work.lab.free_path(f"jobs/{stem}.prn")
    earlier = {_sha256_of(path): path for path in job.parent.glob(f"{stem}.*prn")}
    work.watcher.say(f"Halftoning {title_of(sheet)}.")
    with atomic_write(job) as file:
        for chunk in job_of(artwork_of(work.lab, work.run, sheet), work.run.settings, work.rig):
            file.write(chunk)
    if twin := earlier.get(_sha256_of(job)):
        job.unlink()
    return twin or job


def _sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _print(work: Work, sheet: Sheet) -> None:
    job = _written_job(work, sheet)  # whole first: a fault in making it must not cost a sheet
    stalled = False

    def on_stall(stall: Stall) -> None:
        """The job waits for the operator, terminal or not: giving it up would cost the sheet."""
        nonlocal stalled
        work.warn(stall.kind, stall.text)
        if stall.kind != "short-write":
            stalled, call = True, Call(Task.SEE_TO_PRINTER, stall.text)
            work.summon(call)
            work.devices.operator.alert(call)

    def on_progress(sent_bytes: float) -> None:
        nonlocal stalled
        if stalled:
            stalled = False
            work.record(Step.RESUMED)
        show(sent_bytes)

    with work.devices.open_printer(on_stall) as printer:
        wait_until_ready(work, printer)
        work.record(
            Step.PRINT_STARTED,
            sheet,
            job_sha256=_sha256_of(job),
            fills=work.journal.current_fills(),
            settings=asdict(work.run.settings),
            nozzle_pattern=asdict(nozzle_pattern(printer_of(work.run.settings.recipe, work.rig))),
        )
        with work.watcher.bar(f"Printing {title_of(sheet)}", job.stat().st_size) as show:
            printer.send(job.stem, job_chunks(job, on_progress))
        if isinstance(printer, FileTransport):
            work.record(Step.JOB_WRITTEN, sheet, path=str(printer.written[-1]))
        else:
            work.record(Step.PRINTED, sheet, evidence="the printer took the whole job")


def wrong_printer_text(status: PrinterStatus | None, rig: Rig) -> str | None:
    printer = printer_named(rig.printer.model)
    if not (status and status.identity and printer.usb_models) or status.identity.is_a(printer):
        return None
    return (
        f"The printer is a {status.identity.model}, but the rig file says {printer.title}. "
        "Correct `model` or `address` there."
    )


@contextmanager
def ready_printer(station: Station) -> Iterator[Transport]:
    """For a job outside any run, whose stalls are told but not recorded."""

    def on_stall(stall: Stall) -> None:
        station.watcher.warn(stall.text)
        if stall.kind != "short-write":
            station.devices.operator.alert(Call(Task.SEE_TO_PRINTER, stall.text))

    with station.devices.open_printer(on_stall) as printer:
        wait_until_ready(station, printer)
        yield printer


def wait_until_ready(station: Station, printer: Transport) -> None:
    def problem() -> Stall | None:
        status = printer.status()
        if wrong := wrong_printer_text(status, station.rig):
            raise DevicelabError(f"{wrong} Nothing was printed.")
        return status.problem if status else None

    # Asked once: some printers go on showing an old error until they are given a job.
    if stall := problem():
        station.warn(stall.kind, stall.text)
        station.call_operator(Call(Task.SEE_TO_PRINTER, stall.text), lambda: problem() is None)


def job_chunks(job: Path, show: Callable[[float], None]) -> Iterator[bytes]:
    with job.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
            show(file.tell())


def _settle_doubts(work: Work) -> None:
    """Ask about each sheet whose job was cut off or went to a file.

    With nobody to ask, the run stops once with the question. After that, the sheet decides.
    """
    started = sheets_at(work.journal, work.run, Step.PRINT_STARTED)
    unanswered = []
    for sheet in live_sheets(work.journal, work.run, short_of=Step.PRINTED):
        if sheet.number not in started:
            continue
        situation = _situation(work, sheet)
        call = Call(
            Task.JUDGE_PRINT,
            f"{situation} Is {title_of(sheet)} printed whole, with a black square in each corner?",
            job_sha256_of(work, sheet),
        )
        work.summon(call)
        whole = work.devices.operator.answer(call)
        if whole is None:
            if not leave_to_the_sheet(work, sheet):
                unanswered.append(f"{situation} {reprint_text(work, sheet)}")
        elif whole:
            work.record(Step.PRINTED, sheet, evidence="the operator said so")
        else:
            replacement = spoil(work.lab, work.run, sheet, "it did not come out whole")
            work.warn(
                "sheet-spoiled",
                f"Throw away what there is of {title_of(sheet)}; {title_of(replacement)} "
                "takes its place.",
            )
    if unanswered:
        raise OperatorNeeded(
            f"{' '.join(unanswered)} Otherwise run the same command again once the printer has "
            "finished, and the instrument will see whether each sheet is whole."
        )


def _situation(work: Work, sheet: Sheet) -> str:
    written = work.journal.last_event(work.run.number, Step.JOB_WRITTEN, sheet.number)
    if written:
        return f"Send {written.detail['path']} to the printer unchanged, for sheet {sheet.number}."
    return (
        f"The job of sheet {sheet.number} was cut off. If the printer still holds the paper, "
        "switch it off and on."
    )
