"""The `characterize` command."""

from collections.abc import Iterator, Mapping
from math import isnan
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    json_option,
    lab_argument,
    show,
    warn,
)
from devicelab.cli.labs import status_lines
from devicelab.cli.run_options import RunOptions, run_options
from devicelab.core.counting import counted
from devicelab.core.limits import MAX_PATCHES

_USUAL_MAX_SHEETS = 6


@click.command()
@lab_argument
@click.option(
    "--plan",
    metavar="NAME|FILE",
    help="default (one sheet, which also finds a new paper's ink limits); "
    "quick (one small sheet); a paper's: taplin, chen, babaei, hua or "
    "agar; or your own, as a .toml plan or a file of ink values.",
)
@click.option(
    "--accuracy",
    metavar="X",
    type=click.FloatRange(0, 100, min_open=True),
    help="Go on sheet by sheet until the mean verification error is at most X.",
)
@click.option(
    "--max-sheets",
    metavar="N",
    type=click.IntRange(1, 100),
    help=f"The most sheets in all, for --accuracy.  [default: {_USUAL_MAX_SHEETS}]",
)
@click.option(
    "--max-patches",
    metavar="N",
    type=click.IntRange(1, MAX_PATCHES),
    help="The most patches in all, as for measuring by hand.",
)
@click.option(
    "--paper", metavar="NAME", help="A paper of the rig file.  [default: the usual paper]"
)
@click.option("--dry-run", is_flag=True, help="Show sheets, visits and previews; print nothing.")
@click.option("--note", metavar="TEXT", help="A note to record with the run.")
@click.option(
    "--temperature",
    metavar="CELSIUS",
    type=click.FloatRange(-10, 50),
    help="The room's temperature, to record with the run.",
)
@click.option(
    "--seed", metavar="N", type=click.IntRange(0, 2**32 - 1), help="For all that is random."
)
@click.option("--simulate", is_flag=True, help="Make a simulated lab if there is none.")
@click.option("--replay", metavar="FILE", type=PATH, help="Simulate from real measurements.")
@run_options
@json_option
def characterize(
    folder: Path,
    plan: str | None,
    accuracy: float | None,
    max_sheets: int | None,
    max_patches: int | None,
    paper: str | None,
    dry_run: bool,
    note: str | None,
    temperature: float | None,
    seed: int | None,
    simulate: bool,
    replay: Path | None,
    running: RunOptions,
    as_json: bool,
) -> None:
    """Print, measure, check, fit and verify, in the lab folder LAB.

    The same command resumes a run that stopped, and does nothing once the run is finished.
    """
    from devicelab.history.status import status_of
    from devicelab.lab.events import Noted
    from devicelab.lab.records import Goal
    from devicelab.rig.replay import ReplayFile
    from devicelab.workflows.characterize.dry_run import rehearse
    from devicelab.workflows.characterize.new_labs import lab_for
    from devicelab.workflows.characterize.proposing import PlanOptions
    from devicelab.workflows.characterize.workflow import CharacterizeWorkflow

    running.require_one({"--dry-run": dry_run})
    if (max_sheets and not accuracy) or isnan(accuracy or 0):
        raise click.UsageError("Give --accuracy a number, such as 0.5; --max-sheets needs it.")
    goal = Goal(accuracy, max_sheets or _USUAL_MAX_SHEETS, max_patches) if accuracy else None
    replayed = ReplayFile.read(replay, warn) if replay else None
    options = PlanOptions(plan, paper, seed, replayed, goal=goal, max_patches=max_patches)
    options = options.with_plan_file(warn)
    is_noted = note or temperature is not None
    workflow = CharacterizeWorkflow(
        options, Noted(text=note, temperature_c=temperature) if is_noted else None
    )
    with lab_for(folder, options, running.access, simulate=simulate) as lab:
        if dry_run:
            figures = rehearse(lab, workflow)
            show(figures, _dry_run_lines(folder, figures), as_json=as_json)
            return
        with lab.owned():
            run = running.carry_out(lab, workflow)
        figures = status_of(lab, run, goal)
    show(figures, status_lines(folder, figures), as_json=as_json)


def _dry_run_lines(folder: Path, figures: Mapping[str, Any]) -> Iterator[str]:
    from devicelab.lab.ink_limits import limit_lines

    if not figures["sheets_in_all"] and not figures["goal"]:
        yield f"The plan {figures['plan']} has no sheet left to print or measure."
        return
    about = "about " if figures["later_stages"] else ""
    yield (
        f"Plan {figures['plan']} on the paper {figures['paper']!r} ({figures['page']}): "
        f"{about}{counted(figures['sheets_in_all'], 'sheet')}, in about {figures['hours']:g} hours"
    )
    if figures["limits"] and not figures["finds_limits"]:
        yield from limit_lines({figures["paper"]: figures["limits"]})
    if figures["substitutions"]:
        yield "Substitutions and additions:"
        yield from (f"  {note}" for note in figures["substitutions"])
    if figures["sheets"]:
        yield f"{counted(figures['patches'], 'patch')} on these sheets:"
        for sheet in figures["sheets"]:
            patches = counted(sheet["patches"], "patch")
            yield f"  {sheet['number']} ({sheet['code']}), {patches}: {folder / sheet['preview']}"
        yield from _target_lines(figures["targets"])
    for stage in figures["later_stages"]:
        patches, sheets = counted(stage["patches"], "patch"), counted(stage["sheets"], "sheet")
        yield f"Once those are measured, about {patches} on {sheets}:"
        yield from _target_lines(stage["targets"])
    if goal := figures["goal"]:
        patches = f", or {goal['max_patches']} patches" * bool(goal["max_patches"])
        yield (
            f"Then one sheet at a time, until the mean is {goal['accuracy']:g} or there are "
            f"{goal['max_sheets']}{patches}. Each adds its own drying and measuring to these times."
        )
    if expected := figures["expected_mean"]:
        yield (
            f"Expect a mean error on everyday colours from {expected[0]:.1f} on a smooth printer "
            f"to {expected[1]:.1f} on a rough one (CIEDE2000)."
        )
    yield "Operator's visits, in estimated hours and minutes from the start:"
    for visit in figures["visits"]:
        yield f"  {visit['minutes'] // 60}:{visit['minutes'] % 60:02}  {visit['task']}"
    yield "Nothing was printed."


def _target_lines(targets: Mapping[str, int]) -> Iterator[str]:
    return (f"  {count:5}  {target}" for target, count in targets.items())
