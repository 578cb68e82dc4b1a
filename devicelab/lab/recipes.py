"""What a run would print and measure with, by the rig file as it is now."""

import json
from dataclasses import replace
from pathlib import Path

from devicelab.core.device_space import DeviceSpace
from devicelab.core.printing import PrintRecipe
from devicelab.lab.ink_limits import overruled, probed, with_found
from devicelab.lab.journal import Journal
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from drivers.escp2.printers import Printer, printer_named
from drivers.halftone import Halftoner, halftoner

RIG_RECIPE = "rig_recipe"  # in a first stage's findings, where the plan printed in its own way


def settings_of(rig: Rig, paper_name: str, journal: Journal | None = None) -> Settings:
    """The journal knows the limits that were found; without it, "auto" stands for safe ones."""
    paper, instrument = rig.papers[paper_name], rig.instrument
    settings = Settings(
        DeviceSpace.of_inks(rig.printer.inks),
        recipe_of(rig, paper_name),
        paper.size,
        paper.kind,
        instrument.model,
        instrument.filter,
        instrument.backing,
        rig.amounts_on(paper_name),
    )
    recipe = with_found(settings, probed(journal, settings) if journal else {})
    return replace(settings, recipe=overruled(recipe, paper, rig.printer.inks))


def recipe_of(rig: Rig, paper_name: str) -> PrintRecipe:
    """With the limits that hold before any are found."""
    paper = rig.papers[paper_name]
    recipe = PrintRecipe(
        printer=printer_named(rig.printer.model).name,
        paper=paper_name,
        halftone=paper.halftone,
        full_scale=paper.full_scale_percent / 100,
        ink_limit=1.0,
        total_limit=rig.amounts_on(paper_name).total_at(paper.full_scale_percent / 100),
        bidirectional=paper.both_directions,
    )
    return with_screen(overruled(recipe, paper, rig.printer.inks), rig)


def with_screen(recipe: PrintRecipe, rig: Rig) -> PrintRecipe:
    sizes = printer_named(rig.printer.model).dot_mode.bits == 2 or recipe.halftone == "multilevel"
    recipe = replace(recipe, variable_dots=sizes)
    screen = halftoner_of(recipe, rig, columns=1, inks=len(rig.printer.inks), seed=0)
    return replace(recipe, halftone_settings=json.dumps(screen.settings, sort_keys=True))


def printer_of(recipe: PrintRecipe, rig: Rig) -> Printer:
    # An owner's own description is found through the rig file, so that the lab can be moved.
    own = Path(rig.printer.model).stem == recipe.printer
    printer = printer_named(rig.printer.model if own else recipe.printer)
    return printer.with_variable_dots() if recipe.variable_dots else printer


def halftoner_of(recipe: PrintRecipe, rig: Rig, columns: int, inks: int, seed: int) -> Halftoner:
    return halftoner(
        recipe.halftone,
        columns,
        inks,
        full_scale=recipe.full_scale,
        seed=seed,
        dot_volumes=printer_of(recipe, rig).dot_volumes,
    )
