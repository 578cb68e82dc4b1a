"""The list of printers and their modes, with what each was checked against."""

from collections.abc import Iterator
from typing import Any

import click

from devicelab.cli.common import json_option, show
from drivers.escp2.checks import checks_of
from drivers.escp2.description_files import twins_of
from drivers.escp2.printers import Printer, printer_named, printer_names

_UNTRIED = (
    "None was tried on a printer. A check shows only that another program writes or reads the "
    "same dots, so begin with `doctor --test-sheet`."
)


@click.command()
@click.argument("name", required=False)
@json_option
def printers(name: str | None, as_json: bool) -> None:
    """List the printers that are driven dot by dot, or only NAME, with their modes.

    A mode is dots an inch, across by down. NAME may be the path of a .toml description.
    """
    names = [name] if name else [n for each in printer_names() for n in (each, *twins_of(each))]
    listed = [_figures(printer_named(each)) for each in names]
    lines = [line for each in listed for line in _lines(each)]
    show({"printers": listed, "tried_on_a_printer": False}, [*lines, _UNTRIED], as_json=as_json)


def _figures(printer: Printer) -> dict[str, Any]:
    checks, largest = checks_of(printer), printer.largest_page
    return {
        "name": printer.name,
        "title": printer.title,
        "twin_of": next(
            (each for each in printer_names() if printer.source in twins_of(each)), None
        ),
        "channels": printer.mode.channels,
        "switches_black": printer.switches_black,
        "largest_paper_inches": [round(largest.width_pt / 72, 2), round(largest.length_pt / 72, 2)],
        "gutenprint_driver": checks.gutenprint_driver,
        "experimental_in_gutenprint": checks.is_experimental,
        "modes": [_mode_figures(printer.in_mode(mode)) for mode in printer.modes],
    }


def _mode_figures(printer: Printer) -> dict[str, Any]:
    name, kinds = printer.mode.name, printer.setup.paper_kinds
    return {
        "mode": name,
        "dot_sizes": len(set(printer.dot_volumes)),
        "usual_for": [kind.name for kind in kinds if kind.usual_mode == name],
        "ink": {k.name: {"solid": k.amounts.solid, "total": k.amounts.total} for k in kinds},
        "checked_against": checks_of(printer).programs,
    }


def _lines(printer: dict[str, Any]) -> Iterator[str]:
    twin = f", a twin of {printer['twin_of']}" if printer["twin_of"] else ""
    switch = "; switches between photo and matte black" if printer["switches_black"] else ""
    width, length = printer["largest_paper_inches"]
    yield f"{printer['name']}: {printer['title']}{twin}"
    yield f"  {' '.join(printer['channels'])}; up to {width:g} x {length:g} in{switch}"
    if printer["experimental_in_gutenprint"]:
        yield "  Gutenprint marks it experimental."
    for mode in printer["modes"]:
        sizes = "1 dot size" if mode["dot_sizes"] == 1 else f"{mode['dot_sizes']} dot sizes"
        usual = f"for {', '.join(mode['usual_for'])}" if mode["usual_for"] else ""
        checked = " and ".join(mode["checked_against"]) or "nothing"
        yield f"  {mode['mode']:<11}{sizes:<13}{usual:<24}checked against {checked}"
    yield ""
