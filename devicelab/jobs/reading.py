"""Job files to dots and listings, with errors that name the file and the cure."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.dots_tiff import write_dots_tiff
from drivers.escp2.census import Census, HeadDots
from drivers.escp2.errors import JobError
from drivers.escp2.listing import Entry, list_job, split_any_job
from drivers.escp2.printers import Printer, printer_named, printer_names
from drivers.escp2.reader import OLD_RASTER, JobReader
from drivers.escp2.strips import DecodedPage, read_pages

MAX_PAGES = 32  # a blank page is one byte of a job and a megabyte of a TIFF

_CHUNK_BYTES = 1 << 20
_BIG_JOB_BYTES = 500_000_000  # its dots may pass the 4 GB of a plain TIFF
_OPENING_COMMANDS = 100


@dataclass(frozen=True, slots=True)
class CountedPage:
    mode: str
    heads: list[HeadDots]


def decode_file(path: Path, output: Path, printer: Printer) -> list[CountedPage]:
    """Write the job's dots as a TIFF, and count those of each page."""
    counts: list[CountedPage] = []

    def counted(pages: Iterator[DecodedPage]) -> Iterator[DecodedPage]:
        for page in pages:
            if len(counts) == MAX_PAGES:
                raise DevicelabError(
                    f"{path} has more than {MAX_PAGES} pages, the most that one TIFF of dots "
                    "may hold. Print fewer pages to a job."
                )
            census = Census(page.columns, page.mode.channels)
            yield replace(page, strips=map(census.count, page.strips))
            counts.append(CountedPage(page.mode.name, census.heads()))
        if not counts:
            raise no_such_page(path, printer, 0)

    with open_job(path, printer) as pages:
        big = path.is_file() and path.stat().st_size > _BIG_JOB_BYTES
        write_dots_tiff(output, counted(pages), big=big)
    return counts


@contextmanager
def open_job(
    path: Path, printer: Printer, *, one_bit_code: int = 1
) -> Iterator[Iterator[DecodedPage]]:
    try:
        yield read_pages(_chunks(path), printer, one_bit_code=one_bit_code)
    except JobError as error:
        raise JobError(f"{path}: {error} {_cure(path, printer)}") from error


def no_such_page(path: Path, printer: Printer, pages: int) -> DevicelabError:
    if pages:
        return DevicelabError(f"{path} ends with page {pages}. Choose one up to that.")
    return DevicelabError(f"{path} holds no page. Name an ESC/P2 job for the {printer.title}.")


def list_file(path: Path) -> Iterator[Entry]:
    try:
        yield from list_job(_chunks(path))
    except JobError as error:
        raise JobError(f"{path}: {error} Check that it is a whole ESC/P2 job.") from error
    if path.is_file() and path.stat().st_size == 0:
        raise DevicelabError(f"{path} is empty. Name an ESC/P2 job.")


def _chunks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise DevicelabError(f"Cannot read {path}: {error.strerror}. Name a job file.") from error


def _cure(path: Path, printer: Printer) -> str:
    start = next(_chunks(path), b"") if path.is_file() else b""  # a pipe cannot be read again
    with suppress(JobError):
        if any(each.name == "ESC ." for each in islice(split_any_job([start]), _OPENING_COMMANDS)):
            return f"It uses {OLD_RASTER}, whose dots devicelab does not place."
    if not _starts_well(start, printer):
        others = [name for name in printer_names() if _starts_well(start, printer_named(name))]
        if others:
            return f"Try {' or '.join(option('printer', name) for name in others)}."
    return f"Check that it is a whole ESC/P2 job for the {printer.title}."


def _starts_well(start: bytes, printer: Printer) -> bool:
    with suppress(JobError):
        return next(JobReader(printer).events(start), None) is not None
    return False
