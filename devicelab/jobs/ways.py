"""The way that an image is printed: as asked, or else as it records, or else as is usual."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import USUAL_PAPER_KIND, StatedPrinting
from devicelab.formats.ink_images import InkImage
from devicelab.jobs.sources import UnfitOption, Warn
from drivers.escp2.printers import USUAL_PRINTER, Printer, printer_named, printer_names
from drivers.halftone import HALFTONES, halftoner
from drivers.halftone.limits import InkLimits

_SCALE_SLACK = 1e-6
_DIRECTIONS = {None: None, False: "one", True: "both"}

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Asked:
    """The user's choices of how to print. A field is None where the user says nothing."""

    printer: Printer | None = None
    paper_kind: str | None = None
    bidirectional: bool | None = None
    variable_dots: bool | None = None
    halftone: str | None = None
    full_scale: float | None = None
    total_limit: float | None = None
    head_limits: tuple[float, ...] | None = None  # one for all heads, or one for each


@dataclass(frozen=True, slots=True)
class Way:
    printer: Printer
    paper_kind: str
    bidirectional: bool
    halftone: str | None  # None if the pixels are dots
    full_scale: float
    limits: InkLimits


def way_of(
    image: InkImage, printer: Printer, heads: Sequence[int], asked: Asked, warn: Warn, *, dots: bool
) -> Way:
    """Decide how to print the image, from what was asked and what it records.

    `heads` has the head of each channel.
    """
    stated = StatedPrinting() if dots else _completed(image, asked, warn)

    def chosen(name: str, given: Value | None, recorded: Value | None, usual: Value) -> Value:
        if given is None:
            return usual if recorded is None else recorded
        if recorded not in (None, given):
            warn(
                f"{image.name} was separated for {option(name, recorded)}, so with {given} its "
                f"colours will be off. Leave out {option(name)}."
            )
        return given

    kind = chosen("paper_kind", asked.paper_kind, stated.paper_kind, "plain")
    ways = (asked.bidirectional, stated.bidirectional, printer.setup.bidirectional)
    both = chosen("direction", *(_DIRECTIONS[each] for each in ways)) == _DIRECTIONS[True]
    halftone = None if dots else chosen("halftone", asked.halftone, stated.halftone, HALFTONES[0])
    if halftone not in (None, *HALFTONES):
        raise DevicelabError(
            f"{image.name} was separated for the halftone {halftone!r}, which devicelab does not "
            f"have. Print it where its model's chart was printed, or add {option('halftone')}."
        )
    amounts = printer.paper_kind(kind).amounts
    full_scale = 1.0 if dots else _full_scale(image, asked) or amounts.solid
    total = amounts.total_at(full_scale, printer.mode)
    if stated.total_limit:  # what its own paper takes says nothing of another kind
        is_own = stated.paper_kind in (None, kind)
        total = stated.total_limit if is_own else min(total, stated.total_limit)
    recorded = dict(zip(heads, stated.ink_limits or (), strict=False))
    count = len(printer.mode.channels)
    each = asked.head_limits or tuple(recorded.get(head, 1.0) for head in range(count))
    if len(each) not in (1, count):
        raise UnfitOption(option("each_ink_limit"), f"give one percentage, or {count}.")
    limits = InkLimits(asked.total_limit or total, each * (count // len(each)))
    way = Way(printer, kind, both, halftone, full_scale, limits)
    if halftone and halftone == stated.halftone and stated.halftone_settings:
        screen = halftoner(halftone, 1, 1, full_scale=full_scale, dot_volumes=printer.dot_volumes)
        if json.dumps(screen.settings, sort_keys=True) != stated.halftone_settings:
            warn(
                f"{image.name} was separated for other dots than {halftone} now gives on the "
                f"{printer.title}, so its colours will be off. Separate it with a newer model."
            )
    return way


def _completed(image: InkImage, asked: Asked, warn: Warn) -> StatedPrinting:
    """Return how the image is to be printed, with a lab's defaults for what it leaves out.

    An older image of a lab's was most likely printed with those.
    """
    stated = image.printing
    if not (stated.paper or stated.printer):
        return stated
    guesses = [
        option(name, guess)
        for name, guess, told in (
            ("printer", USUAL_PRINTER, (asked.printer, stated.printer)),
            ("paper_kind", USUAL_PAPER_KIND, (asked.paper_kind, stated.paper_kind)),
            ("direction", _DIRECTIONS[False], (asked.bidirectional, stated.bidirectional)),
        )
        if told == (None, None)
    ]
    if guesses:
        warn(
            f"{image.name} does not record all of how its lab prints, so it gets a lab's usual "
            f"{' '.join(guesses)}. Give the options where the lab's rig file says otherwise."
        )
    return replace(
        stated,
        paper_kind=stated.paper_kind or asked.paper_kind or USUAL_PAPER_KIND,
        bidirectional=bool(asked.bidirectional)
        if stated.bidirectional is None
        else stated.bidirectional,
    )


def printer_for_image(image: InkImage, asked: Asked, *, dots: bool) -> Printer:
    stated = StatedPrinting() if dots else image.printing
    name = stated.printer
    if name and (asked.printer.name != name if asked.printer else name not in printer_names()):
        is_built_in = name in printer_names()
        cure = (
            f"Leave out {option('printer')}"
            if is_built_in
            else f"Give {option('printer')} the path of {name}.toml"
        )
        raise DevicelabError(
            f"{image.name} was separated for the printer {name}, and its ink values mean other "
            f"colours on any other. {cure}, or separate the picture with another printer's model."
        )
    printer = asked.printer or printer_named(name or USUAL_PRINTER)
    sizes = stated.variable_dots
    if sizes is None:  # a lab uses them for the halftone that needs them
        sizes = stated.halftone == "multilevel" and printer.experimental_dot_mode is not None
    if asked.variable_dots and stated.variable_dots is False and printer.dot_mode.bits == 1:
        raise DevicelabError(
            f"{image.name} was separated for dots of one size. Leave out {option('variable_dots')}."
        )
    return printer.with_variable_dots() if asked.variable_dots or sizes else printer


def _full_scale(image: InkImage, asked: Asked) -> float | None:
    given, recorded = asked.full_scale, image.printing.full_scale
    if given and recorded and abs(given - recorded) > _SCALE_SLACK:
        raise DevicelabError(
            f"{image.name} was made for a full scale of {100 * recorded:g} %, not "
            f"{100 * given:g} %. Leave out {option('full_scale')}."
        )
    return recorded or given
