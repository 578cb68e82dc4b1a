"""Options of the commands that start or resume a run."""

import click

modelled_paper_option = click.option(
    "--paper", metavar="NAME", help="A paper of the rig file.  [default: the usual paper]"
)
reprint_option = click.option(
    "--reprint",
    metavar="SHEET",
    type=int,
    multiple=True,
    help="Replace a lost or spoiled sheet of the unfinished run.",
)
remeasure_option = click.option(
    "--remeasure", is_flag=True, help="Set the unfinished run's readings aside, and measure anew."
)
abandon_option = click.option(
    "--abandon", is_flag=True, help="Give up the unfinished run; its readings stay."
)
pace_option = click.option(
    "--pace",
    metavar="SECONDS",
    type=click.FloatRange(0, 3600),
    default=0.0,
    help="Real time to spend on each simulated reading.",
)
