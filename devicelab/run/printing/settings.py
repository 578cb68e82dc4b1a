"""What a run would print and measure with, by the rig file as it is now."""

from dataclasses import replace

from devicelab.core.device_space import DeviceSpace
from devicelab.lab.ink_limits import overruled, probed, with_found
from devicelab.lab.journal import Journal
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from devicelab.run.plans.plan import Plan
from devicelab.run.printing.recipes import recipe_of, restated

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
    )
    recipe = with_found(settings, probed(journal, settings) if journal else {})
    return replace(settings, recipe=overruled(recipe, paper, rig.printer.inks))


def as_the_plan_prints(
    plan: Plan, name: str, papers: Settings, rig: Rig
) -> tuple[Settings, list[str]]:
    """The settings, and what to tell the user about them."""
    own = plan.printing(papers)
    if own is None or (recipe := restated(papers.recipe, own, rig, name)) == papers.recipe:
        return papers, []
    text = (
        f"{own.reason} The run prints with the halftone {recipe.halftone}, a full scale of "
        f"{100 * recipe.full_scale:g}% and limits of {recipe.ink_limit:.0%} and "
        f"{recipe.total_limit:.0%}. Its models hold only for that, not for the rig file's."
    )
    return replace(papers, recipe=recipe), [text.strip()]
