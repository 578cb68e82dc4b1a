"""The `report` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from devicelab.cli.common import PATH, check_output, json_option, say, show, warn
from devicelab.cli.reading import reading_options
from devicelab.core.errors import DevicelabError
from devicelab.formats.choices import Choices
from devicelab.models.soundness import doubt_of

if TYPE_CHECKING:
    from devicelab.models.model import Model
    from devicelab.report.blocks import Page


@click.command()
@click.argument("source", type=PATH)
@click.option(
    "-o", "--output", metavar="FILE.html", required=True, type=PATH, help="The page to write."
)
@click.option("--paper", metavar="NAME", help="For a lab: report on this paper's current model.")
@click.option(
    "--against", metavar="FILE", type=PATH, help="For a model: measurements to verify it on."
)
@click.option(
    "--plots", metavar="FOLDER", type=PATH, help="Also save each plot there, as SVG and as CSV."
)
@click.option("--quick", is_flag=True, help="Leave out what takes seconds, such as the ranking.")
@json_option
@reading_options
def report(
    source: Path,
    output: Path,
    paper: str | None,
    against: Path | None,
    plots: Path | None,
    quick: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Write one HTML page about SOURCE: a lab, a model file or a measurement file.

    A measurement file is fitted as `fit` would do it, and the model is not kept.
    """
    from devicelab.report.html import save_page, save_plots

    if against and source.is_dir():
        raise click.UsageError("--against is for a model file. Name one in the lab's models/.")
    if paper is not None and source.is_file():
        raise click.UsageError("--paper is for a lab, and a model file has one paper.")
    check_output(output, [source, *filter(None, [against])])
    if output.suffix.lower() not in (".html", ".htm"):  # also, no slip can cost a lab's own file
        raise DevicelabError(f"Cannot write {output}: a report is a web page. End it in .html.")
    if plots and plots.exists() and not plots.is_dir():
        raise DevicelabError(f"{plots} is a file. Name a folder for --plots.")
    if not source.exists():
        raise DevicelabError(
            f"There is no lab, model or measurement file {source}. Check the name."
        )

    if not quick:
        say("Working out the report. With --quick it leaves out the slow parts.")
    if source.is_dir():
        page = _of_lab(source, paper, quick)
    else:
        page = _of_model(source, against, choices, quick)
    save_page(page, output)
    saved = save_plots(page, plots) if plots else []
    for failure in page.failures:
        warn(failure)
    say(f"Wrote {output}" + (f", and {len(saved)} files in {plots}." if plots else "."))
    verdict = f"{'Simulated: ' * bool(page.simulated)}{page.verdict.headline}."
    figures = {
        **page.figures,
        "verdict": page.verdict.headline,
        "report": str(output),
        "plots": list(map(str, saved)),
    }
    lines = [verdict, page.verdict.text, *(f"  {each}" for each in page.verdict.concerns)]
    show(figures, lines, as_json=as_json)


def _of_lab(folder: Path, paper: str | None, quick: bool) -> "Page":
    from devicelab.history.papers import current_version
    from devicelab.lab.folder import Lab
    from devicelab.report.page import lab_page

    with Lab(folder) as lab:
        version = None if paper is None else current_version(lab, paper)
        return lab_page(lab, quick=quick, version=version)


def _of_model(path: Path, against: Path | None, choices: Choices, quick: bool) -> "Page":
    from devicelab.formats.files import read_measurements
    from devicelab.report.model_page import model_page

    model = _model_in(path, choices)
    if doubt := doubt_of(model):
        warn(doubt)
    measured = read_measurements(against, warn=warn, choices=choices) if against else None
    return model_page(model, path, measured, quick=quick)


def _model_in(path: Path, choices: Choices) -> "Model":
    from devicelab.analysis.file_models import fit_and_score
    from devicelab.formats.files import read_joined
    from devicelab.models.merging import merge
    from devicelab.models.names import DEFAULT_MODEL
    from devicelab.models.store import load_model

    try:
        return load_model(path)
    except DevicelabError:
        with path.open("rb") as file:
            is_archive = file.read(2) == b"PK"
        if is_archive and path.suffix.lower() != ".xlsx":  # a model that is damaged or too new
            raise
    say(f"{path} is not a model, so it is read as measurements and fitted.")
    return fit_and_score(merge(read_joined([path], warn=warn, choices=choices)), DEFAULT_MODEL)[0]
