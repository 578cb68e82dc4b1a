"""The settings of a plan that prints in a way of its own."""

from dataclasses import replace

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import OwnPrinting, Plan
from devicelab.rig.recipes import with_dots
from devicelab.rig.sections import Rig

_ROUNDING = 1e-9


def as_the_plan_prints(
    plan: Plan, name: str, papers: RunSettings, rig: Rig
) -> tuple[RunSettings, list[str]]:
    """Return the settings that the plan prints with, and what to tell the user about them."""
    own = plan.printing(papers)
    if own is None or (recipe := _restated(papers.recipe, own, rig, name)) == papers.recipe:
        return papers, []
    text = (
        f"{own.reason} The run prints with the halftone {recipe.halftone}, a full scale of "
        f"{100 * recipe.full_scale:g}% and limits of {recipe.ink_limit:.0%} and "
        f"{recipe.total_limit:.0%}. Its models hold only for that, not for the rig file's."
    )
    return replace(papers, recipe=recipe), [text.strip()]


def _restated(papers: PrintRecipe, own: OwnPrinting, rig: Rig, plan: str) -> PrintRecipe:
    """Return the paper's recipe with a plan's settings, or refuse more ink than the paper takes.

    A limit that the plan leaves keeps its amount of ink. An ink limit of 1 is no limit.
    """
    full_scale = own.full_scale or papers.full_scale
    ratio = papers.full_scale / full_scale
    most_of_each = [
        1.0 if limit == 1 else min(1.0, limit * ratio)
        for limit in papers.ink_limits or [papers.ink_limit]
    ]
    most_in_all = papers.total_limit * ratio
    for what, key, wanted, most in (
        ("of one ink", "ink_limit_percent", own.ink_limit, min(most_of_each)),
        ("of ink in all", "total_limit_percent", own.total_limit, most_in_all),
    ):
        if wanted is not None and wanted > most + _ROUNDING:
            raise DevicelabError(
                f"The plan {plan} lays {wanted:.0%} {what} at a full scale of {full_scale:.0%}, "
                f"and the paper {papers.paper!r} takes {most:.0%} at that scale. Pick another "
                f"with {option('paper')}, or raise its {key} in the rig file if it takes more."
            )
    recipe = replace(papers, halftone=own.halftone or papers.halftone, full_scale=full_scale)
    inks = [own.ink_limit] if own.ink_limit else most_of_each
    return with_dots(recipe.with_limits(inks, own.total_limit or most_in_all), rig)
