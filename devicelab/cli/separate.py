"""The `separate` command, and the options of every command that separates."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, check_output, counted, json_option, show, warn
from devicelab.cli.pictures import (
    PictureOptions,
    picture_options,
    refuse_picture_options,
    run_separate_picture,
)
from devicelab.cli.reading import reading_options
from devicelab.formats.choices import Choices
from devicelab.separation.names import OBJECTIVES, OPTIMIZERS, PREFERENCES, STARTS
from devicelab.separation.settings import Settings

Command = Callable[..., Any]


class Percent(click.ParamType):  # type: ignore[type-arg]
    """A share from 0 to `most` percent, as a fraction."""

    name = "percent"

    def __init__(self, most: float = 100) -> None:
        self.most = most

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            percent = float(str(value).strip().removesuffix("%"))
        except ValueError:
            percent = math.nan
        if not 0 <= percent <= self.most:
            self.fail(f"{value!r} is not a percentage from 0 to {self.most:g}.", param, ctx)
        return percent / 100


def _ink_names(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    return None if text is None else tuple(name.strip() for name in text.split(","))


def _ink_limits(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    parts = (part.rpartition("=") for text in texts for part in text.split(","))
    return tuple((name.strip(), Percent().convert(limit, param, ctx)) for name, _, limit in parts)


def _lights(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    from devicelab.separation.lights import light_named

    parts = ([text] if Path(text).is_file() else text.split(",") for text in texts)
    return tuple(light_named(part.strip()) for listed in parts for part in listed)


_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "objective": (
        "--objective",
        {
            "type": click.Choice(OBJECTIVES),
            "help": "What to match.  [default: multistage for spectra, colorimetric for Lab]",
        },
    ),
    "total_limit": (
        "--ink-limit",
        {"type": Percent(1200), "help": "The largest sum of all inks.  [default: the model's]"},
    ),
    "ink_limits": (
        "--channel-limit",
        {
            "metavar": "[INK=]PERCENT",
            "multiple": True,
            "callback": _ink_limits,
            "help": "The largest value of each ink, or of one: 90 or K=80,Y=95.",
        },
    ),
    "inks": (
        "--inks",
        {"metavar": "LIST", "callback": _ink_names, "help": "Use only these, such as C,M,Y,K."},
    ),
    "black": (
        "--black",
        {"type": Percent(), "help": "0 is the least black, and 100 the most.  [default: 50]"},
    ),
    "black_start": (
        "--black-start",
        {
            "type": Percent(),
            "help": "Keep black out this far from paper to black.",
        },
    ),
    "prefer": (
        "--prefer",
        {
            "type": click.Choice(PREFERENCES),
            "help": "Which of the inks that give a colour to take.  [default: smoothest]",
        },
    ),
    "illuminants": (
        "--match-under",
        {
            "metavar": "LIGHT",
            "callback": _lights,
            "multiple": True,
            "help": "An illuminant's name, or a file with a measured one. Repeat it for the "
            "objective metamerism.  [default: D50]",
        },
    ),
    "step": (
        "--step",
        {
            "type": Percent(),
            "help": "How far multistage's second stage may move an ink.  [default: 5]",
        },
    ),
    "optimizer": (
        "--optimizer",
        {"type": click.Choice(OPTIMIZERS), "help": "All but fast are scipy's, for comparison."},
    ),
    "start": (
        "--start",
        {"type": click.Choice(STARTS), "help": "Where scipy's optimizers start.  [default: km]"},
    ),
}
LIMIT_OPTIONS = ("total_limit", "ink_limits", "inks")
LAB_OPTIONS = (*LIMIT_OPTIONS, "black", "black_start", "prefer")
SPECTRAL_OPTIONS = ("objective", *LAB_OPTIONS, "illuminants", "step")


def separation_options(fields: tuple[str, ...] = SPECTRAL_OPTIONS) -> Callable[[Command], Command]:
    """Add the options for these fields of `Settings`. The command gets them as `settings`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_settings(**arguments: Any) -> Any:
            given = {field: arguments.pop(field) for field in fields}
            chosen = {field: value for field, value in given.items() if value is not None}
            return command(settings=Settings(**chosen), **arguments)

        for field in reversed(fields):
            flag, details = _OPTIONS[field]
            click.option(flag, field, **details)(with_settings)
        return with_settings

    return decorate


@click.command()
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.argument("input_path", metavar="INPUT", type=PATH)
@click.option("-o", "--output", required=True, type=PATH, help="The list or TIFF file to write.")
@separation_options(tuple(_OPTIONS))
@picture_options()
@json_option
@reading_options
def separate(
    model_path: Path,
    input_path: Path,
    output: Path,
    settings: Settings,
    picture: PictureOptions,
    choices: Choices,
    as_json: bool,
) -> None:
    """Find the ink values with which MODEL prints the colours in INPUT.

    A list of spectra, Lab or XYZ gives a list of ink values in the same order, each with the
    colour difference that remains. An image gives a TIFF with one channel an ink.
    """
    from devicelab.formats.files import check_writable, read_measurements, write_measurements
    from devicelab.formats.pictures.signatures import is_picture
    from devicelab.models.store import load_model
    from devicelab.separation.lists import separate_list, separator_for
    from devicelab.separation.separator import Separator

    check_output(output, [model_path, input_path, *settings.light_files])
    model = load_model(model_path)
    if is_picture(input_path):
        separator = Separator(model, settings)
        run_separate_picture(separator, input_path, output, picture, as_json=as_json)
        return
    refuse_picture_options(picture)
    check_writable(output)
    colours = read_measurements(input_path, warn=warn, choices=choices)
    separator = separator_for(model, colours, settings, warn)
    separated, figures = separate_list(separator, colours)
    write_measurements(separated, output)
    show({"output": str(output), **figures}, _lines(figures, output), as_json=as_json)


def _lines(figures: Mapping[str, Any], output: Path) -> Iterator[str]:
    model = "the model of a simulated rig" if figures["simulated"] else "the model"
    colours, outside = (
        counted(figures["patches"], "colour"),
        figures["patches"] - figures["in_gamut"],
    )
    yield f"Wrote the ink values of {colours} to {output}; {outside} out of gamut."
    yield f"Remaining error of the objective {figures['objective']}, by {model}:"
    yield (
        f"  mean {figures['mean']:.2f}, 95th percentile {figures['p95']:.2f}, "
        f"largest {figures['max']:.2f} ({figures['metric']})"
    )
    if figures["spectral_rms"] is not None:
        yield (
            f"  spectral RMS: mean {figures['spectral_rms']:.2%}; "
            f"metamerism index from D50 to A: mean {figures['metamerism_index']:.2f}"
        )
    if figures["ink_limit"] is not None:
        yield f"Most ink: {figures['largest_total_ink']:.4g} %, of {figures['ink_limit']:.4g} %."
    if not figures["exact"]:
        baked = figures["baked_error"]
        yield (
            f"These are by its baked form, which is {baked['mean']:.2f} from it in the mean and "
            f"{baked['max']:.2f} at most."
        )
