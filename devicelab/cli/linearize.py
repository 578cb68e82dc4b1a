"""The `linearize` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    json_option,
    lab_argument,
    say,
    show,
)
from devicelab.cli.run_options import (
    RunOptions,
    modelled_paper_option,
    run_options,
)
from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError


@click.command()
@lab_argument
@click.option("-o", "--output", type=PATH, help="Also write the curves as an ArgyllCMS .cal file.")
@click.option(
    "--to",
    "number",
    metavar="VERSION",
    type=click.IntRange(1),
    help="The model version whose printer to bring back.  [default: the current]",
)
@modelled_paper_option
@click.option("--show", "only_show", is_flag=True, help="Give the curves in force; print nothing.")
@click.option("--off", is_flag=True, help="Take the paper's curves out of force.")
@run_options
@json_option
def linearize(
    folder: Path,
    output: Path | None,
    number: int | None,
    paper: str | None,
    only_show: bool,
    off: bool,
    running: RunOptions,
    as_json: bool,
) -> None:
    """Print each ink's ramp, and make curves that bring the printer of LAB back to a model.

    `print` and `check` then go through them, until a change of ink or paper is declared.
    """
    from devicelab.formats.cal import argyll_order, check_cal, write_cal
    from devicelab.history.papers import version_asked
    from devicelab.lab.curves import curves_in_force
    from devicelab.lab.folder import Lab
    from devicelab.lab.versions import origin_of
    from devicelab.workflows.linearize import Linearized, LinearizeWorkflow, take_out_of_force

    running.require_one({"--show": only_show, "--off": off})
    if output and (off or running.abandon):
        raise click.UsageError("-o does not go with --off or --abandon.")
    with Lab(folder) as lab:
        version = version_asked(lab, paper, number)
        if output:
            check_output(output, [])
            check_cal(output, version.settings.space)
        if not only_show:
            with lab.owned():
                if off:
                    take_out_of_force(lab, version.paper)
                    off_figures = {"paper": version.paper, "simulated": lab.journal.simulated}
                    text = f"The paper {version.paper!r} is now printed through no curves."
                    show(off_figures, [text], as_json=as_json)
                    return
                run = running.carry_out(lab, LinearizeWorkflow(paper, number))
                version = origin_of(lab.journal, run)
        if (curves := curves_in_force(lab.journal, version)) is None:
            raise DevicelabError(
                f"No curves to model version {version.number} are in force. "
                f"{advice('linearize', folder, '--to', version.number)} makes them."
            )
        figures: dict[str, Any] = {
            "run": curves.run,
            "paper": version.paper,
            "simulated": lab.journal.simulated,
            **lab.journal.events(curves.run, Linearized)[-1].detail,
        }
    if output:
        write_cal(curves.tables, version.settings.space, output, simulated=figures["simulated"])
        order = ",".join(argyll_order(version.settings.space))
        say(f"Wrote the curves to {output}. ArgyllCMS wants channels in the order {order}.")
    show(figures, [*_lines(figures), curves.text], as_json=as_json)


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"{'Simulated tints' if figures['simulated'] else 'Tints'} against the old ones, without "
        "and with the curves (mean CIEDE2000, D50, 2 degrees):"
    )
    for name, ink in figures["inks"].items():
        curve = "straight" if ink["straight"] else f"50 % becomes {ink['at_50_percent']:.1f} %"
        weak = f", too weak above {ink['reach_percent']:.0f} %" * (name in figures["too_weak"])
        yield f"  {name:4}{ink['before']:6.2f}{ink['after']:6.2f}  {curve}{weak}"
