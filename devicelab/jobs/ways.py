"""The way that an image is printed: as asked, or else as it records, or else as is usual."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import (
    BLACK_HEADS,
    USUAL_PAPER_KIND,
    StatedPrinting,
    has_two_black_heads,
    usual_black,
)
from devicelab.formats.ink_images import InkImage
from devicelab.jobs.sources import UnfitOption, Warn, lacking_head
from drivers.escp2.printers import USUAL_PRINTER, Printer, printer_named, printer_names
from drivers.escp2.screens import halftoner_for
from drivers.halftone import HALFTONES
from drivers.halftone.limits import InkLimits

_SCALE_SLACK = 1e-6
_DIRECTIONS = {None: None, False: "one", True: "both"}

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Asked:
    """The user's choices of how to print. A field is None where the user says nothing."""

    printer: Printer | None = None
    mode: str | None = None
    black: str | None = None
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
    held: tuple[tuple[int, float], ...]  # the head and value of inks that lie evenly over all
    switch_to: str | None  # a black; never one that is only recorded, since a switch costs ink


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
    usual = printer.usual_halftone
    halftone = None if dots else chosen("halftone", asked.halftone, stated.halftone, usual)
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
    for head, _ in (held := stated.held or ()):
        if head in heads or head >= count:
            raise lacking_head(image, head)
    chosen("black", asked.black, stated.black, "")
    if stated.black and not asked.black and printer.switches_black:
        warn(
            f"{image.name} was separated for {stated.black} black, and the job prints with the "
            f"one that is in the head. To switch, add {option('black', stated.black)}."
        )
    switch_to = None if has_two_black_heads(printer.mode.channels) else asked.black
    way = Way(printer, kind, both, halftone, full_scale, limits, held, switch_to)
    if halftone and halftone == stated.halftone and stated.halftone_settings:
        screen = halftoner_for(printer, halftone, 1, 1, full_scale=full_scale)
        if json.dumps(screen.settings, sort_keys=True) != stated.halftone_settings:
            warn(
                f"{image.name} was separated for other dots than {halftone} now gives on the "
                f"{printer.title}, so its colours will be off. Separate it with a newer model."
            )
    return way


def black_for(image: InkImage, asked: Asked) -> str:
    """Return the black that suits the image: as asked, as recorded, or by the kind of paper."""
    stated = image.printing
    if (black := asked.black or stated.black) in BLACK_HEADS:
        return black
    return usual_black(asked.paper_kind or stated.paper_kind or "plain")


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
    if name and (
        asked.printer.name != name if asked.printer else name not in printer_names(twins=True)
    ):
        is_built_in = name in printer_names(twins=True)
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
    printer = _in_mode(printer, image, stated, asked.mode)
    sizes = stated.variable_dots
    if sizes is None:  # a lab uses them for the halftone that needs them
        sizes = stated.halftone == "multilevel" and printer.experimental_dot_mode is not None
    if asked.variable_dots and stated.variable_dots is False and printer.dot_mode.bits == 1:
        raise DevicelabError(
            f"{image.name} was separated for dots of one size. Leave out {option('variable_dots')}."
        )
    return printer.with_variable_dots() if asked.variable_dots or sizes else printer


def _in_mode(
    printer: Printer, image: InkImage, stated: StatedPrinting, asked: str | None
) -> Printer:
    """Return the printer in the mode that was asked for, or else in the image's own."""
    if image.is_decoded_job and image.dpi:
        own: str | None = "{:.0f}x{:.0f}".format(*image.dpi)
    else:  # what was made before there were modes names none
        own = stated.mode or (printer.modes[0] if stated.printer or stated.paper else None)
    chosen = printer.in_mode(asked or own)
    if own not in (None, chosen.mode.name):
        made = "holds the dots of" if image.is_decoded_job else "was separated for"
        raise DevicelabError(
            f"{image.name} {made} the mode {own}, and would lay other amounts of ink at "
            f"{chosen.mode.name}. Leave out {option('mode')}."
        )
    return chosen


def _full_scale(image: InkImage, asked: Asked) -> float | None:
    given, recorded = asked.full_scale, image.printing.full_scale
    if given and recorded and abs(given - recorded) > _SCALE_SLACK:
        raise DevicelabError(
            f"{image.name} was made for a full scale of {100 * recorded:g} %, not "
            f"{100 * given:g} %. Leave out {option('full_scale')}."
        )
    return recorded or given
