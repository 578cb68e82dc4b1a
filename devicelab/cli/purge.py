"""The `purge` command."""

from pathlib import Path

import click

from devicelab.cli.common import instrument_at_option, lab_argument, printer_at_option, say


@click.command()
@lab_argument
@click.argument("inks", metavar="INK...", nargs=-1, required=True)
@click.option(
    "--pages", type=click.IntRange(1, 50), default=1, show_default=True, help="For each ink."
)
@click.option(
    "--paper", metavar="NAME", help="The paper that is loaded.  [default: the usual paper]"
)
@printer_at_option
@instrument_at_option
def purge(
    folder: Path,
    inks: tuple[str, ...],
    pages: int,
    paper: str | None,
    printer_at: str | None,
    instrument_at: str | None,
) -> None:
    """Flush the old ink out of one channel of LAB, by printing a page of that ink alone."""
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.history.declaring import heads_named
    from devicelab.history.papers import paper_to_print_on
    from devicelab.lab.folder import Lab
    from devicelab.rig import purging
    from devicelab.rig.access import Access
    from devicelab.rig.recipes import settings_of
    from devicelab.rig.rig_file import rig_of

    access = Access(TerminalOperator(), printer_at, instrument_at)
    with Lab(folder) as lab, lab.owned():
        rig = rig_of(lab)
        heads, name = heads_named(lab, rig, inks), paper_to_print_on(lab, rig, paper)
        with access.opened(lab, rig, TerminalWatcher(), paper=name) as station:
            for head in heads:
                purging.purge(station, settings_of(rig, name, lab.journal), head, pages)
    say("Done. If the colour still changes down the last page, purge again.")
