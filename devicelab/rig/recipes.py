"""What a run would print and measure with, by the rig file as it is now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from devicelab.core.printing import BLACK_HEADS, PrintRecipe
from devicelab.lab.ink_limits import limits_of_each, probed, with_found
from devicelab.lab.journal import Journal
from devicelab.lab.records import AUTO, RunSettings
from devicelab.rig.catalogue import EXTERNAL, printer_for, printer_of
from devicelab.rig.sections import PaperSection, PrinterSection, Rig
from drivers.modes import UNSTATED_AMOUNTS, Mode

RIG_RECIPE = "rig_recipe"  # in a first stage's findings, where the plan printed in its own way


def settings_of(rig: Rig, paper_name: str, journal: Journal | None = None) -> RunSettings:
    """Return the settings that the rig file gives a run on this paper.

    The journal knows the limits that were found; without it, "auto" stands for safe ones.
    """
    paper, instrument = rig.papers[paper_name], rig.instrument
    printer = printer_for(rig.printer.model).in_mode(paper.mode)
    full_scale, inks = paper.full_scale_percent / 100, rig.printer.inks
    held = [(inks.index(ink), percent / 100) for ink, percent in paper.held_percent.items()]
    amounts = UNSTATED_AMOUNTS if rig.format_version == 1 else printer.amounts[paper.kind]
    safe = PrintRecipe(
        printer=printer.name,
        paper=paper_name,
        halftone=paper.halftone,
        full_scale=full_scale,
        ink_limit=1.0,
        total_limit=amounts.total_at(full_scale, printer.mode),
        bidirectional=paper.both_directions,
        mode=paper.mode,
        black=paper.black if printer.has_two_blacks else None,
        heads=_heads_for(rig.printer, printer.mode, paper),
        held=tuple(sorted(each for each in held if each[1])),
    )
    settings = RunSettings(
        rig.printer.space,
        with_dots(safe, rig),
        paper.size,
        paper.kind,
        instrument.model,
        instrument.filter,
        instrument.backing,
        amounts,
        mode=printer.mode,
        exports_pages=printer.name == EXTERNAL,
        imports_readings=instrument.model == EXTERNAL,
    )
    recipe = with_found(settings, probed(journal, settings) if journal else {})
    return replace(settings, recipe=overruled(recipe, paper, settings.space.labels))


def _heads_for(printer: PrinterSection, mode: Mode, paper: PaperSection) -> tuple[int, ...]:
    """Return the head of each of the model's inks, or nothing if they are in head order."""
    unused = [head for black, head in BLACK_HEADS.items() if black != paper.black]
    by_ink = {
        ink: head
        for head, ink in enumerate(printer.inks)
        if printer.inks.count(ink) == 1 or mode.channels[head] not in unused
    }
    heads = tuple(by_ink[ink] for ink in printer.modelled)
    return () if heads == tuple(range(len(heads))) else heads


def with_dots(recipe: PrintRecipe, rig: Rig) -> PrintRecipe:
    return printer_of(recipe, rig).with_dots(recipe, len(rig.printer.space))


def overruled(recipe: PrintRecipe, paper: PaperSection, inks: Sequence[str]) -> PrintRecipe:
    """Return the recipe with the rig file's numbers in place of its limits, except for "auto"."""
    stated = [*map(paper.limit_of, inks), paper.total_limit_percent]
    own = [*limits_of_each(recipe, len(inks)), recipe.total_limit]
    *each, total = (
        mine if percent == AUTO else percent / 100
        for mine, percent in zip(own, stated, strict=True)
    )
    return recipe.with_limits(each, total)


@dataclass(frozen=True, slots=True)
class LimitsToFind:
    """Which limits the rig file leaves to be found, and how far the probing has come."""

    inks: list[str]
    total: bool
    ceiling: int = 0

    @classmethod
    def of(cls, paper: PaperSection, settings: RunSettings) -> "LimitsToFind":
        inks = [ink for ink in settings.space.names or () if paper.limit_of(ink) == AUTO]
        return cls(inks, paper.total_limit_percent == AUTO)

    def lacking_in(self, found: Mapping[str, Any]) -> bool:
        return (self.total and "total" not in found) or not found.get("inks", {}).keys() >= {
            *self.inks
        }
