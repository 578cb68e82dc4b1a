"""The `profile` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, check_output, json_option, show, warn
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.separation_options import LAB_OPTIONS, SOURCE_GAMUT, separation_options
from devicelab.core.errors import DevicelabError
from devicelab.separation.names import NO_COPYRIGHT
from devicelab.separation.settings import SeparationSettings

_BESIDE_OUTPUT = "\0"  # no file has this name


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.option("-o", "--output", metavar="FILE.icc", required=True, type=PATH, help="The profile.")
@click.option(
    "--rgb",
    metavar="[FILE.icc]",
    is_flag=False,
    flag_value=_BESIDE_OUTPUT,
    help="Also write an RGB profile of the whole of `print`, for photo editors. "
    "Without a name, it is the output's with -rgb added.",
)
@click.option(
    "--ink-names",
    metavar="LIST",
    help="A name for each channel, such as Cyan,Magenta,Yellow,Black,Orange.  "
    "[default: the model's]",
)
@click.option(
    "--illuminant",
    metavar="LIGHT",
    default="D50",
    show_default=True,
    help="The viewing light of the prints: a name, such as A, F11 or LED-B3, or a file with a "
    "measured one.",
)
@click.option("--source-gamut", **SOURCE_GAMUT)
@click.option("--description", help="The name that programs list.  [default: the file's]")
@click.option("--copyright", "notice", default=NO_COPYRIGHT, help="Its notice.")
@separation_options(LAB_OPTIONS)
@lab_paper_option
@json_option
def profile(
    model_path: Path,
    output: Path,
    rgb: str | None,
    ink_names: str | None,
    illuminant: str,
    source_gamut: str | None,
    description: str | None,
    notice: str,
    settings: SeparationSettings,
    paper: str | None,
    as_json: bool,
) -> None:
    """Write an ICC output profile of MODEL, which may be a lab.

    Its channels are the model's, or those of --inks in the order given. A model of C, M, Y and K
    in any order gives a CMYK profile, and one ink a grey profile.
    """
    from devicelab.core.files import atomic_write
    from devicelab.separation.icc.profile import ProfileOrder, Profiler
    from devicelab.separation.lights import light_name, light_named

    inputs = [model_path, Path(illuminant), *map(Path, filter(None, [source_gamut]))]
    check_output(output, inputs)
    rgb_path = None if rgb is None else _rgb_path(rgb, output, inputs)
    names = None if ink_names is None else tuple(name.strip() for name in ink_names.split(","))
    light, model = light_named(illuminant), model_named(model_path, paper)
    order = ProfileOrder(description or output.stem, notice, settings, names, light, source_gamut)
    profiler = Profiler(model, order, warn)
    made = {rgb_path: profiler.of_rgb()} if rgb_path else {}
    made = {output: profiler.of_printer()} | made
    for path, each in made.items():
        with atomic_write(path) as file:
            file.write(each.content)
    written = [{"file": str(path), **each.figures} for path, each in made.items()]
    metric = f"CIEDE2000, {light_name(light)}, 2 degree observer"
    figures = written[0] | {"simulated": model.simulated, "metric": metric}
    figures["rgb"] = written[1] if rgb_path else None
    lines = [line for each in written for line in _lines(each)]
    source = "simulated model" if model.simulated else "model"
    lines.append(f"Errors are from the {source}, on random legal values ({metric}).")
    show(figures, lines, as_json=as_json)


def _rgb_path(given: str, output: Path, inputs: list[Path]) -> Path:
    path = output.with_stem(f"{output.stem}-rgb") if given == _BESIDE_OUTPUT else Path(given)
    check_output(path, inputs)
    if path.resolve() == output.resolve():
        raise DevicelabError(f"{path} is named for both profiles. Give --rgb another file.")
    return path


def _lines(figures: Mapping[str, Any]) -> Iterator[str]:
    total = figures["ink_limit"]
    binds = total is not None and total < 100 * len(figures["channels"])
    limit = f", at most {total:.4g} % of ink" if binds else ""
    yield f"Wrote {figures['file']}: {', '.join(figures['channels'])}{limit}."
    for key, title in (("forward", "to colour"), ("round_trip", "round trip")):
        errors = figures[key]
        yield (
            f"  {title}: mean {errors['mean']:.2f}, 95th percentile {errors['p95']:.2f}, "
            f"largest {errors['max']:.2f}"
        )
