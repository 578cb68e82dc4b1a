"""The `switch-black` command."""

from pathlib import Path

import click

from devicelab.cli.common import instrument_at_option, lab_argument, printer_at_option, say


@click.command("switch-black")
@lab_argument
@click.option(
    "--paper", metavar="NAME", help="The paper whose black is wanted.  [default: the usual paper]"
)
@click.option("--done", is_flag=True, help="Only record it: you have switched it at the printer.")
@printer_at_option
@instrument_at_option
def switch_black(
    folder: Path, paper: str | None, done: bool, printer_at: str | None, instrument_at: str | None
) -> None:
    """Switch the printer of LAB between photo and matte black, to suit a paper.

    The switch costs ink. It travels with a job that prints one small black bar, so load a sheet.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.history.papers import paper_to_print_on
    from devicelab.lab.folder import Lab
    from devicelab.rig import purging
    from devicelab.rig.access import Access
    from devicelab.rig.recipes import settings_of
    from devicelab.rig.rig_file import rig_of

    access = Access(TerminalOperator(), printer_at, instrument_at)
    with Lab(folder) as lab, lab.owned():
        rig = rig_of(lab)
        name = paper_to_print_on(lab, rig, paper)
        with access.opened(lab, rig, TerminalWatcher(), paper=name) as station:
            say(purging.switch_black(station, settings_of(rig, name, lab.journal), is_done=done))
