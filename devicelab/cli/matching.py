"""The `match` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    json_option,
    lab_argument,
    show,
    table_output_option,
    warn,
)
from devicelab.cli.numbers import Number
from devicelab.cli.reading import reading_options
from devicelab.cli.run_options import (
    RunOptions,
    modelled_paper_option,
    run_options,
    words_to_resume,
)
from devicelab.cli.separation_options import LAB_OPTIONS, separation_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices
from devicelab.separation.settings import SeparationSettings


@click.command()
@lab_argument
@click.argument("colours_path", metavar="COLOURS", type=PATH)
@table_output_option
@modelled_paper_option
@click.option(
    "--tolerance",
    type=Number(0.05, 100),
    default=0.5,
    show_default=True,
    help="The CIEDE2000 within which a colour is done.",
)
@click.option(
    "--rounds",
    type=click.IntRange(1, 10),
    default=3,
    show_default=True,
    help="At most; a sheet each.",
)
@separation_options(("objective", *LAB_OPTIONS))
@run_options
@json_option
@reading_options
def match(
    folder: Path,
    colours_path: Path,
    output: Path,
    paper: str | None,
    tolerance: float,
    rounds: int,
    settings: SeparationSettings,
    running: RunOptions,
    as_json: bool,
    choices: Choices,
) -> None:
    """Print a list of COLOURS, measure them, and correct those that miss.

    It writes each colour's best ink values, with what they measured. The same command resumes a
    run that stopped.
    """
    from devicelab.formats.files import check_writable, read_measurements
    from devicelab.lab.folder import Lab
    from devicelab.workflows.match import Matched, MatchWorkflow

    check_writable(output)
    check_output(output, [colours_path])
    colours = read_measurements(colours_path, warn=warn, choices=choices)
    workflow = MatchWorkflow(colours, output, paper, settings, tolerance, rounds, words_to_resume())
    with Lab(folder) as lab, lab.owned():
        run = running.carry_out(lab, workflow)
        figures = lab.journal.events(run.number, Matched)[-1].detail
    show(figures, _lines(figures), as_json=as_json)


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    colours, rounds = counted(figures["patches"], "colour"), counted(figures["rounds"], "round")
    yield f"Wrote the ink values of {colours} to {figures['output']}, after {rounds}."
    yield f"As measured{' on the simulated rig' * figures['simulated']} ({figures['metric']}):"
    yield (
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, "
        f"largest {figures['max']:.2f}; the first round's mean was {figures['first_mean']:.2f}"
    )
    if figures["missed"]:
        yield f"Still over {figures['tolerance']:g}: {', '.join(figures['missed'])}"
