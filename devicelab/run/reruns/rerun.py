"""Which rerun a command means: one to resume, one to tell of, or a new one."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.lab.drifts import DRIFT_SEEN
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.new_fills import PROVISIONAL
from devicelab.lab.papers import current_version
from devicelab.lab.progress import ending_of, live_sheets, unfinished_run
from devicelab.lab.records import (
    AFTER_CHANGE,
    MEASURE_AGAIN,
    TARGET_AGAIN,
    Role,
    Run,
    Settings,
    Step,
)
from devicelab.lab.standing import standing_of
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, current_versions, versions_of
from devicelab.run.devices import Access
from devicelab.run.errands import check_measured_here, run_errand
from devicelab.run.history.declaring import declare, heads_named, keep_lab_time
from devicelab.run.history.model_files import model_of
from devicelab.run.people import Operator, Watcher
from devicelab.run.plans.plan import Choice, choice_of, legal_inks
from devicelab.run.repairs import Repairs
from devicelab.run.requests import unfinished_error
from devicelab.run.reruns import after_change, again
from devicelab.run.reruns.change_target import first_sheet, next_sheet
from devicelab.run.reruns.declining import too_large_since
from devicelab.run.reruns.preflight import confirm_another_change, require_all_drifts
from devicelab.run.reruns.wish import RerunWish
from devicelab.run.rig_changes import settings_to_print_with

_CONCLUSIONS = {
    AFTER_CHANGE: after_change.conclude,
    TARGET_AGAIN: again.conclude_target,
    MEASURE_AGAIN: again.conclude_measuring,
}
_UNTOLD_FOR_S = 24 * 3600.0


@dataclass(frozen=True, slots=True)
class _Start:
    options: Mapping[str, Any]
    settings: Settings
    choose: Callable[[np.random.Generator], Choice]


def rerun(lab: Lab, wish: RerunWish, access: Access, watcher: Watcher, repairs: Repairs) -> Run:
    """Carry a rerun to its end, which may be that it declines. The caller owns the lab."""
    keep_lab_time(lab)
    run = unfinished_run(lab.journal) or _untold_run(lab.journal)
    if run and run.is_rerun and wish.means(lab, run):
        if ending_of(lab.journal, run):
            watcher.say(f"Run {run.number} had ended when it was cut off, so nothing is printed.")
            return run
        plan = run.request.plan
        start = _Start(run.options, run.settings, lambda rng: choice_of([], run.settings))
    elif run and not ending_of(lab.journal, run):
        raise unfinished_error(lab, run)
    else:
        repairs.check(lab, None)
        plan, start = wish.plan, _new_start(lab, wish, access.operator, watcher)

    def choose(rng: np.random.Generator) -> Choice:
        origin = versions_of(lab.journal)[start.options["version"] - 1]
        return _comparable(start.choose(rng), lab.journal, origin, start.settings)

    conclude = _CONCLUSIONS[plan]
    return run_errand(
        lab, plan, start.options, start.settings, choose, conclude, access, watcher, repairs
    )


def _untold_run(journal: Journal) -> Run | None:
    """One that was cut off between its end and its last words. Its command must not print anew."""
    for run in journal.runs()[-1:]:
        for last in journal.events(run.number)[-1:]:
            others = [
                fact for fact in journal.facts() if fact.kind not in (PROVISIONAL, DRIFT_SEEN)
            ]
            nothing_since = all(fact.after_run < run.number for fact in others)
            recent = journal.clock.now() - last.at < _UNTOLD_FOR_S
            if last.step in (Step.FINISHED, Step.DECLINED) and nothing_since and recent:
                return run
    return None


def _new_start(lab: Lab, wish: RerunWish, operator: Operator, watcher: Watcher) -> _Start:
    origin = current_version(lab, wish.paper or _paper_of_the_sheets(lab.journal, wish))
    check_measured_here(lab, origin.settings)
    options = {"version": origin.number, "runs": [run.number for run in origin.runs]}
    options["command"] = _command(wish, origin)
    if wish.plan == AFTER_CHANGE:
        return _after_change(lab, wish, origin, options, operator, watcher)
    if wish.plan == MEASURE_AGAIN:
        again.patches_to_measure(lab, origin, wish.sheets, wish.patches)
        options |= {"sheets": list(wish.sheets), "patches": list(wish.patches)}
        return _Start(options, origin.settings, lambda rng: choice_of([], origin.settings))
    patches = again.patches_of_target(lab, origin, str(wish.target))
    standing = standing_of(lab, origin, with_curves=False)
    if doubts := [each.text for each in standing.doubts if each.stops]:
        raise DevicelabError("\n".join([*doubts, "Do that first. Nothing was printed."]))
    settings = settings_to_print_with(lab, origin.runs[-1], watcher.warn)
    if settings.recipe != origin.runs[0].settings.recipe:
        patches = again.within_the_limits(patches, settings, watcher.warn)
    options |= {"target": wish.target}
    return _Start(options, settings, lambda rng: choice_of(patches, settings))


def _comparable(choice: Choice, journal: Journal, origin: Version, settings: Settings) -> Choice:
    """With the repeatability colours of the model's own sheets, if the limits still allow them."""
    sheet = live_sheets(journal, origin.runs[-1])[-1]
    printed = journal.patches(sheet.run).values()
    on_it = {each.name for each in sheet.patches.values() if each.role is Role.REPEAT}
    colours = np.array(list(dict.fromkeys(each.device for each in printed if each.name in on_it)))
    if len(colours) and legal_inks(settings).allows(settings.space.ink_amounts(colours)).all():
        return replace(choice, repeat_colours=colours)
    return choice


