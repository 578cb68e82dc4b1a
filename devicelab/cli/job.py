"""Commands that work on print jobs, with no lab and no device."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from devicelab.core.errors import DevicelabError
from drivers.escp2.errors import JobError
from drivers.escp2.printers import DPI, HEADS, Printer, printer_named, printer_names

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from drivers.escp2.census import HeadDots

MAX_PAGES = 32  # a blank page is one byte of a job and a second of work


@click.group()
def job() -> None:
    """Look into ESC/P2 print jobs."""


@job.command()
@click.argument("job_path", metavar="JOB", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="The TIFF to write."
)
@click.option(
    "--printer",
    "printer_name",
    type=click.Choice(printer_names()),
    default="photo-1200",
    show_default=True,
    help="The printer that the job is for.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def decode(job_path: Path, output: Path, printer_name: str, as_json: bool) -> None:
    """Write the dots that JOB would print as a TIFF, and count them.

    A page is rows by columns by the heads K, C, M, Y, LC, LM, with x from the left margin and y
    from the paper's top edge. 0 is no dot; 1, 2 and 3 are small, medium and large.
    """
    from devicelab.formats.dots_tiff import write_dots_tiff
    from drivers.escp2.census import count_dots

    if output.suffix.lower() not in (".tif", ".tiff"):
        raise DevicelabError(f"Cannot write dots to {output}: name a .tif or .tiff file.")
    if output.resolve() == job_path.resolve():
        raise DevicelabError(f"{output} is the job itself. Name another file for the dots.")
    pages: list[list[HeadDots]] = []

    def counted_pages() -> Iterator["NDArray[np.uint8]"]:
        for dots in _read_pages(job_path, printer_named(printer_name)):
            pages.append(count_dots(dots))
            yield dots

    write_dots_tiff(output, counted_pages(), heads=HEADS, dpi=DPI)
    if as_json:
        figures = [{"heads": [asdict(head) for head in heads]} for heads in pages]
        click.echo(json.dumps({"printer": printer_name, "output": str(output), "pages": figures}))
    else:
        click.echo("\n\n".join(_table(number, heads) for number, heads in enumerate(pages, 1)))


def _read_pages(path: Path, printer: Printer) -> Iterator["NDArray[np.uint8]"]:
    from drivers.escp2.reader import decode_pages

    number = 0
    try:
        with path.open("rb") as file:
            chunks = iter(lambda: file.read(1 << 20), b"")
            for number, dots in enumerate(decode_pages(chunks, printer), 1):
                if number > MAX_PAGES:
                    raise DevicelabError(
                        f"{path} has more than {MAX_PAGES} pages, the most that one TIFF of dots "
                        "may hold. Print fewer pages to a job."
                    )
                yield dots
    except OSError as error:
        raise DevicelabError(f"Cannot read {path}: {error.strerror}. Name a job file.") from error
    except JobError as error:
        raise JobError(
            f"{path}: {error} Check that it is a whole ESC/P2 job for the {printer.title}."
        ) from error
    if number == 0:
        raise DevicelabError(f"{path} holds no page. Name an ESC/P2 job for the {printer.title}.")


def _table(number: int, heads: list["HeadDots"]) -> str:
    row = "{:<5}{:>11}{:>11}{:>11}{:>13}{:>13}".format
    lines = [f"Page {number}", row("Head", "Small", "Medium", "Large", "x", "y")]
    for each in heads:
        x, y = ("{}-{}".format(*span) if span else "-" for span in (each.x, each.y))
        lines.append(row(each.head, each.small, each.medium, each.large, x, y))
    return "\n".join(lines)
