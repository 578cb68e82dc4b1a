"""The settings of a plan that prints in a way of its own."""

from dataclasses import replace

from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from devicelab.run.plans.plan import Plan
from devicelab.run.printing.recipes import restated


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
