"""The `linearize` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    instrument_at_option,
    json_option,
    lab_argument,
    printer_at_option,
    say,
    show,
)
from devicelab.cli.run_options import (
    abandon_option,
    modelled_paper_option,
    remeasure_option,
    reprint_option,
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
@reprint_option
@remeasure_option
@abandon_option
@printer_at_option
@instrument_at_option
@json_option
def linearize(
    folder: Path,
    output: Path | None,
    number: int | None,
    paper: str | None,
    only_show: bool,
    off: bool,
    reprint: tuple[int, ...],
    remeasure: bool,
    abandon: bool,
    printer_at: str | None,
    instrument_at: str | None,
    as_json: bool,
) -> None:
    """Print each ink's ramp, and make curves that bring the printer of LAB back to a model.

    `print` and `check` then go through them, until a change of ink or paper is declared.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.engine import repairs
    from devicelab.engine.loop import carry_out
    from devicelab.formats.cal import argyll_order, check_cal, write_cal
    from devicelab.history.papers import version_asked
    from devicelab.lab.curves import curves_in_force
    from devicelab.lab.folder import Lab
    from devicelab.lab.versions import origin_of
    from devicelab.rig.access import Access
    from devicelab.workflows.linearize import Linearized, LinearizeWorkflow, take_out_of_force

    if only_show + off + abandon + bool(reprint or remeasure) > 1 or (output and (off or abandon)):
        raise click.UsageError(
            "Give only one of --show, --off, --abandon, and --reprint or --remeasure. "
            "-o does not go with --off or --abandon."
        )
    access = Access(TerminalOperator(), printer_at, instrument_at)
    with Lab(folder) as lab:
        version = version_asked(lab, paper, number)
        if output:
            check_output(output, [])
            check_cal(output, version.settings.space)
        if not only_show:
            with lab.owned():
                if abandon:
                    say(f"Abandoned run {repairs.abandon(lab).number}. Its readings stay.")
                    return
                if off:
                    take_out_of_force(lab, version.paper)
                    off_figures = {"paper": version.paper, "simulated": lab.journal.simulated}
                    text = f"The paper {version.paper!r} is now printed through no curves."
                    show(off_figures, [text], as_json=as_json)
                    return
                workflow, wanted = (
                    LinearizeWorkflow(paper, number),
                    repairs.Repairs(reprint, remeasure),
                )
                run = carry_out(lab, workflow, access, TerminalWatcher(), wanted)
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
