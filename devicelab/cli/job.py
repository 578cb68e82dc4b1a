"""Commands that work on print jobs, with no device."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from devicelab.cli.common import PATH, json_option, show, warn
from devicelab.cli.image_outputs import TIFF_SUFFIXES, check_image_output, check_job_output
from devicelab.cli.numbers import Number
from devicelab.core.counting import counted
from drivers.errors import DeviceError
from drivers.escp2.printers import USUAL_PRINTER, Printer, printer_named
from drivers.halftone import HALFTONES
from drivers.pages import PAGES

if TYPE_CHECKING:
    from devicelab.jobs.encoding import Request
    from devicelab.jobs.reading import CountedPage
    from devicelab.jobs.ways import Way

_USUAL_PREVIEW_DPI = 120
_IMAGE_OPTIONS = ("halftone", "full_scale", "dpi")


def _names(_: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    if text is None:
        return None
    names = tuple(name.strip() for name in text.split(","))
    if not all(names):
        raise click.BadParameter("give one for each head, with commas between them.", param=option)
    return names


def _heads(ctx: click.Context, option: click.Parameter, text: str | None) -> tuple[str, ...] | None:
    return _names(ctx, option, text and text.upper())


def _ink_limits(
    ctx: click.Context, option: click.Parameter, text: str | None
) -> tuple[float, ...] | None:
    if (parts := _names(ctx, option, text)) is None:
        return None
    return tuple(Number(0, 100).convert(part, option, ctx) / 100 for part in parts)


def _invalid(option: str, cure: str) -> click.BadParameter:
    """For an option that is checked once the printer is known."""
    return click.BadParameter(cure, param_hint=[option])


def _printer(_: click.Context, option: click.Parameter, name: str | None) -> Printer | None:
    if name is None:
        return None
    try:
        return printer_named(name)
    except DeviceError as error:
        if name.lower().endswith(".toml"):
            raise
        raise click.BadParameter(str(error), param=option) from error


_job_argument = click.argument("job_path", metavar="JOB", type=PATH)
_printer_option = click.option(
    "--printer",
    metavar="NAME",
    callback=_printer,
    help="One that `devicelab printers` lists, or the path of a .toml description.  "
    f"[default: the one that the file was made for, if that is known; or {USUAL_PRINTER}]",
)


@click.group()
def job() -> None:
    """Make ESC/P2 print jobs, and look into them."""


@job.command()
@click.argument("images", metavar="IMAGE...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="The job to write.")
@_printer_option
@click.option(
    "--mode",
    metavar="ACROSSxDOWN",
    help="Dots an inch, such as 1440x720; see `devicelab printers`.  "
    "[default: the one that the image records, or 720x720]",
)
@click.option(
    "--black",
    type=click.Choice(["photo", "matte"]),
    help="Print K with this black. Where one head takes both, that sends a switch, which costs "
    "ink.  [default: no switch]",
)
@click.option(
    "--halftone",
    type=click.Choice(HALFTONES),
    help="How ink values become dots.  "
    "[default: the one that the image records, or the mode's usual one]",
)
@click.option(
    "--ink-limit",
    metavar="PERCENT",
    type=Number(min=10),  # catches a fraction where a percentage belongs
    help="The largest sum of all inks.  [default: as recorded, or the printer's for the paper]",
)
@click.option(
    "--each-ink-limit",
    metavar="PERCENT",
    callback=_ink_limits,
    help="The largest value of one ink; or of each, such as 80,100,100,100,60,60.",
)
@click.option(
    "--full-scale",
    metavar="PERCENT",
    type=Number(1.5, 100),
    help="The dot coverage of full ink, if the image records none.  "
    "[default: the printer's for the paper]",
)
@click.option("--dpi", type=Number(1, 5760), help="Use this resolution, not the image's own.")
@click.option("--dots", is_flag=True, help="Pixels are dot codes, and go out as they are.")
@click.option("--ink-bits", is_flag=True, help="Pixels are bytes with a dot's bit for each ink.")
@click.option(
    "--width", type=click.IntRange(min=1), help="With --ink-bits: of a file with no header."
)
@click.option("--flood", is_flag=True, help="Let dots pass the ink limits.")
@click.option("--heads", metavar="LIST", callback=_heads, help="The head of each channel.")
@click.option(
    "--stack",
    type=click.Choice(["inks", "pages"]),
    help="What several one-channel images in one TIFF are.",
)
@click.option(
    "--paper-size",
    metavar="SIZE",
    help=f"{', '.join(PAGES)}, or such as 4x6in or 210x297mm.  [default: letter]",
)
@click.option(
    "--paper-kind",
    metavar="KIND",
    help="plain, matte, photo or film.  [default: as recorded, or plain]",
)
@click.option("--left", type=click.IntRange(0, 10**6), default=0, help="Dots from the left margin.")
@click.option("--top", type=click.IntRange(0, 10**6), default=0, help="Dots from the top margin.")
@click.option(
    "--direction",
    type=click.Choice(["one", "both"]),
    help="Whether the head prints both ways.  [default: as recorded, or the printer's usual one]",
)
@click.option("--variable-dots", is_flag=True, help="Three dot sizes on pro-5500. Experimental.")
@json_option
def encode(images: tuple[Path, ...], output: Path, as_json: bool, **options: Any) -> None:
    """Halftone a TIFF with a channel for each ink, or one TIFF an ink, and write the print job.

    Channels are the printer's heads in order, such as K, C, M, Y, LC, LM, unless the file names its
    inks. 0 is no ink, and the largest value is a solid. An image from `separate` is printed as its
    model's chart was; any other gets the ink that is usual for the printer and the kind of paper.
    Ink above a limit is reduced, with a warning.
    """
    from devicelab.jobs.encoding import encode_files
    from devicelab.jobs.sources import Sources, UnfitOption

    if options["width"] and not options["ink_bits"]:
        raise click.UsageError("--width is for files of --ink-bits.")
    check_job_output(output, list(images))
    are_dots = options["dots"] or options["ink_bits"]
    sources = Sources(
        images, options["heads"], options["stack"], are_dots, options["ink_bits"], options["width"]
    )
    warnings: list[str] = []

    def note(text: str) -> None:
        warnings.append(text)
        warn(text)

    try:
        done = encode_files(sources, output, _request(options), note)
    except UnfitOption as error:
        raise _invalid(error.option, error.cure) from error
    way = done.way
    for text in _option_warnings(options, way):
        note(text)
    figures = {
        "printer": way.printer.name,
        "mode": way.printer.mode.name,
        "switches_black_to": way.switch_to,
        "output": str(output),
        "paper_kind": way.paper_kind,
        "both_directions": way.bidirectional,
        "full_scale_percent": round(100 * way.full_scale, 4),
        "total_limit_percent": round(100 * way.limits.total, 4),
        **{key: getattr(done, key) for key in ("pages", "job_bytes", "halftone", "pixels_reduced")},
    }
    scale = f", at a full scale of {100 * way.full_scale:g} %" if way.halftone else ""
    line = (
        f"Wrote {output}: {counted(done.pages, 'page')} for the {way.printer.title} at "
        f"{way.printer.mode.name} on {way.paper_kind} paper{scale}."
    )
    show(figures | {"warnings": warnings}, [line], as_json=as_json)


def _request(options: dict[str, Any]) -> "Request":
    from devicelab.jobs.encoding import Request
    from devicelab.jobs.ways import Asked

    asked = Asked(
        printer=options["printer"],
        mode=options["mode"],
        black=options["black"],
        paper_kind=options["paper_kind"] and options["paper_kind"].lower(),
        bidirectional=options["direction"] and options["direction"] == "both",
        variable_dots=options["variable_dots"],
        halftone=options["halftone"],
        full_scale=options["full_scale"] and options["full_scale"] / 100,
        total_limit=options["ink_limit"] and options["ink_limit"] / 100,
        head_limits=options["each_ink_limit"],
    )
    return Request(
        asked,
        flood=options["flood"],
        paper_size=options["paper_size"],
        left_dots=options["left"],
        top_dots=options["top"],
        dpi=options["dpi"],
    )


def _option_warnings(options: dict[str, Any], way: "Way") -> Iterable[str]:
    printer = way.printer
    if printer.dot_mode == printer.experimental_dot_mode:
        yield f"Variable dots on the {printer.title} are experimental: their code is a guess."
    if way.halftone is None:
        for name in _IMAGE_OPTIONS:
            if options[name] is not None:
                yield f"--{name.replace('_', '-')} has no effect on dots."
    elif options["flood"]:
        yield "--flood is for dots. An image is always kept under the ink limits."
    if way.halftone == "multilevel" and printer.dot_mode.bits == 1:
        yield f"The {printer.title} prints one dot size here, so multilevel is the same as floyd."


def _origin(job_path: Path, printer: Printer | None) -> tuple[Printer, tuple[str, ...]]:
    """The job's printer and inks: by its ticket, or by the lab that it lies in."""
    from devicelab.history.job_origins import origin_of_job
    from devicelab.jobs.tickets import ticket_of

    if ticket := ticket_of(job_path):
        source, inks = ticket.printer, ticket.inks
    else:
        source, inks = origin_of_job(job_path) or (USUAL_PRINTER, ())
    return printer or printer_named(source), inks


