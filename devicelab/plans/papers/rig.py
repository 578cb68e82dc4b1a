"""Where a rig differs from a paper's, and what stands in."""

from collections.abc import Iterator, Sequence
from math import floor

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import OwnPrinting

_LEAST_SOLID = 0.3  # of the usual one; below it, a solid is a sparse tint


def require_inks(papers: RunSettings, least: int, plan: str) -> None:
    if len(papers.space) < least:
        raise DevicelabError(
            f"The plan {plan} needs at least {least} inks, and this rig has {papers.space}. "
            f"Make a lab with more, by giving `init` the option {option('inks')}."
        )


def room_for_solids(papers: RunSettings, count: int, plan: str) -> OwnPrinting | None:
    """Return a full scale at which `count` solids can overprint, or None if they can already."""
    recipe = papers.recipe
    share = min(recipe.ink_limit, recipe.total_limit / count)
    if share >= 1:
        return None
    full_scale = floor(1000 * share * recipe.full_scale + 1e-9) / 1000
    situation = (
        f"The plan {plan} prints {count} solids on each other, and the paper {recipe.paper!r} "
        f"takes {recipe.total_limit:.0%} of ink, and {recipe.ink_limit:.0%} of one."
    )
    if full_scale < _LEAST_SOLID * papers.amounts.solid:
        raise DevicelabError(
            f"{situation} Pick a more absorbent one with {option('paper')}, or raise its limits "
            "in the rig file if it takes more."
        )
    reason = (
        f"{situation} So each solid gets {full_scale / recipe.full_scale:.0%} of its usual ink."
    )
    return OwnPrinting(full_scale=full_scale, ink_limit=1.0, total_limit=count, reason=reason)


def rig_notes(
    settings: RunSettings, *, printer: str, inks: Sequence[str] | None, instrument: str
) -> Iterator[str]:
    """Yield notes that set the paper's printer, inks and instrument against this rig's.

    `printer` and `instrument` are phrases that go into a sentence.
    """
    recipe = settings.recipe
    yield (
        f"The paper used {printer} and {instrument}. This run uses the {recipe.printer} with the "
        f"halftone {recipe.halftone}, and the {settings.instrument}."
    )
    if inks is not None and set(inks) != set(settings.space.names or ()):
        yield f"The paper's inks were {', '.join(inks)}. This run uses {settings.space}."
