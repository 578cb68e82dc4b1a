"""The options of every command that separates."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from devicelab.cli.numbers import Percent
from devicelab.separation.names import OBJECTIVES, OPTIMIZERS, PREFERENCES, STARTS
from devicelab.separation.settings import SeparationSettings

Command = Callable[..., Any]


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
            "help": "How far multistage may move an ink to match the colour.  "
            "[default: 100; 5 after the plan taplin]",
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
SOURCE_GAMUT: dict[str, Any] = {
    "metavar": "PROFILE",
    "help": "The colours that perceptual and saturation make room for: an ICC file, srgb, "
    "adobe-rgb, display-p3 or prophoto.  [default: srgb]",
}
ALL_OPTIONS = tuple(_OPTIONS)
LIMIT_OPTIONS = ("total_limit", "ink_limits", "inks")
LAB_OPTIONS = (*LIMIT_OPTIONS, "black", "black_start", "prefer")
SPECTRAL_OPTIONS = ("objective", *LAB_OPTIONS, "illuminants", "step")


def separation_options(fields: tuple[str, ...] = SPECTRAL_OPTIONS) -> Callable[[Command], Command]:
    """Add the options for these settings of a separation. The command gets them as `settings`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_settings(**arguments: Any) -> Any:
            given = {field: arguments.pop(field) for field in fields}
            chosen = {field: value for field, value in given.items() if value is not None}
            return command(settings=SeparationSettings(**chosen), **arguments)

        for field in reversed(fields):
            flag, details = _OPTIONS[field]
            click.option(flag, field, **details)(with_settings)
        return with_settings

    return decorate
