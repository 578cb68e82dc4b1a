"""The commands that reach behind the simulated rig's wire."""

from pathlib import Path

import click

from devicelab.cli.common import (
    PATH,
    counted,
    lab_argument,
    refuse_overwriting,
    say,
    table_output_option,
    warn,
)


@click.group()
def sim() -> None:
    """Work with the devices of a simulated lab."""


@sim.command()
@lab_argument
@click.argument("query_path", metavar="QUERY", type=PATH)
@table_output_option
@click.option("--paper", metavar="NAME", help="Whose settings to use.  [default: the last run's]")
def truth(folder: Path, query_path: Path, output: Path, paper: str | None) -> None:
    """Like predict, but what the simulated rig would really give: dry, with no noise."""
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.lab.folder import Lab
    from devicelab.run.truth import true_colours

    check_writable(output)
    refuse_overwriting(output, [query_path])
    query = read_measurements(query_path, warn=warn)
    with Lab(folder) as lab:
        write_measurements(true_colours(lab, query, paper, warn), output)
    say(f"Wrote {counted(len(query), 'simulated colour')} to {output}.")
