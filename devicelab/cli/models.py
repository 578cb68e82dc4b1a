"""The commands that fit models to files, rank them and predict from one."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    fit_error_lines,
    json_option,
    mix_option,
    model_output_option,
    say,
    show,
    table_output_option,
    warn,
)
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.reading import reading_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices
from devicelab.models.names import DEFAULT_MODEL, MODEL_NAMES
from devicelab.models.soundness import doubt_of

_files_argument = click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
_COLUMN = 9


def _pairs(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    options: dict[str, str] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise click.BadParameter(f"{text!r} is not KEY=VALUE, such as n=2.")
        if options.setdefault(key, value) != value:
            raise click.BadParameter(f"{key} is given two values. Give it one.")
    return options


@click.command()
@_files_argument
@model_output_option
@click.option(
    "--model",
    "name",
    type=click.Choice(MODEL_NAMES),
    default=DEFAULT_MODEL,
    show_default=True,
    help="The default model, or a published one.",
)
@click.option(
    "--set",
    "options",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_pairs,
    help="Choose a variant of the model, such as n=2, coverage=nominal or nodes=4. Repeatable.",
)
@click.option("--force", is_flag=True, help="Make a model even of data that is refused as unsound.")
@mix_option
@json_option
@reading_options
def fit(
    files: tuple[Path, ...],
    output: Path,
    name: str,
    options: dict[str, str],
    force: bool,
    mix_conditions: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Fit a printer model to measurement files.

    Rows whose ROLE is verify are kept from the fit, and the model is scored on them. Colours
    that do not follow their ink values are refused.
    """
    from devicelab.analysis.file_models import fit_and_score
    from devicelab.formats.files import read_joined
    from devicelab.models.merging import merge
    from devicelab.models.store import save_model

    check_output(output, files)
    sets = read_joined(files, warn=warn, choices=choices)
    measurements = merge(sets, mix_conditions=mix_conditions)
    model, figures = fit_and_score(measurements, name, options, files=sets, force=force)
    if doubt := doubt_of(model):
        warn(doubt)
    save_model(model, output)
    show(figures, _fit_lines(figures, output), as_json=as_json)


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("query_path", metavar="QUERY", type=PATH)
@table_output_option
@lab_paper_option
@reading_options
def predict(
    model_path: Path, query_path: Path, output: Path, paper: str | None, choices: Choices
) -> None:
    """Write the colours that MODEL gives for the ink values in QUERY, in its order.

    MODEL may be a lab.
    """
    from devicelab.analysis.file_models import predict_query
    from devicelab.formats.files import check_writable, read_measurements, write_measurements

    check_writable(output)
    check_output(output, [model_path, query_path])
    query, model = (
        read_measurements(query_path, warn=warn, choices=choices),
        model_named(model_path, paper),
    )
    write_measurements(predict_query(model, f"the model {model_path}", query, warn), output)
    say(f"Wrote {counted(len(query), 'prediction')} to {output}.")


@click.command()
@_files_argument
@click.option(
    "--illuminant",
    metavar="NAME",
    default="D50",
    show_default=True,
    help="A, C, D50, D55, D65, D75, E, F1 to F12, or a CIE LED such as LED-B3.",
)
@click.option(
    "--observer",
    type=click.Choice(["2", "10"]),
    default="2",
    show_default=True,
    help="The CIE observer, in degrees.",
)
@mix_option
@json_option
@reading_options
def rank(
    files: tuple[Path, ...],
    illuminant: str,
    observer: str,
    mix_conditions: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Fit every model that suits the files, and rank them on held-out patches.

    Those are the rows whose ROLE is verify, or else a seeded fifth of the mixed halftones.
    """
    from devicelab.analysis.file_models import rank_on_file
    from devicelab.core.viewing import Viewing
    from devicelab.formats.files import read_joined
    from devicelab.models.merging import merge

    viewing = Viewing(illuminant, int(observer))
    sets = read_joined(files, warn=warn, choices=choices)
    measurements = merge(sets, mix_conditions=mix_conditions)
    figures = rank_on_file(
        measurements, viewing, lambda name: say(f"Trying {name}"), warn, files=sets
    )
    show(figures, _rank_lines(figures), as_json=as_json)


def _fit_lines(figures: Mapping[str, Any], output: Path) -> Iterator[str]:
    patches = counted(figures["patches"], "simulated patch" if figures["simulated"] else "patch")
    yield f"Fitted {figures['model']} to {patches} and wrote {output}."
    yield from _found_lines(figures["found"])
    yield from fit_error_lines(figures)


def _found_lines(found: Mapping[str, Any]) -> Iterator[str]:
    if "n" in found:
        yield f"  n: {found['n']:.4g}"
    if "ramps" in found:
        yield f"  ramps: {found['ramps']}"
    for part in ("primaries", "curves"):
        if part in found:
            yield f"  {part}: " + ", ".join(f"{count} {how}" for how, count in found[part].items())
    if "nodes" in found:
        lists = (",".join(f"{100 * node:.4g}" for node in own) for own in found["nodes"])
        yield f"  nodes: {'/'.join(lists)}"


def _rank_lines(figures: Mapping[str, Any]) -> Iterator[str]:
    models = figures["models"]
    fitted = counted(
        figures["fitted_patches"], "simulated patch" if figures["simulated"] else "patch"
    )
    others = "with the ROLE verify" if figures["held_out_by"] == "role" else "held out at random"
    yield f"Fitted to {fitted} and scored on {figures['held_out_patches']} {others}."
    yield (
        f"Colour under {figures['illuminant']}, {figures['observer']} degree observer. "
        f"MI is the metamerism index under {figures['metamerism_illuminant']}."
    )
    yield ""
    yield _row("", ["CIEDE2000", "", "", "CIE94", "CIE76", "RMS", "MI"])
    yield _row("Model", ["mean", "95th", "largest", "mean", "mean", "mean", "mean"])
    for model in models:
        cells = [_cell(model["ciede2000"], key) for key in ("mean", "p95", "max")]
        cells += [_cell(model["cie94"]), _cell(model["cie76"])]
        cells += [_cell(model["spectral_rms"], form=".2%"), _cell(model["metamerism_index"])]
        yield _row(model["model"], cells)
    yield ""
    parts = [[model["greys"], *model["by_lightness"].values()] for model in models]
    yield _row("Mean CIEDE2000", ["greys", *(f"L* {band}" for band in models[0]["by_lightness"])])
    for model, summaries in zip(models, parts, strict=True):
        yield _row(model["model"], map(_cell, summaries))
    yield _row("patches", (_cell(summary, "patches", "d") for summary in parts[0]))
    if figures["suspects"]:
        yield f"\nLeft out, as they disagree with the rest: {', '.join(figures['suspects'])}"
    if figures["unsuited"]:
        yield "\nNot ranked:"
        yield from (f"  {name}: {why}" for name, why in figures["unsuited"].items())


def _cell(summary: Mapping[str, float] | None, key: str = "mean", form: str = ".2f") -> str:
    return "-" if summary is None else format(summary[key], form)


def _row(title: str, cells: Iterable[str]) -> str:
    return f"{title:<17}" + "".join(f" {cell:>{_COLUMN}}" for cell in cells)
