"""The commands that reach behind the simulated rig's wire."""

import json
import math
import sys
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
    table_output_option,
    warn,
)
from devicelab.cli.reading import reading_options
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.formats.choices import Choices
from devicelab.sim.fault_names import FAULT_NAMES

fault_option = click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME",
    type=click.Choice(FAULT_NAMES),
    help=f"Make this go wrong; may be repeated. One of: {', '.join(FAULT_NAMES)}.",
)


_paper_option = click.option(
    "--paper", metavar="NAME", help="One of the rig file's papers.  [default: the last run's]"
)
_TUBE_ML = 0.05


class _Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(number := super().convert(value, param, ctx)):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


@click.group()
def sim() -> None:
    """Work with the devices of a simulated lab."""


@sim.command()
@lab_argument
@click.argument("query_path", metavar="QUERY", type=PATH)
@table_output_option
@_paper_option
@reading_options
def truth(
    folder: Path, query_path: Path, output: Path, paper: str | None, choices: Choices
) -> None:
    """Like predict, but what the simulated rig would really give: dry, with no noise."""
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.history.truth import true_colours
    from devicelab.lab.folder import Lab

    check_writable(output)
    check_output(output, [query_path])
    query = read_measurements(query_path, warn=warn, choices=choices)
    with Lab(folder) as lab:
        write_measurements(true_colours(lab, query, paper, warn), output)
    say(f"Wrote {counted(len(query), 'simulated colour')} to {output}.")


@sim.command("change-ink")
@lab_argument
@click.argument("ink", metavar="INK")
@click.option(
    "--strength",
    metavar="PERCENT",
    type=_Number(-95, 200),
    help="How much stronger than the last bottle; weaker if negative.  [default: about 10 either "
    "way]",
)
@click.option(
    "--shift",
    metavar="NM",
    type=_Number(-50, 50),
    help="How far its spectrum moves toward the red.  [default: 2 to 4 either way]",
)
@click.option("--to", metavar="INK", help="Another colour altogether, such as R or V.")
@click.option("--gradual", is_flag=True, help="The old ink leaves only as the tubes empty.")
@click.option(
    "--tube-ml",
    metavar="ML",
    type=_Number(0, 100, min_open=True),
    help=f"The ink that it takes to empty them; implies --gradual.  [default: {_TUBE_ML}]",
)
@json_option
def change_ink(
    folder: Path,
    ink: str,
    strength: float | None,
    shift: float | None,
    to: str | None,
    gradual: bool,
    tube_ml: float | None,
    as_json: bool,
) -> None:
    """Pour a new bottle of INK into the simulated printer. The lab is not told."""
    from devicelab.lab.folder import Lab
    from devicelab.rig.rig_file import rig_of
    from devicelab.rig.simulated import inks_in_the_heads, simulator_of

    with Lab(folder) as lab:
        simulator, name = simulator_of(lab), ink.upper()
        inks = simulator.inks if simulator.has_driver else inks_in_the_heads(rig_of(lab))
    if name not in inks:
        raise DevicelabError(f"{folder} has no ink named {ink!r}. Choose from {', '.join(inks)}.")
    tube_ml = tube_ml or _TUBE_ML * gradual
    old, new = simulator.owner.change_ink(
        inks.index(name),
        ink=to and to.upper(),
        strength=None if strength is None else 1 + strength / 100,
        shift_nm=shift,
        tube_ml=tube_ml,
    )
    alike = new.ink == old.ink
    percent = 100 * (new.strength / (old.strength if alike else 1) - 1)
    shift_nm = new.shift_nm - old.shift_nm * alike
    what = f"{percent:+.1f} % in strength and {shift_nm:+.1f} nm in hue" if alike else new.ink
    when = f"once {tube_ml:g} ml have gone through the head" if tube_ml else "from now on"
    figures = {"ink": name, "colour": new.ink, "strength_percent": percent, "shift_nm": shift_nm}
    line = f"The simulated {name} is {what}, {when}."
    show({**figures, "tube_ml": tube_ml}, [line], as_json=as_json)


@sim.command("change-paper")
@lab_argument
@_paper_option
@click.option(
    "--size",
    metavar="FACTOR",
    type=_Number(0, 4),
    default=1.0,
    help="Times the usual difference between two batches.",
)
@click.option("--to", metavar="KIND", help="Another kind of simulated paper altogether.")
@json_option
def change_paper(
    folder: Path, paper: str | None, size: float, to: str | None, as_json: bool
) -> None:
    """Open a new batch of paper for the simulated printer. The lab is not told."""
    from devicelab.history.truth import latest_settings
    from devicelab.lab.folder import Lab
    from devicelab.rig.rig_file import rig_of
    from devicelab.rig.simulated import simulator_of

    with Lab(folder) as lab:
        owner = simulator_of(lab).owner
        name = latest_settings(lab, rig_of(lab), paper).recipe.paper
    old, new = owner.change_paper(name, kind=to and to.lower(), size=size)
    percents = {
        trait: 100 * (getattr(new, trait) - getattr(old, trait)) if new.kind == old.kind else 0.0
        for trait in ("lightness", "yellowness", "brightener", "dot_size", "diffusion")
    }
    moves = (f"{trait.replace('_', ' ')} {move:+.1f} %" for trait, move in percents.items())
    what = f"of a new batch: {', '.join(moves)}" if new.kind == old.kind else new.kind
    figures = {f"{trait}_percent": move for trait, move in percents.items()}
    line = f"The simulated paper {name!r} is now {what}."
    show({"paper": name, "kind": new.kind, **figures}, [line], as_json=as_json)


@sim.command("dirty-tile")
@lab_argument
@click.option(
    "--percent",
    type=_Number(0, 50),
    default=6.0,
    show_default=True,
    help="How much darker than a clean tile it is in the blue. 0 cleans it.",
)
def dirty_tile(folder: Path, percent: float) -> None:
    """Dirty the simulated instrument's white tile, so that it reads too light and too blue."""
    from devicelab.lab.folder import Lab
    from devicelab.rig.simulated import simulator_of

    with Lab(folder) as lab:
        simulator_of(lab).owner.dirty_tile(percent / 100)
    state = f"{percent:g} % darker in the blue" if percent else "clean"
    say(f"The simulated white tile is {state}.")


@sim.command("load-tile-data")
@lab_argument
@click.option(
    "--percent",
    type=_Number(-9, 9),
    default=3.0,
    show_default=True,
    help="How much lighter it makes the tile out to be. 0 is the factory's data.",
)
def load_tile_data(folder: Path, percent: float) -> None:
    """Load another white tile's data into the simulated head, as another program might."""
    from devicelab.lab.folder import Lab
    from devicelab.rig.simulated import simulator_of

    with Lab(folder) as lab:
        simulator_of(lab).owner.load_tile_data(percent / 100)
    state = f"a user's data, {percent:+g} % off" if percent else "the factory's data"
    say(f"For its white tile, the simulated head holds {state}.")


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
    from devicelab.rig.simulated import open_simulator
    from devicelab.sim.serve import server
    from devicelab.workflows.characterize.new_labs import make_lab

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
