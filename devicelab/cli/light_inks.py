"""The `light-inks` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    json_option,
    say,
    show,
    table_output_option,
    warn,
)
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.reading import reading_options
from devicelab.cli.separation_options import separation_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices
from devicelab.separation.settings import SeparationSettings


@click.command("light-inks")
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("query_path", metavar="CMYK", type=PATH)
@table_output_option
@click.option(
    "--method",
    type=click.Choice(["search", "curves"]),
    default="search",
    show_default=True,
    help="Agar's search on the model, or one curve for each ink that has a light form.",
)
@click.option(
    "--keep-black", is_flag=True, help="Stay near the black that is given, and do not use it last."
)
@separation_options(("total_limit", "ink_limits"))
@lab_paper_option
@json_option
@reading_options
def light_inks(
    model_path: Path,
    query_path: Path,
    output: Path,
    method: str,
    keep_black: bool,
    settings: SeparationSettings,
    paper: str | None,
    as_json: bool,
    choices: Choices,
) -> None:
    """Turn the CMYK values of a file into those of a MODEL with light or grey inks.

    The colours stay those of plain CMYK on that printer. For a CMYK image, use `separate`.
    MODEL may be a lab.
    """
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.separation.light_inks.lists import separate_list
    from devicelab.separation.separator import Separator

    check_writable(output)
    check_output(output, [model_path, query_path])
    separator = Separator(model_named(model_path, paper), settings)
    query = read_measurements(query_path, warn=warn, choices=choices)
    separated, figures = separate_list(separator, query, method, warn, keep_black=keep_black)
    write_measurements(separated, output)
    show(figures, _lines(figures), as_json=as_json)
    say(f"Wrote {counted(len(query), 'patch')} to {output}, by the {method}.")


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    kind = "simulated model" if figures["simulated"] else "model"
    yield f"Differences from plain CMYK on {counted(figures['patches'], 'patch')}, by the {kind}:"
    yield "  Method  RMS CIE76  Mean CIEDE2000   95th    Max  Rise of L* on a ramp"
    for name, own in figures["methods"].items():
        errors = f"{own['rms_cie76']:11.2f}{own['mean']:16.2f}{own['p95']:7.2f}{own['max']:7.2f}"
        yield f"  {name}{errors}{own['lightness_rise']:22.2f}"
