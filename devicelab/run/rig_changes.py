"""What was edited in the rig file since a run, and what that means for its model."""

import shlex
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.ink_limits import assumed_total, limits_of_each, probed
from devicelab.lab.recipes import RIG_RECIPE, settings_of
from devicelab.lab.records import Run, Settings
from devicelab.lab.rig import Rig
from devicelab.run.plans.catalogue import plan_of
from devicelab.run.plans.plan import DEFAULT_PLAN
from devicelab.run.printing.settings import as_the_plan_prints
from devicelab.run.probing.stages import PROBING, UNPROBED, Auto

_ROUNDING = 1e-6

_Edit = tuple[str, str]  # what changed, and what that means

# A field of the recipe, its key in the rig file, and why the model does not survive its change.
_RECIPE_KEYS = (
    ("printer", "the printer's model", "Another printer lays other dots"),
    ("halftone", "halftone", "Dots that lie otherwise cover the paper otherwise"),
    ("full_scale", "full_scale_percent", "Every ink value now means another amount of ink"),
    ("bidirectional", "both_directions", "The inks land in another order, and less evenly"),
    ("variable_dots", "the use of several dot sizes", "Dots of other sizes spread otherwise"),
    ("halftone_settings", "the halftone's dots", "The same values now give other dots"),
)


@dataclass(frozen=True, slots=True)
class Change:
    edit: str  # what changed, from what to what
    meaning: str  # for the model, with the cure
    spoils: bool = False  # whether the model is wrong for what the rig file now says

    @property
    def text(self) -> str:
        return f"{self.edit}. {self.meaning}."


def settings_to_print_with(
    lab: Lab, run: Run, warn: Callable[[str], None], renamed: Collection[int] = ()
) -> Settings:
    """The run's settings, under any limits that were lowered since. `renamed` are heads.

    It warns of edits that the run's model survives, and refuses those that it does not.
    """
    changes = rig_changes(lab, run, renamed)
    if spoiling := [change.text for change in changes if change.spoils]:
        raise DevicelabError("\n".join([*spoiling, "Nothing was printed."]))
    for change in changes:
        warn(change.text)
    if run.request.replay_sha256:
        return run.settings
    old, now = run.settings, settings_of(lab.read_rig(), run.settings.recipe.paper, lab.journal)
    *inks, total = map(min, _limits(old), _limits(now, old.recipe.full_scale))
    return replace(old, space=now.space, page=now.page, recipe=old.recipe.with_limits(inks, total))


def rig_changes(lab: Lab, run: Run, renamed: Collection[int] = ()) -> list[Change]:
    if run.request.replay_sha256:  # its file overrules the rig's
        return []
    rig, paper = lab.read_rig(), run.settings.recipe.paper
    if paper not in rig.papers:
        edit = f"{lab.folder / RIG_FILE} no longer has the paper {paper!r} of run {run.number}"
        cure = f"Put its section back under that name, or use one of: {', '.join(rig.papers)}"
        return [Change(edit, cure, spoils=True)]
    now = settings_of(rig, paper, lab.journal)
    then = _rig_recipe_then(lab, rig, run, now)
    spoiling = list(_printing_edits(run.settings, then, now, renamed))
    harmless = [] if spoiling else list(_limit_edits(lab, rig, run, then, now))
    if run.settings.page != now.page:
        harmless.append((_went("size", run.settings.page, now.page), "The model still holds"))
    if not run.is_exported:  # its sheets were measured elsewhere
        harmless += _measuring_edits(run.settings, now)
    lead = f"The rig file has changed since run {run.number} on the paper {paper!r}:"
    cure = f"Put it back, or make a new model with {_command_anew(lab, run)}"
    if spoiling and spoiling[0][0].startswith("inks "):  # a lab's inks change by a rerun alone
        cure = (
            f"Put it back; or, if one ink was replaced, run `devicelab rerun {lab.folder} "
            "--changed-ink INK`; or, for another order, make a new lab"
        )
    return [
        *(
            Change(f"{lead} {edit}", f"{why}, so the model does not hold. {cure}", spoils=True)
            for edit, why in spoiling
        ),
        *(Change(f"{lead} {edit}", meaning) for edit, meaning in harmless),
    ]


