"""What to print with after edits to the rig file, and the edits that a model survives."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBING, UNPROBED, limits_of_each, probed
from devicelab.lab.records import Run, RunSettings
from devicelab.plans.plan import DEFAULT_PLAN
from devicelab.rig.recipes import LimitsToFind, settings_of
from devicelab.rig.rig_edits import Edit, advice_anew, rig_recipe_then, shown, spoiling_edits, went
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig

_ROUNDING = 1e-6

_Edit = tuple[str, str]  # what changed, and what that means


def settings_to_print_with(
    lab: Lab,
    run: Run,
    warn: Callable[[str], None],
    renamed: Collection[int] = (),
    *,
    force: bool = False,
) -> RunSettings:
    """Return the run's settings, under any limits that were lowered since.

    It warns of edits that the run's model survives, and refuses those that it does not. With
    `force` it follows them, if there still are as many inks. `renamed` are the heads whose new name
    is accounted for.
    """
    if run.request.replay_sha256:
        return run.settings
    rig, old, spoiling = rig_of(lab), run.settings, spoiling_edits(lab, run, renamed)
    can_follow = old.recipe.paper in rig.papers and len(rig.printer.space) == len(old.space)
    if spoiling and not (force and can_follow):
        raise DevicelabError("\n".join([*(edit.text for edit in spoiling), "Nothing was printed."]))
    now = settings_of(rig, old.recipe.paper, lab.journal)
    if spoiling:
        *inks, total = map(min, _limits(old, now.recipe.full_scale), _limits(now))
        return replace(now, space=old.space, recipe=now.recipe.with_limits(inks, total))
    for edit in harmless_edits(lab, run):
        warn(edit.text)
    *inks, total = map(min, _limits(old), _limits(now, old.recipe.full_scale))
    return replace(old, space=now.space, page=now.page, recipe=old.recipe.with_limits(inks, total))


def rig_changes(lab: Lab, run: Run) -> list[Edit]:
    """Return the edits that spoil the run's model, or else those that do not."""
    return spoiling_edits(lab, run) or harmless_edits(lab, run)


def harmless_edits(lab: Lab, run: Run) -> list[Edit]:
    """Return the edits to the rig file that the run's model survives.

    Call it only for a run with no edit that spoils its model.
    """
    if run.request.replay_sha256:
        return []
    rig = rig_of(lab)
    now = settings_of(rig, run.paper, lab.journal)
    edits = list(_limit_edits(lab, rig, run, rig_recipe_then(lab, run, now), now))
    if run.settings.page != now.page:
        edits.append((went("size", run.settings.page, now.page), "The model still holds"))
    if not run.settings.imports_readings:
        edits += _measuring_edits(run.settings, now)
    return [Edit.since(run, *each) for each in edits]


def _limit_edits(
    lab: Lab, rig: Rig, run: Run, then: PrintRecipe, now: RunSettings
) -> Iterator[_Edit]:
    old, anew = run.settings, advice_anew(lab, now.recipe.paper)
    auto = LimitsToFind.of(rig.papers[now.recipe.paper], now)
    names = now.space.names or ()
    keys = [*(f"the limit of {ink}" for ink in names), "total_limit_percent"]
    # A safe value that stood in for "auto" was never the owner's, so a higher one is no edit.
    stand_ins = [
        *(1.0 if ink in auto.inks else None for ink in names),
        old.amounts.total_at(then.full_scale, old.mode) if auto.total else None,
    ]
    rig_then = replace(old, recipe=then)
    edits: dict[tuple[float, float], list[str]] = {}
    for key, was, is_now, stand_in in zip(
        keys, _limits(rig_then), _limits(now), stand_ins, strict=True
    ):
        if abs(was - is_now) > _ROUNDING and not (was == stand_in and is_now > was):
            edits.setdefault((was, is_now), []).append(key)
    for (was, is_now), edited in edits.items():
        key = "ink_limit_percent" if edited == keys[:-1] else " and ".join(edited)
        what = went(key, shown(was, 100), shown(is_now, 100))
        if is_now < was:
            yield what, "The model still holds, and new prints keep to the lower limit"
        else:
            yield (
                what,
                (
                    "The model still holds, but knows nothing past its own limit, so prints "
                    f"keep to that. To use the higher one, run {anew}"
                ),
            )
    planned = lab.journal.stages(run.number)[0].findings.keys() & {PROBING, UNPROBED}
    if (
        run.request.plan == DEFAULT_PLAN
        and not planned
        and auto.lacking_in(probed(lab.journal, now))
    ):
        yield 'a limit is now "auto"', f"The model still holds. To find the limit, run {anew}"


def _measuring_edits(old: RunSettings, now: RunSettings) -> Iterator[_Edit]:
    for field in ("instrument", "filter", "backing"):
        if (was := getattr(old, field)) != (is_now := getattr(now, field)):
            yield (
                went(f"the {field}", was, is_now),
                (
                    "Prints do not change. Readings taken so "
                    f"would not match the model's, so its checks and reruns need {was}; a new "
                    "characterization does not"
                ),
            )


def _limits(settings: RunSettings, full_scale: float | None = None) -> list[float]:
    """Return the limit of each ink and then the total, as values of `full_scale` if it is given."""
    recipe = settings.recipe
    ratio = recipe.full_scale / (full_scale or recipe.full_scale)
    each = limits_of_each(recipe, len(settings.space))
    return [*(limit * ratio if limit < 1 else 1.0 for limit in each), recipe.total_limit * ratio]
