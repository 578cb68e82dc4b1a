"""The commands that convert and compare measurement files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    json_option,
    mix_option,
    say,
    show,
    table_output_option,
    warn,
)
from devicelab.cli.model_source import described_by
from devicelab.cli.reading import reading_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices

_MATCHED_BY = {"id": "ID", "ink": "ink values", "row": "row"}


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@table_output_option
@mix_option
@reading_options
def convert(files: tuple[Path, ...], output: Path, mix_conditions: bool, choices: Choices) -> None:
    """Write measurements in the format that the output's extension names.

    A chart and its readings are joined by ID. Several files of one printer become one.
    """
    from devicelab.core.conditions import brightener_warning, unstated_conditions
    from devicelab.core.joining import join_charts
    from devicelab.formats.files import check_writable, read_each, write_measurements

    check_writable(output)
    check_output(output, files)
    sets = join_charts(read_each(files, warn=warn, choices=choices, any_kind=True), warn)
    if len(sets) > 1:
        from devicelab.models.merging import merge

        for each in sets:
            each.require_print_under_d50("put together with other files")
        for warning in unstated_conditions(sets):
            warn(warning)
        sets = [merge(sets, mix_conditions=mix_conditions)]
    if brightened := brightener_warning(sets[0]):
        warn(brightened)
    write_measurements(sets[0], output)
    say(f"Wrote {counted(len(sets[0]), 'patch')} to {output}.")


@click.command()
@click.argument("first", metavar="A", type=PATH)
@click.argument("second", metavar="B", type=PATH)
@click.option(
    "--by",
    type=click.Choice(list(_MATCHED_BY), case_sensitive=False),
    help="How to match patches. By default by ID where the ink values agree, or else by those.",
)
@click.option("--illuminant", metavar="NAME", help="Such as A, D65, F11 or LED-B3. [default: D50]")
@click.option("--observer", type=click.Choice(["2", "10"]), help="In degrees. [default: 2]")
@click.option(
    "--worst", type=click.IntRange(0), default=10, show_default=True, help="How many to list."
)
@json_option
@reading_options
def compare(
    first: Path,
    second: Path,
    by: str | None,
    illuminant: str | None,
    observer: str | None,
    worst: int,
    as_json: bool,
    choices: Choices,
) -> None:
    """Give the colour differences between the patches of two measurement files.

    Either may be an ICC profile, a model or a lab, which gives its colours for the other's device
    values. Two of those are compared on ramps and on 1000 random values within their ink limits.
    """
    from devicelab.core.comparison import compare_sets
    from devicelab.core.viewing import Viewing
    from devicelab.formats.files import read_each
    from devicelab.separation.gamut.sources import as_patches

    warnings = []

    def noted(warning: str) -> None:
        if warning not in warnings:
            warnings.append(warning)
            warn(warning)

    viewing = Viewing(illuminant or "D50", int(observer or 2)) if illuminant or observer else None
    described = [(path, described_by(path)) for path in (first, second)]
    files = [path for path, source in described if source is None]
    read = iter(read_each(files, warn=noted, choices=choices, any_kind=True))
    ours, theirs = as_patches(
        [(str(path), source or next(read)) for path, source in described], noted, viewing
    )
    figures = compare_sets(ours, theirs, noted, by=by, viewing=viewing, worst=worst)
    show(figures | {"warnings": warnings}, _comparison_lines(figures), as_json=as_json)


def _comparison_lines(figures: Mapping[str, Any]) -> Iterator[str]:
    patches = counted(figures["patches"], "simulated patch" if figures["simulated"] else "patch")
    yield f"{patches}, matched by {_MATCHED_BY[figures['matched_by']]} ({figures['metric']}):"
    yield (
        f"  mean {figures['mean']:.2f}, median {figures['median']:.2f}, "
        f"95th percentile {figures['p95']:.2f}, largest {figures['max']:.2f}"
    )
    shift = ", ".join(map("{} {:+z.2f}".format, ("L*", "a*", "b*"), figures["lab_shift"]))
    yield f"  mean shift from A to B: {shift}"
    if figures["spectral_rms"] is not None:
        yield (
            f"  spectral RMS: mean {figures['spectral_rms']:.2%}, "
            f"largest {figures['spectral_rms_max']:.2%}"
        )
    if not figures["worst"]:
        return
    rows = [("ID", "dE00", "Lab in A", "Lab in B", "Device values")]
    for patch in figures["worst"]:
        name = " / ".join(dict.fromkeys((patch["id"], patch["other_id"])))
        labs = (" ".join(f"{value:z7.2f}" for value in patch[key]) for key in ("lab", "other_lab"))
        device = " ".join(f"{value:.4g}" for value in patch["device"] or ())
        name = "".join(letter if letter.isprintable() else " " for letter in name)
        rows.append((name, f"{patch['delta_e']:.2f}", next(labs), next(labs), device))
    width = max(len(row[0]) for row in rows)
    yield "\nWorst patches:"
    for name, error, lab, other_lab, device in rows:
        yield f"  {name:<{width}} {error:>6}  {lab:>23}  {other_lab:>23}  {device}".rstrip()
