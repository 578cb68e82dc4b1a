"""The commands that fit a model to files and predict from it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    counted,
    json_option,
    refuse_overwriting,
    say,
    show,
    table_output_option,
    verification_lines,
    warn,
)
from devicelab.models.names import DEFAULT_MODEL, MODEL_NAMES


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "-o", "--output", metavar="MODEL", required=True, type=PATH, help="The file to write."
)
@click.option(
    "--model", "name", type=click.Choice(MODEL_NAMES), default=DEFAULT_MODEL, show_default=True
)
@click.option(
    "--mix-conditions", is_flag=True, help="Allow files from different instruments or filters."
)
@json_option
def fit(
    files: tuple[Path, ...], output: Path, name: str, mix_conditions: bool, as_json: bool
) -> None:
    """Fit a printer model to measurement files.

    Rows whose ROLE is verify are kept from the fit, and the model is scored on them.
    """
    from devicelab.formats.files import read_measurements
    from devicelab.models.merging import merge
    from devicelab.models.store import save_model
    from devicelab.run.file_fitting import fit_and_score

    refuse_overwriting(output, files)
    sets = [read_measurements(path, warn=warn) for path in files]
    model, figures = fit_and_score(merge(sets, mix_conditions=mix_conditions), name)
    save_model(model, output)
    show(figures, _fit_lines(figures, output), as_json=as_json)


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("query_path", metavar="QUERY", type=PATH)
@table_output_option
def predict(model_path: Path, query_path: Path, output: Path) -> None:
    """Write the colours that MODEL gives for the ink values in QUERY, in its order."""
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.models.store import load_model
    from devicelab.run.file_fitting import predict_query

    check_writable(output)
    refuse_overwriting(output, [model_path, query_path])
    model, query = load_model(model_path), read_measurements(query_path, warn=warn)
    write_measurements(predict_query(model, f"the model {model_path}", query, warn), output)
    say(f"Wrote {counted(len(query), 'prediction')} to {output}.")


def _fit_lines(figures: Mapping[str, Any], output: Path) -> Iterator[str]:
    patches = counted(figures["patches"], "simulated patch" if figures["simulated"] else "patch")
    yield f"Fitted {figures['model']} to {patches} and wrote {output}."
    yield f"Leave-one-out mean: {figures['loo_mean']:.2f} ({figures['metric']})"
    if figures["suspects"]:
        yield f"Left out, as they disagree with the rest: {', '.join(figures['suspects'])}"
    if figures["verification"]:
        yield from verification_lines(figures["verification"], simulated=figures["simulated"])
