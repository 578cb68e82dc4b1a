"""The `versions` command."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import json_option, lab_argument, say, show, warn
from devicelab.core.counting import counted


@click.command()
@lab_argument
@click.option("--compare", metavar="A B", type=(int, int), help="How far two versions differ.")
@click.option("--restore", metavar="N", type=int, help="Make this one its paper's current model.")
@json_option
def versions(
    folder: Path, compare: tuple[int, int] | None, restore: int | None, as_json: bool
) -> None:
    """List the models of LAB with the readings and fills behind each, compare two, or go back."""
    if compare and restore is not None:
        raise click.UsageError("Give only one of --compare and --restore.")
    from devicelab.history import version_history
    from devicelab.history.standing import standing_of
    from devicelab.lab.folder import Lab

    with Lab(folder) as lab:
        if compare:
            figures = version_history.comparison(lab, compare, warn)
            show(figures, _comparison_lines(figures), as_json=as_json)
            return
        if restore is not None:
            with lab.owned():
                version = version_history.restore(lab, restore, warn)
            say(f"Version {restore} is the current model of the paper {version.paper!r}.")
            for text in standing_of(lab, version).texts:
                warn(text)
        figures = version_history.listing(lab)
    show(figures, _listing_lines(folder, figures), as_json=as_json)


def _listing_lines(folder: Path, figures: Mapping[str, Any]) -> Iterator[str]:
    count = counted(len(figures["versions"]), "version")
    yield f"{folder}{' (simulated)' * figures['simulated']}: {count}"
    entries = [(each["at"], _version_text(folder, each)) for each in figures["versions"]]
    entries += [(e["at"], e["text"]) for e in figures["events"]]
    for at, text in sorted(entries, key=lambda entry: entry[0]):
        yield f"{datetime.fromtimestamp(at, UTC):%Y-%m-%d %H:%M} UTC  {text}"


def _version_text(folder: Path, version: Mapping[str, Any]) -> str:
    states = ["current"] * version["current"] + ["out of date"] * bool(version["out_of_date"])
    origin = f"version {version['from_version']}, " if version["from_version"] else ""
    fills = ", ".join(f"{ink} {fill}" for ink, fill in version["fills"].items())
    sheets, verification = version["sheets"], version["verification"]
    lines = [
        f"Version {version['version']}{''.join(f', {state}' for state in states)}: "
        f"{origin}{version['made_by']}",
        f"paper {version['paper']!r}, batch {version['batch']}; fills {fills}",
        f"{counted(version['readings'], 'reading')} of {counted(version['patches'], 'patch')} on "
        f"sheet{'s' * (len(sheets) > 1)} {', '.join(map(str, sheets))}",
        f"verified on {verification['patches']}: mean {verification['mean']:.2f} "
        f"({verification['metric']}); {folder / version['model']}",
    ]
    return "\n    ".join(lines)


def _comparison_lines(figures: Mapping[str, Any]) -> Iterator[str]:
    one, other = figures["versions"]
    yield (
        f"Versions {one} and {other}{' (simulated)' * figures['simulated']}, on "
        f"{figures['patches']} random legal ink values ({figures['metric']}):"
    )
    worst = " ".join(f"{value:g}" for value in figures["max_at_percent"])
    yield (
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, "
        f"largest {figures['max']:.2f} at {worst} %"
    )
    changed = figures["changed"]["inks"] + ["the paper"] * figures["changed"]["paper"]
    yield f"  changed between them: {', '.join(changed) or 'no ink and no paper'}"
