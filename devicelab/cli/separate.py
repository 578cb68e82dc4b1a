"""The `separate` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, check_output, json_option, show, warn
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.pictures import (
    PictureOptions,
    picture_options,
    refuse_picture_options,
    run_separate_picture,
)
from devicelab.cli.reading import reading_options
from devicelab.cli.separation_options import ALL_OPTIONS, separation_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices
from devicelab.separation.settings import SeparationSettings


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("input_path", metavar="INPUT", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="The list or TIFF file to write.")
@separation_options(ALL_OPTIONS)
@picture_options()
@lab_paper_option
@json_option
@reading_options
def separate(
    model_path: Path,
    input_path: Path,
    output: Path,
    settings: SeparationSettings,
    picture: PictureOptions,
    choices: Choices,
    paper: str | None,
    as_json: bool,
) -> None:
    """Find the ink values with which MODEL prints the colours in INPUT.

    A list of spectra, Lab or XYZ gives a list of ink values in the same order, each with the
    colour difference that remains. An image gives a TIFF with one channel an ink. MODEL may
    be a lab.
    """
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.formats.pictures.signatures import is_picture
    from devicelab.separation.lists import separate_list, separator_for
    from devicelab.separation.separator import Separator

    check_output(output, [model_path, input_path, *settings.light_files])
    model = model_named(model_path, paper)
    if is_picture(input_path):
        separator = Separator(model, settings)
        run_separate_picture(separator, input_path, output, picture, as_json=as_json)
        return
    refuse_picture_options(picture)
    check_writable(output)
    colours = read_measurements(input_path, warn=warn, choices=choices)
    separator = separator_for(model, colours, settings, warn)
    separated, figures = separate_list(separator, colours)
    write_measurements(separated, output)
    show({"output": str(output), **figures}, _lines(figures, output), as_json=as_json)


def _lines(figures: Mapping[str, Any], output: Path) -> Iterator[str]:
    model = "the model of a simulated rig" if figures["simulated"] else "the model"
    colours, outside = (
        counted(figures["patches"], "colour"),
        figures["patches"] - figures["in_gamut"],
    )
    yield f"Wrote the ink values of {colours} to {output}; {outside} out of gamut."
    yield f"Remaining error of the objective {figures['objective']}, by {model}:"
    yield (
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, "
        f"largest {figures['max']:.2f} ({figures['metric']})"
    )
    if figures["spectral_rms"] is not None:
        yield (
            f"  spectral RMS: mean {figures['spectral_rms']:.2%}; "
            f"metamerism index from D50 to A: mean {figures['metamerism_index']:.2f}"
        )
    if figures["ink_limit"] is not None:
        yield f"Most ink: {figures['largest_total_ink']:.4g} %, of {figures['ink_limit']:.4g} %."
    if not figures["exact"]:
        baked = figures["baked_error"]
        yield (
            f"These are by its baked form, which is {baked['mean']:.2f} from it in the mean and "
            f"{baked['max']:.2f} at most."
        )
