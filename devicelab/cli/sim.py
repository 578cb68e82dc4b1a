"""The commands that reach behind the simulated rig's wire."""

import json
import sys
from pathlib import Path

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    counted,
    lab_argument,
    say,
    table_output_option,
    warn,
)
from devicelab.core.errors import DevicelabError
from devicelab.sim.fault_names import FAULT_NAMES

fault_option = click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME",
    type=click.Choice(FAULT_NAMES),
    help=f"Make this go wrong; may be repeated. One of: {', '.join(FAULT_NAMES)}.",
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
    check_output(output, [query_path])
    query = read_measurements(query_path, warn=warn)
    with Lab(folder) as lab:
        write_measurements(true_colours(lab, query, paper, warn), output)
    say(f"Wrote {counted(len(query), 'simulated colour')} to {output}.")


@sim.command()
@lab_argument
@click.option(
    "--printer-pty", is_flag=True, help="Put the printer on a pseudo-terminal, not on a port."
)
@fault_option
def serve(folder: Path, printer_pty: bool, faults: tuple[str, ...]) -> None:
    """Serve the simulated devices to other programs, and play the operator, until stopped.

    Prints their addresses as one line of JSON. Makes a simulated lab if there is none.
    """
    if sys.platform == "win32":
        raise DevicelabError("`sim serve` needs pseudo-terminals. Run it on Linux or macOS.")
    from devicelab.lab.folder import Lab, is_lab
    from devicelab.run.devices import open_simulator
    from devicelab.run.labs import make_lab
    from devicelab.sim.serve import server

    if not is_lab(folder):
        make_lab(folder, simulated=True)
    with Lab(folder) as lab:
        if not lab.journal.simulated:
            raise DevicelabError(
                f"{folder} is a real lab, so it has no simulated devices. Name a new folder."
            )
    server.serve(
        open_simulator(folder),
        printer_pty=printer_pty,
        faults=faults,
        announce=lambda addresses: click.echo(json.dumps(addresses)),
    )
