"""From what the user asks to a new rerun: after a change, of one target, or of some readings."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from devicelab.core.advice import arguments
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal, request_like_the_last
from devicelab.history.declaring import declare, heads_named, note_on
from devicelab.history.model_files import model_of
from devicelab.history.papers import current_version
from devicelab.history.standing import standing_of
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import (
    LAB,
    AfterChange,
    MeasureAgain,
    Rerun,
    Role,
    Run,
    RunSettings,
    TargetAgain,
)
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, current_versions
from devicelab.plans.plan import Choice, choice_of, legal_inks
from devicelab.rig.operator import Operator, Watcher
from devicelab.rig.print_settings import settings_to_print_with
from devicelab.rig.rig_file import rig_of
from devicelab.workflows.rerun.change_target import adapting_sheet, refitting_sheet
from devicelab.workflows.rerun.declining import too_large_since
from devicelab.workflows.rerun.measure_again import patches_to_measure
from devicelab.workflows.rerun.options import RerunOptions
from devicelab.workflows.rerun.preflight import confirm_another_change, require_all_drifts
from devicelab.workflows.rerun.target_again import patches_of_target, within_the_limits

_Start = tuple[Rerun, RunSettings, Callable[[np.random.Generator], Choice]]


class NothingToRerun(Exception):
    """No change is named or on record, and no rerun is unfinished."""


def propose_rerun(
    lab: Lab, options: RerunOptions, operator: Operator | None, watcher: Watcher
) -> Proposal:
    """Propose the rerun that the options ask for.

    A change that they name is recorded, once nothing stands in the way of its sheet.
    """
    origin = current_version(lab, options.paper or _paper_of_the_sheets(lab.journal, options))
    if options.target is not None:
        rerun, settings, choose = _target_again(lab, origin, options.target, watcher)
    elif options.sheets or options.patches:
        rerun = MeasureAgain(origin.number, _numbers(origin.runs), options.sheets, options.patches)
        patches_to_measure(lab, origin, rerun)
        settings, choose = origin.settings, lambda rng: choice_of([], origin.settings)
    else:
        rerun, settings, choose = _after_change(lab, origin, options, operator, watcher)
    command = arguments("rerun", LAB, *options.words(), paper=origin.paper)
    request = request_like_the_last(lab, rerun.workflow, command, **asdict(rerun))
    return Proposal(
        replace(request, gives_model=True),
        settings,
        lambda rng: _comparable(choose(rng), lab.journal, origin, settings),
    )


def _target_again(lab: Lab, origin: Version, name: str, watcher: Watcher) -> _Start:
    patches = patches_of_target(lab, origin, name)
    standing = standing_of(lab, origin, with_curves=False)
    if doubts := [each.text for each in standing.doubts if each.stops]:
        raise DevicelabError("\n".join([*doubts, "Do that first. Nothing was printed."]))
    settings = settings_to_print_with(lab, origin.runs[-1], watcher.warn)
    if settings.recipe != origin.runs[0].settings.recipe:
        patches = within_the_limits(patches, settings, watcher.warn)
    rerun = TargetAgain(origin.number, _numbers(origin.runs), name)
    return rerun, settings, lambda rng: choice_of(patches, settings)


def _after_change(
    lab: Lab, origin: Version, options: RerunOptions, operator: Operator | None, watcher: Watcher
) -> _Start:
    journal, rig = lab.journal, rig_of(lab)
    if origin.run.request.replay_sha256:
        raise DevicelabError(
            f"{lab.folder} replays a file, whose inks and paper cannot change. To adapt a model "
            "to other measurements, use the command `update`."
        )
    heads, pending = heads_named(lab, rig, options.inks), origin.changes_since(journal)
    if not (heads or options.changed_paper or pending):
        raise _nothing_to_rerun(lab, origin)
    settings = settings_to_print_with(lab, origin.runs[-1], watcher.warn, (*heads, *pending.heads))
    old = model_of(lab, origin, watcher.warn)
    new_paper = origin.paper if options.changed_paper and not pending.paper else None
    new_heads = [head for head in heads if head not in pending.heads]
    standing = standing_of(lab, origin)
    every = tuple(sorted({*heads, *pending.heads}))
    planned = Changes(settings.space, every, options.changed_paper or pending.paper)
    require_all_drifts(lab, standing, planned)
    new = Changes(settings.space, tuple(new_heads), new_paper is not None)
    confirm_another_change(lab, standing, new, operator)
    if pending:
        watcher.say(f"The change of {pending} is on record already.")
    for line in declare(lab, rig, new_heads, new_paper, note_on(rig, options.inks, options.note)):
        watcher.say(line)
    changes = replace(origin.changes_since(journal), space=settings.space)
    follows = too_large_since(journal, origin)
    # An ink with a new name is another colour, to which a small sheet cannot adapt.
    afresh = bool(follows) or settings.space != origin.settings.space
    runs = [*origin.runs, *follows]
    rerun = AfterChange(origin.number, _numbers(runs), changes.inks, changes.paper, afresh)
    if settings.space.is_rgb:
        changes = Changes(settings.space, paper=True)  # no patch tells of one ink
    if afresh:
        return rerun, settings, partial(refitting_sheet, journal, runs, settings, changes)
    return rerun, settings, partial(adapting_sheet, old, settings, changes)


def _numbers(runs: Sequence[Run]) -> list[int]:
    return [run.number for run in runs]


def _comparable(choice: Choice, journal: Journal, origin: Version, settings: RunSettings) -> Choice:
    """Give the choice the repeatability colours of the model's sheets, if the limits allow them."""
    sheet = live_sheets(journal, origin.runs[-1])[-1]
    printed = journal.patches(sheet.run).values()
    on_it = {each.name for each in sheet.patches.values() if each.role is Role.REPEAT}
    colours = np.array(list(dict.fromkeys(each.device for each in printed if each.name in on_it)))
    if len(colours) and legal_inks(settings).allows(settings.space.ink_amounts(colours)).all():
        return replace(choice, repeat_colours=colours)
    return choice


def _nothing_to_rerun(lab: Lab, origin: Version) -> Exception:
    """Return the exception for a paper with no change, naming any model that no longer holds.

    Another paper is not taken unasked, as it may not be the one in the printer.
    """
    for version in current_versions(lab.journal).values():
        if text := " ".join(each.text for each in standing_of(lab, version).doubts if each.stops):
            return DevicelabError(f"No change is on record for the paper {origin.paper!r}. {text}")
    return NothingToRerun()


def _paper_of_the_sheets(journal: Journal, options: RerunOptions) -> str | None:
    for paper, version in current_versions(journal).items():
        for sheet in (sheet for run in version.runs for sheet in live_sheets(journal, run)):
            names = {patch.name for patch in sheet.patches.values()}
            if sheet.number in options.sheets or names.intersection(options.patches):
                return paper
    return None