@job.command()
@_job_argument
@click.option("-o", "--output", required=True, type=PATH, help="The TIFF to write.")
@_printer_option
@json_option
def decode(job_path: Path, output: Path, printer: Printer | None, as_json: bool) -> None:
    """Write the dots that JOB would print as a TIFF, and count them.

    The job tells its mode. A page is rows by columns by the printer's heads in order, with x from
    the left margin and y from the paper's top edge. 0 is no dot; 1, 2 and 3 are small, medium and
    large. The one dot of a one-bit mode is 1.
    """
    from devicelab.jobs.reading import decode_file

    check_image_output(output, TIFF_SUFFIXES, [job_path])
    printer = printer or _origin(job_path, None)[0]
    pages = decode_file(job_path, output, printer)
    if as_json:
        figures = [asdict(page) for page in pages]
        click.echo(json.dumps({"printer": printer.name, "output": str(output), "pages": figures}))
    else:
        click.echo("\n\n".join(_table(number, page) for number, page in enumerate(pages, 1)))


@job.command("list")
@_job_argument
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each command.")
def list_commands(job_path: Path, as_json: bool) -> None:
    """Print each command of JOB with its byte offset, its arguments and its meaning.

    It works for a job for any printer, and for a broken job up to the break.
    """
    from devicelab.jobs.reading import list_file

    for entry in list_file(job_path):
        line = f"{entry.offset:>9}  {entry.command:<11}{entry.arguments:<25} {entry.meaning}"
        click.echo(json.dumps(asdict(entry)) if as_json else line)


