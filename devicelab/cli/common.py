"""Options and output that several commands share."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.core.counting import counted as counted
from devicelab.core.errors import DevicelabError

PATH = click.Path(path_type=Path, readable=False)

lab_argument = click.argument("folder", metavar="LAB", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
printer_at_option = click.option(
    "--printer-at", metavar="ADDRESS", help="In place of the rig file's printer address."
)
instrument_at_option = click.option(
    "--instrument-at", metavar="ADDRESS", help="In place of the rig file's instrument address."
)
table_output_option = click.option(
    "-o",
    "--output",
    required=True,
    type=PATH,
    help="The file to write: .txt, .ti3, .csv, .xlsx or .cxf.",
)
mix_option = click.option(
    "--mix-conditions", is_flag=True, help="Allow files from different instruments or filters."
)
model_output_option = click.option(
    "-o", "--output", metavar="MODEL", required=True, type=PATH, help="The file to write."
)


def say(text: str) -> None:
    click.echo(text, err=True)


def warn(text: str) -> None:
    say(f"Warning: {text}")


def show(figures: Mapping[str, Any], lines: Iterable[str], *, as_json: bool) -> None:
    click.echo(json.dumps(figures, indent=2) if as_json else "\n".join(lines))


def verification_lines(figures: Mapping[str, Any], *, simulated: bool) -> list[str]:
    kind = "simulated patches" if simulated else "patches"
    kind += " of everyday colours" * bool(figures.get("everyday"))
    lines = [
        f"Verified on {figures['patches']} {kind} that the fit did not see ({figures['metric']}):",
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, "
        f"largest seen {figures['max']:.2f}",
    ]
    if kinds := {name: own for name, own in figures.get("kinds", {}).items() if own}:
        means = (f"{name} {own['mean']:.2f} ({own['patches']})" for name, own in kinds.items())
        lines.append(f"  mean of {', '.join(means)}")
    if figures["spectral_rms"] is not None:
        lines.append(
            f"  spectral RMS: mean {figures['spectral_rms']:.2%}, "
            f"largest {figures['spectral_rms_max']:.2%}"
        )
    return lines


def fit_error_lines(figures: Mapping[str, Any]) -> Iterator[str]:
    if figures["loo_mean"] is None:
        yield "There is no held-out error, as the model cannot do without any of these patches."
    else:
        method = figures["loo_method"].capitalize()
        yield f"{method} mean: {figures['loo_mean']:.2f} ({figures['metric']})"
    if figures["suspects"]:
        yield f"Left out, as they disagree with the rest: {', '.join(figures['suspects'])}"
    if figures["verification"]:
        yield from verification_lines(figures["verification"], simulated=figures["simulated"])


def check_output(output: Path, inputs: Iterable[Path]) -> None:
    """Before the work, so that a slip of the pen does not waste it."""
    from devicelab.lab.folder import lab_that_keeps

    if not output.parent.is_dir():
        raise DevicelabError(f"Cannot write {output}: there is no such folder. Create it.")
    if output.is_dir():
        raise DevicelabError(f"Cannot write {output}: it is a folder. Name a file.")
    for path in inputs:
        if output.exists() and path.exists() and output.samefile(path):
            raise DevicelabError(
                f"{output} is one of the inputs. Name another file for the output."
            )
    if output.exists() and (lab := lab_that_keeps(output)):
        raise DevicelabError(
            f"{output} belongs to the lab {lab}, which needs it as it is. "
            "Name another file for the output."
        )
