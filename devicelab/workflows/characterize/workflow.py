"""The main job: a plan's stages, then any sheets toward a goal, then the verified model."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.engine.placing import sheet_loads
from devicelab.engine.workflow import Proposal, RunRecord, Workflow
from devicelab.history.model_files import model_of
from devicelab.history.papers import paper_to_print_on
from devicelab.history.standing import standing_of
from devicelab.lab.events import GoalSet, Noted
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import BEADS, PROBED
from devicelab.lab.new_fills import record_provisional, unconfirmed_heads, was_purged
from devicelab.lab.progress import (
    ending_of,
    goal_of,
    outcome_of,
    unfinished_error,
    unfinished_run,
    was_abandoned,
)
from devicelab.lab.records import Goal, Run, Sheet
from devicelab.lab.supplies import changes_since, supplies_of
from devicelab.lab.versions import current_versions, versions_of
from devicelab.plans.plan import Choice
from devicelab.report.progress_page import LIVE_PAGE
from devicelab.rig.catalogue import printer_of
from devicelab.rig.operator import Watcher
from devicelab.rig.print_settings import rig_changes
from devicelab.rig.rig_edits import advice_anew
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.workflows.characterize.earlier_runs import superseded_runs
from devicelab.workflows.characterize.probing import bleeding
from devicelab.workflows.characterize.proposing import (
    CHARACTERIZE,
    PlanOptions,
    check_replay,
    proposal_in,
)
from devicelab.workflows.characterize.schedule import visits_for
from devicelab.workflows.characterize.stages import (
    forecast,
    limits_to_find,
    next_of_the_plan,
    next_toward_the_goal,
    patches_toward,
)
from devicelab.workflows.finishing import finish, verified_model
from devicelab.workflows.screening import suspects_by_a_fit


@dataclass(frozen=True)
class CharacterizeWorkflow(Workflow):
    options: PlanOptions = field(default_factory=PlanOptions)
    note: Noted | None = None

    def means(self, lab: Lab, run: Run) -> bool:
        options, request = self.options, run.request
        paper = options.paper or paper_to_print_on(lab, rig_of(lab), None)
        # A plan's file is no longer needed once its run is recorded.
        is_unedited = options.definition() in (None, request.definition)
        is_same = (request.workflow, request.plan, run.paper) == (CHARACTERIZE, options.name, paper)
        # A goal brings a budget of its own, which may be raised.
        is_same &= bool(options.goal) or options.max_patches in (None, request.max_patches)
        return is_same and is_unedited and options.seed in (None, request.seed)

    def find_run(self, lab: Lab, rig: Rig) -> Run | None:
        """Return the unfinished run, or else the latest finished one that is as the user asks."""
        journal, runs = lab.journal, lab.journal.runs()
        check_replay(lab, self.options)
        waiting, own = unfinished_run(journal), self.options.own_plan
        is_its_file = own and waiting and waiting.request.plan == self.options.plan
        if waiting and is_its_file and waiting.request.definition != self.options.definition():
            raise DevicelabError(
                f"The plan file has changed since the run began, which goes on from a folder "
                f"without that file. {unfinished_error(lab.folder, waiting)}"
            )
        if waiting or self.options.exported:
            return super().find_run(lab, rig)
        paper_to_print_on(lab, rig, self.options.paper)
        for run in reversed(runs):
            if outcome_of(journal, run) and self.means(lab, run):
                if not self.has_work_left(lab, run):
                    return run
                # Only what the rig printed last, and would print alike, can be added to.
                has_changed = rig_changes(lab, run) or changes_since(journal, run)
                return run if run == runs[-1] and not has_changed else None
        return None

    def has_work_left(self, lab: Lab, run: Run) -> bool:
        """Return whether a run is unfinished, or is short of a new goal that allows more sheets."""
        journal, goal = lab.journal, self.options.goal
        outcome = outcome_of(journal, run)
        if outcome is None or ending_of(journal, run) is None:
            return True
        if goal is None or outcome.verification["mean"] <= goal.accuracy:
            return False
        return was_abandoned(journal, run) or patches_toward(journal, run, goal) > 0

    def is_done(self, record: RunRecord) -> bool:
        if self.has_work_left(record.lab, record.run):
            return False
        record.log.say(f"Run {record.run.number} is finished; there is nothing to do.")
        if self.note:
            record.log.record(self.note)
        _tell_of_the_model(record.lab, record.run, record.log.watcher)
        return True

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        return proposal_in(lab, rig, self.options)

    def begin(self, record: RunRecord, *, is_new: bool) -> None:
        journal, run, goal = record.journal, record.run, self.options.goal
        if goal and (goal != goal_of(journal, run) or ending_of(journal, run)):
            record.log.record(GoalSet(**asdict(goal)))
        if self.note:
            record.log.record(self.note)
        if is_new:
            _warn_of_the_inks(record)
            _tell_what_is_ahead(record, goal)
        elif not run.settings.imports_readings:
            for change in rig_changes(record.lab, run):
                record.log.watcher.warn(
                    f"{change.what}. This run keeps the settings it began with."
                )

    def suspects_on(self, record: RunRecord, sheet: Sheet) -> list[str]:
        auto = limits_to_find(record.journal, record.run)
        past = bleeding(record.journal, record.run, auto) if auto else ()
        return suspects_by_a_fit(record, sheet, past)

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> Choice | None:
        lab, run = record.lab, record.run
        if choice := next_of_the_plan(lab, run, rng):
            _warn_of_beading(record, choice)
            return choice
        verified = verified_model(record)
        if choice := next_toward_the_goal(lab, run, verified.model, verified.figures["mean"], rng):
            return choice
        record_provisional(record.journal, _unproven_heads(record))
        finish(record, replace(verified, supersedes=superseded_runs(record)))
        return None


def _tell_of_the_model(lab: Lab, run: Run, watcher: Watcher) -> None:
    """Warn of all that is known against the current model of a finished run's paper.

    A command that does nothing must not leave a false impression.
    """
    version = [each for each in versions_of(lab.journal) if each.run == run][-1]
    current = current_versions(lab.journal)[version.paper]
    for each in (version, current):
        if not (lab.folder / each.outcome.model).exists():
            model_of(lab, each, watcher.warn)
    standing = standing_of(lab, current)
    edits = [
        edit.text for edit in rig_changes(lab, current.runs[-1] if run in current.runs else run)
    ]
    for text in dict.fromkeys([*standing.texts, *edits]):
        watcher.warn(text)
    watcher.say(f"To print the plan anew, give another {option('seed')}.")


def _warn_of_the_inks(record: RunRecord) -> None:
    space = record.run.settings.space
    if "K" not in (space.names or "K") and not space.is_rgb:
        record.log.watcher.warn("No ink is named K, so the marks mix all inks and may be too pale.")
    for head in _unproven_heads(record):
        if not was_purged(record.journal, head):
            purging = advice("purge", record.lab.folder, space.labels[head], paper=record.run.paper)
            record.log.warn(
                "not-purged",
                f"The ink {space.labels[head]} is new, and no purge is on record. If the tubes may "
                f"still hold the old one, give this run up, and run {purging} first.",
            )


def _warn_of_beading(record: RunRecord, choice: Choice) -> None:
    if not (beads := choice.findings.get(PROBED, {}).get("total", {}).get(BEADS)):
        return
    settings, paper = record.run.settings, record.run.paper
    modes = printer_of(settings.recipe, record.rig).modes
    text = f"Above {beads:.0%} of ink, it beads on the paper {paper!r}, so the limit is lower."
    for finer in modes[modes.index(settings.mode.name) + 1 :][:1]:
        text += (
            f' A finer mode lays it more slowly. For deeper colours, set mode = "{finer}" for the '
            f"paper in the rig file, and run {advice_anew(record.lab, paper)}."
        )
    record.log.warn_once("mottle", text)


def _tell_what_is_ahead(record: RunRecord, goal: Goal | None) -> None:
    run, say = record.run, record.log.say
    later = forecast(run, [stage.findings for stage in record.journal.stages(run.number)])
    for choice in later:
        loads = sheet_loads(choice, run.settings)
        say(f"Once those are measured, about {sum(loads)} more on {counted(len(loads), 'sheet')}.")
    if not run.settings.imports_readings:
        sheets = record.journal.sheets(run.number)
        seconds = visits_for(record.lab, record.rig, run, sheets, later)[-1][0]
        say(f"On a real rig, that takes about {seconds / 3600:.1f} hours.")
        say(f"To watch from another room, open {record.lab.folder / LIVE_PAGE}.")
    if goal:
        most = counted(goal.max_sheets, "sheet")
        most += f" or {goal.max_patches} patches" * bool(goal.max_patches)
        say(f"It goes on until the mean is {goal.accuracy:g}, or to {most}.")


def _unproven_heads(record: RunRecord) -> list[int]:
    """Return the heads with a new fill that has given no model yet, or only a provisional one."""
    journal = record.journal
    if record.run.settings.space.is_rgb:  # a driver's inks cannot be purged one by one
        return []
    versions = [each for each in versions_of(journal) if each.run.number < record.run.number]
    fills = supplies_of(journal, record.run).fills
    return [
        head
        for head, fill in enumerate(fills)
        if fill > 1
        and not any(
            supplies_of(journal, each.runs[-1]).fills[head] == fill
            and head not in unconfirmed_heads(journal, each)
            for each in versions
        )
    ]