@job.command()
@_job_argument
@click.option("-o", "--output", required=True, type=PATH, help="The PNG to write.")
@_printer_option
@click.option("--page", "number", type=click.IntRange(min=1), default=1, help="Its number.")
@click.option(
    "--dpi",
    type=int,
    help=f"A pixel must be a whole number of dots.  [default: the nearest to {_USUAL_PREVIEW_DPI}]",
)
@click.option(
    "--inks",
    metavar="LIST",
    callback=_names,
    help="What is in each head: names such as K,C,M,Y,G,O, or colours such as #ff7a00.  "
    "[default: those of the job's lab, if that is known]",
)
def preview(
    job_path: Path,
    output: Path,
    printer: Printer | None,
    number: int,
    dpi: int | None,
    inks: tuple[str, ...] | None,
) -> None:
    """Draw one page of JOB as it would lie on the paper, in rough ink colours."""
    from devicelab.jobs.preview import drawable, preview_resolutions, write_preview

    check_image_output(output, (".png",), [job_path])
    own_inks: tuple[str, ...] = ()
    if not (printer and inks):
        printer, own_inks = _origin(job_path, printer)
    heads, choices = printer.mode.channels, preview_resolutions(printer)
    if dpi is None:
        dpi = min(choices, key=lambda each: abs(each - _USUAL_PREVIEW_DPI))
    elif dpi not in choices:
        raise _invalid("--dpi", f"{dpi} is not one of {', '.join(map(str, choices))}.")
    if inks and len(inks) > len(heads):
        raise _invalid("--inks", f"give 1 to {len(heads)}, with commas between them.")
    inks = inks or drawable(own_inks[: len(heads)], warn)
    inks += drawable(heads[len(inks) :], warn)
    write_preview(job_path, output, printer, number=number, dpi=dpi, inks=inks)


def _table(number: int, page: "CountedPage") -> str:
    row = "{:<5}{:>11}{:>11}{:>11}{:>13}{:>13}".format
    lines = [
        f"Page {number}, at {page.mode} dpi",
        row("Head", "Small", "Medium", "Large", "x", "y"),
    ]
    for each in page.heads:
        x, y = ("{}-{}".format(*span) if span else "-" for span in (each.x, each.y))
        lines.append(row(each.head, each.small, each.medium, each.large, x, y))
    return "\n".join(lines)