def _rig_recipe_then(lab: Lab, rig: Rig, run: Run, now: Settings) -> PrintRecipe:
    """The run's recipe, unless its plan printed in a way of its own."""
    origin = next(
        (
            each
            for each in reversed(lab.journal.runs()[: run.number])
            if each.settings.recipe.paper == now.recipe.paper
            and not (each.is_errand or each.is_rerun)
        ),
        run,
    )
    if recorded := lab.journal.stages(origin.number)[0].findings.get(RIG_RECIPE):
        return PrintRecipe(**recorded)
    with suppress(DevicelabError):  # older runs did not record it
        own = as_the_plan_prints(plan_of(origin), origin.request.plan, now, rig)[0]
        if own.recipe == origin.settings.recipe != now.recipe:
            return now.recipe
    return run.settings.recipe


def _printing_edits(
    old: Settings, then: PrintRecipe, now: Settings, renamed: Collection[int]
) -> Iterator[_Edit]:
    before, after = old.space.names or (), now.space.names or ()
    kept = [head for head in range(len(before)) if head not in renamed]
    if len(before) != len(after) or any(before[head] != after[head] for head in kept):
        what = "Each value would go to another ink than the one it was measured with"
        yield _went("inks", ", ".join(before), ", ".join(after)), what
    if old.paper_kind != now.paper_kind:
        what = "The printer then feeds the paper otherwise"
        yield _went("kind", old.paper_kind, now.paper_kind), what
    edited = {
        field for field, _, _ in _RECIPE_KEYS if getattr(then, field) != getattr(now.recipe, field)
    }
    if edited & {"printer", "halftone", "full_scale"}:  # the dots follow from these
        edited -= {"variable_dots", "halftone_settings"}
    for field, key, meaning in _RECIPE_KEYS:
        was, is_now = getattr(then, field), getattr(now.recipe, field)
        if field in edited and was == getattr(old.recipe, field):  # else the plan overrules it
            scale = 100 if field == "full_scale" else 1
            yield _went(key, _shown(was, scale), _shown(is_now, scale)), meaning


def _limit_edits(lab: Lab, rig: Rig, run: Run, then: PrintRecipe, now: Settings) -> Iterator[_Edit]:
    old, anew = run.settings, _command_anew(lab, run)
    auto = Auto.of(rig.papers[now.recipe.paper], now)
    names = now.space.names or ()
    keys = [*(f"the limit of {ink}" for ink in names), "total_limit_percent"]
    # A safe value that stood in for "auto" was never the owner's, so a higher one is no edit.
    stand_ins = [
        *(1.0 if ink in auto.inks else None for ink in names),
        assumed_total(then.full_scale) if auto.total else None,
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
        went = _went(key, _shown(was, 100), _shown(is_now, 100))
        if is_now < was:
            yield went, "The model still holds, and new prints keep to the lower limit"
        else:
            yield (
                went,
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


def _measuring_edits(old: Settings, now: Settings) -> Iterator[_Edit]:
    for field in ("instrument", "filter", "backing"):
        if (was := getattr(old, field)) != (is_now := getattr(now, field)):
            yield (
                _went(f"the {field}", was, is_now),
                (
                    "Prints do not change. Readings taken so "
                    f"would not match the model's, so its checks and reruns need {was}; a new "
                    "characterization does not"
                ),
            )


def _limits(settings: Settings, full_scale: float | None = None) -> list[float]:
    """Of each ink and then in all; as values of another full scale, if one is given."""
    recipe = settings.recipe
    ratio = recipe.full_scale / (full_scale or recipe.full_scale)
    each = limits_of_each(recipe, len(settings.space))
    return [*(limit * ratio if limit < 1 else 1.0 for limit in each), recipe.total_limit * ratio]


def _command_anew(lab: Lab, run: Run) -> str:
    """A seed that no run has had makes a new run."""
    used = {each.request.seed for each in lab.journal.runs()}
    seed = next(seed for seed in count(1) if seed not in used)
    paper = shlex.quote(run.settings.recipe.paper)
    return f"`devicelab characterize {lab.folder} --paper {paper} --seed {seed}`"


def _went(key: str, old: str, new: str) -> str:
    return f"{key} went from {old} to {new}"


def _shown(value: object, scale: float) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{scale * value:g}" if isinstance(value, int | float) else str(value)
