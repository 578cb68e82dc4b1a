"""The `print` command."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    json_option,
    lab_argument,
    printer_at_option,
    show,
)
from devicelab.cli.image_outputs import VIEW_SUFFIXES, check_image_output, check_job_output
from devicelab.cli.numbers import Number
from devicelab.cli.pictures import (
    PRINT_FIELDS,
    Notes,
    PictureOptions,
    error_lines,
    picture_options,
)
from devicelab.cli.separation_options import Command, separation_options
from devicelab.separation.settings import SeparationSettings
from drivers.pages import PAGES, Length, length_named


def _length(_: click.Context, option: click.Parameter, text: str | None) -> Length | None:
    if text is None:
        return None
    length = length_named(text)
    if length is None or (not length.amount and option.name in ("width", "height")):
        raise click.BadParameter("give a length with its unit, such as 150mm or 6in.", param=option)
    return length


def _length_option(flag: str, text: str) -> Callable[[Command], Command]:
    return click.option(flag, metavar="LENGTH", callback=_length, help=text)


@click.command("print")
@lab_argument
@click.argument("image", type=PATH)
@click.option(
    "--paper", metavar="NAME", help="A paper of the rig file.  [default: the usual paper]"
)
@_length_option("--width", "Such as 150mm or 6in.")
@_length_option("--height", "With --width, the picture fits within both.")
@click.option("--fit", is_flag=True, help="As large as the page takes.")
@click.option("--dpi", type=Number(1, 5760), help="Use this resolution, not the image's own.")
@click.option("--rotate", type=click.Choice([0, 90, 180, 270]), default=0, help="Clockwise.")
@_length_option("--left", "From the left margin.")
@_length_option("--top", "From the top margin.")
@click.option("--centre", "--center", is_flag=True, help="In the middle of the paper.")
@click.option(
    "--paper-size",
    metavar="SIZE",
    help=f"{', '.join(PAGES)}, or such as 4x6in.  [default: the paper's]",
)
@click.option("--preview", type=PATH, help="Print nothing, but show the page: .png or .tif.")
@click.option("-o", "--output", type=PATH, help="Print nothing, but write the job.")
@click.option(
    "--as-version",
    metavar="N",
    type=click.IntRange(min=1),
    help="Print as under this earlier model, through the curves that lead back to it.",
)
@click.option("--no-curves", is_flag=True, help="Leave out the lab's linearization.")
@click.option("--force", is_flag=True, help="Print with a model that no longer holds.")
@picture_options(PRINT_FIELDS)
@separation_options()
@printer_at_option
@json_option
def print_image(
    folder: Path,
    image: Path,
    picture: PictureOptions,
    settings: SeparationSettings,
    preview: Path | None,
    output: Path | None,
    printer_at: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Print IMAGE on the printer of LAB, with the paper's current model.

    IMAGE is a PNG, JPEG or TIFF in RGB, grey, Lab or CMYK, a spectral cube, or a TIFF that is
    separated already. It prints at its own size in the top left corner, unless options say more.
    It stops if the model no longer holds.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.jobs.layout import SizeAndPlace
    from devicelab.lab.folder import Lab
    from devicelab.rig.access import Access
    from devicelab.workflows.picture.printing import PictureOrder, print_picture

    if sum(map(bool, (options["width"] or options["height"], options["fit"], options["dpi"]))) > 1:
        raise click.UsageError("Give the size in one way: --width and --height, --fit or --dpi.")
    if "illuminant" in picture.given and not preview:
        raise click.UsageError("--proof-illuminant is for --preview.")
    if options["as_version"] and options["no_curves"]:
        raise click.UsageError("--as-version works through the curves. Leave out --no-curves.")
    if printer_at and (preview or output):
        raise click.UsageError("With --preview or -o nothing is printed. Leave out --printer-at.")
    inputs = [image, *picture.inputs, *settings.light_files]
    if preview:
        check_image_output(preview, VIEW_SUFFIXES, inputs)
    if output:
        check_job_output(output, inputs)
    layout = SizeAndPlace(
        options["paper_size"],
        *(options[key] for key in ("width", "height", "fit", "dpi", "left", "top", "centre")),
    )
    order = PictureOrder(
        image,
        options["paper"],
        picture.hints,
        picture.rendering,
        settings,
        layout,
        options["rotate"],
        output,
        preview,
        picture.views.illuminant,
        options["as_version"],
        not options["no_curves"],
        options["force"],
    )
    access, notes = Access(TerminalOperator(), printer_at=printer_at), Notes()
    with Lab(folder) as lab:
        figures = print_picture(lab, order, access, TerminalWatcher(), notes)
    show(figures | {"warnings": notes}, _lines(image, figures), as_json=as_json)


def _lines(image: Path, figures: dict[str, Any]) -> list[str]:
    what = (
        f"{image} at {figures['width_mm']:g} x {figures['height_mm']:g} mm on the paper "
        f"{figures['paper']!r}"
    )
    if figures["printed"]:
        lines = [f"Printed {what}{', on the simulated rig' * figures['simulated']}."]
    else:
        written = " and ".join(figures[key] for key in ("job", "preview") if figures[key])
        lines = [f"Wrote {written}: {what}. Nothing was printed."]
    if figures["separation"]:
        lines += error_lines(figures["separation"], simulated=figures["simulated"])
    return lines
