"""The commands for after a change: `rerun` and `declare`."""

from pathlib import Path

import click

from devicelab.cli.common import (
    json_option,
    lab_argument,
    say,
    show,
)
from devicelab.cli.labs import status_lines
from devicelab.cli.run_options import (
    RunOptions,
    modelled_paper_option,
    run_options,
)
from devicelab.core.advice import advice

_changed_ink_option = click.option(
    "--changed-ink",
    "inks",
    metavar="[INK]",
    multiple=True,
    is_flag=False,
    flag_value="",
    help="This ink has a new bottle. Repeat it, or list several with commas. Behind a driver it "
    "needs no name.",
)
_changed_paper_option = click.option(
    "--changed-paper", is_flag=True, help="The paper is from a new batch."
)
_note_option = click.option(
    "--note", metavar="TEXT", help="To record with the change, such as a lot number."
)


@click.command()
@lab_argument
@_changed_ink_option
@_changed_paper_option
@click.option("--target", metavar="NAME", help="Print and measure this target again.")
@click.option(
    "--sheet",
    "sheets",
    metavar="NUMBER",
    type=int,
    multiple=True,
    help="Measure this sheet again, without printing.",
)
@click.option(
    "--patches",
    metavar="LIST",
    multiple=True,
    help="Measure these patches again, without printing: their IDs, with commas.",
)
@modelled_paper_option
@_note_option
@run_options
@json_option
def rerun(
    folder: Path,
    inks: tuple[str, ...],
    changed_paper: bool,
    target: str | None,
    sheets: tuple[int, ...],
    patches: tuple[str, ...],
    paper: str | None,
    note: str | None,
    running: RunOptions,
    as_json: bool,
) -> None:
    """Redo one part of the model of LAB, and refit.

    After a new ink or paper, one small sheet adapts the model. The old model stays the current
    one until the new one is verified, and the same command resumes a rerun that stopped.
    """
    if sum(map(bool, (inks or changed_paper, target is not None, sheets or patches))) > 1:
        raise click.UsageError(
            "Give only one of --changed-ink or --changed-paper, --target, and --sheet or --patches."
        )
    from devicelab.core.errors import OperatorNeeded
    from devicelab.history.status import status_of
    from devicelab.lab.events import Declined, Reported
    from devicelab.lab.folder import Lab
    from devicelab.workflows.rerun.options import RerunOptions
    from devicelab.workflows.rerun.proposing import NothingToRerun
    from devicelab.workflows.rerun.workflow import RerunWorkflow

    names = [name.strip() for text in patches for name in text.split(",")]
    options = RerunOptions(paper, inks, changed_paper, target, sheets, names, note)
    with Lab(folder) as lab, lab.owned():
        try:
            run = running.carry_out(lab, RerunWorkflow(options, running.access.operator))
        except NothingToRerun:
            raise click.UsageError(
                "Say what to redo: --changed-ink, --changed-paper, --target, --sheet or --patches."
            ) from None
        figures = status_of(lab, run, paper=run.paper)
        declined = lab.journal.last_event(run.number, Declined)
        if as_json or not declined:
            show(figures, status_lines(folder, figures), as_json=as_json)
        lab.journal.add_event(run.number, Reported())
    if declined:
        raise OperatorNeeded(declined.text)


@click.command()
@lab_argument
@_changed_ink_option
@_changed_paper_option
@modelled_paper_option
@_note_option
@click.option(
    "--withdraw", is_flag=True, help="Take back that change; with none named, the latest one."
)
def declare(
    folder: Path,
    inks: tuple[str, ...],
    changed_paper: bool,
    paper: str | None,
    note: str | None,
    withdraw: bool,
) -> None:
    """Record a new bottle or a new batch of paper in LAB, and print nothing.

    The readings that it touches become out of date. `rerun` then adapts each paper's model.
    """
    if not (inks or changed_paper or withdraw):
        raise click.UsageError("Say what is new: --changed-ink INK, or --changed-paper.")
    from devicelab.history import declaring
    from devicelab.history.papers import paper_to_print_on
    from devicelab.history.standing import standing_of
    from devicelab.lab.folder import Lab
    from devicelab.lab.supplies import Changes
    from devicelab.lab.versions import current_versions
    from devicelab.rig.rig_file import rig_of

    with Lab(folder) as lab, lab.owned():
        rig = rig_of(lab)
        name = paper_to_print_on(lab, rig, paper)
        heads, new_paper = declaring.heads_named(lab, rig, inks), name if changed_paper else None
        if withdraw:
            from devicelab.history import withdrawing  # it compares models

            lines = withdrawing.withdraw(lab, heads, new_paper)
        else:
            lines = declaring.declare(
                lab, rig, heads, new_paper, declaring.note_on(rig, inks, note)
            )
        for version in current_versions(lab.journal).values():
            lines += standing_of(lab, version).texts
        for line in lines:
            say(line)
        if not withdraw:
            undo = Changes(rig.printer.space, tuple(heads), changed_paper).options
            undoing = advice("declare", folder, **undo, paper=name, withdraw=True)
            say(f"If this was a slip, {undoing} takes it back.")
