"""The command that adapts a model to a few new measurements."""

from collections.abc import Iterator, Mapping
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
    show,
    warn,
)
from devicelab.cli.reading import reading_options
from devicelab.core.counting import counted
from devicelab.formats.choices import Choices
from devicelab.models.soundness import doubt_of


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@model_output_option
@click.option(
    "--changed-ink",
    "changed_inks",
    metavar="INK",
    multiple=True,
    help="Only this ink has changed, so colours without it stay as they are. Repeatable.",
)
@click.option("--force", is_flag=True, help="Make a model even of data that is refused as unsound.")
@mix_option
@json_option
@reading_options
def update(
    model_path: Path,
    files: tuple[Path, ...],
    output: Path,
    changed_inks: tuple[str, ...],
    force: bool,
    mix_conditions: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Adapt MODEL to a few dozen new measurements, after a change of ink, paper or press.

    Rows whose ROLE is verify are kept from it, and the new model is scored on them.
    """
    from devicelab.analysis.file_models import update_and_score
    from devicelab.formats.files import read_joined
    from devicelab.models.merging import merge
    from devicelab.models.store import load_model, save_model

    check_output(output, [model_path, *files])
    old = load_model(model_path)
    sets = read_joined(files, warn=warn, choices=choices, prefer=old.conditions)
    new = merge(sets, mix_conditions=mix_conditions)
    model, figures = update_and_score(
        old, f"the model {model_path}", new, changed_inks, warn, files=sets, force=force
    )
    if doubt := doubt_of(model):
        warn(doubt)
    save_model(model, output)
    show(figures, _lines(figures, output), as_json=as_json)


def _lines(figures: Mapping[str, Any], output: Path) -> Iterator[str]:
    patches = counted(figures["patches"], "simulated patch" if figures["simulated"] else "patch")
    yield f"Adapted the model to {patches} and wrote {output}."
    yield f"The old model's mean on them: {figures['old_mean']:.2f} ({figures['metric']})"
    if not figures["found"]["change_share"]:
        yield "That is within its own error, so the new model predicts as the old one does."
    yield from fit_error_lines(figures)