def _after_change(
    lab: Lab,
    wish: RerunWish,
    origin: Version,
    options: dict[str, Any],
    operator: Operator,
    watcher: Watcher,
) -> _Start:
    journal, rig = lab.journal, lab.read_rig()
    if origin.run.request.replay_sha256:
        raise DevicelabError(
            f"{lab.folder} replays a file, whose inks and paper cannot change. To adapt a model "
            "to other measurements, use the command `update`."
        )
    heads, pending = heads_named(lab, rig, wish.inks), origin.changes_since(journal)
    if not (heads or wish.changed_paper or pending):
        raise _nothing_to_rerun(lab, origin)
    settings = settings_to_print_with(lab, origin.runs[-1], watcher.warn, (*heads, *pending.heads))
    old = model_of(lab, origin, watcher.warn)
    new_paper = origin.paper if wish.changed_paper and not pending.paper else None
    new_heads = [head for head in heads if head not in pending.heads]
    standing = standing_of(lab, origin)
    every = tuple(sorted({*heads, *pending.heads}))
    planned = Changes(settings.space, every, wish.changed_paper or pending.paper)
    require_all_drifts(lab, standing, planned)
    new = Changes(settings.space, tuple(new_heads), new_paper is not None)
    confirm_another_change(lab, standing, new, operator)
    if pending:
        watcher.say(f"The change of {pending} is on record already.")
    for line in declare(lab, rig, new_heads, new_paper, wish.note):
        watcher.say(line)
    changes = replace(origin.changes_since(journal), space=settings.space)
    follows = too_large_since(journal, origin)
    # An ink with a new name is another colour, to which a small sheet cannot adapt.
    afresh = bool(follows) or settings.space != origin.settings.space
    options |= {"inks": changes.inks, "paper": changes.paper, "follows": afresh}
    options["runs"] += [run.number for run in follows]
    if afresh:
        runs = [*origin.runs, *follows]
        return _Start(options, settings, partial(next_sheet, journal, runs, settings, changes))
    return _Start(options, settings, partial(first_sheet, old, settings, changes))


class NothingToRerun(Exception):
    """No change is named or on record, and no rerun is unfinished."""


def _nothing_to_rerun(lab: Lab, origin: Version) -> Exception:
    """Another paper is not taken unasked: it may not be the one in the printer."""
    for version in current_versions(lab.journal).values():
        if text := " ".join(each.text for each in standing_of(lab, version).doubts if each.stops):
            return DevicelabError(f"No change is on record for the paper {origin.paper!r}. {text}")
    return NothingToRerun()


def _paper_of_the_sheets(journal: Journal, wish: RerunWish) -> str | None:
    for paper, version in current_versions(journal).items():
        for sheet in (sheet for run in version.runs for sheet in live_sheets(journal, run)):
            names = {patch.name for patch in sheet.patches.values()}
            if sheet.number in wish.sheets or names.intersection(wish.patches):
                return paper
    return None


def _command(wish: RerunWish, origin: Version) -> str:
    """For the message that tells how to resume."""
    return "rerun {lab} " + shlex.join([*wish.words(), "--paper", origin.paper])
