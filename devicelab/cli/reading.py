"""The options of every command that reads measurement files."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from devicelab.formats.choices import CONDITIONS, Choices

_OPTIONS = (
    click.option(
        "--condition",
        type=click.Choice(CONDITIONS, case_sensitive=False),
        metavar="M0|M1|M2|M3",
        help="The readings to take from a file with several, or those of a file that names none.",
    ),
    click.option("--table", metavar="N|NAME|all", help="Which table or sheet to take from a file."),
    click.option(
        "--device-scale",
        type=click.FloatRange(1, 65535),
        metavar="1|100|255",
        help="The full scale of ink or RGB values, where a file does not state it.",
    ),
    click.option(
        "--spectral-scale",
        type=click.FloatRange(1, 65535),
        metavar="1|100",
        help="The reflectance of a perfect white, where a file does not state it.",
    ),
    click.option(
        "--device-fields",
        metavar="FIELDS",
        help="The fields that were sent to the printer: a family such as CMYK, or a list.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="The code page of text that is not Unicode or cp1252."
    ),
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and hand them to the command as the one argument `choices`."""

    @wraps(command)
    def with_choices(*arguments: Any, **options: Any) -> None:
        choices = Choices(**{field.name: options.pop(field.name) for field in fields(Choices)})
        command(*arguments, choices=choices, **options)

    for option in reversed(_OPTIONS):
        option(with_choices)
    return with_choices
