"""How many patches a stage may have, by the sheets and patches that the user allows."""

from bisect import bisect_right
from math import ceil

from devicelab.core.advice import option
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.engine.placing import sheet_loads
from devicelab.lab.journal import Journal
from devicelab.lab.progress import goal_of
from devicelab.lab.records import Goal, Patch, Role, Run, RunSettings
from devicelab.plans.plan import Choice, choice_of
from devicelab.plans.standard import StandardPlan, fewest_patches
from devicelab.rig.catalogue import room_on_a_sheet

_LEAST_SHARE = 0.6  # of a plan's patches; if whole sheets hold so many, no further one is begun


def first_count(
    plan: StandardPlan, settings: RunSettings, goal: Goal | None, max_patches: int | None
) -> int:
    """Return how many patches a standard plan begins with, besides those for repeatability."""
    wanted, room = plan.count_for(settings), room_on_a_sheet(settings)
    sheets = 1 if goal else ceil(_LEAST_SHARE * wanted / room)
    if not plan.replays_whole_file and not goal:  # `quick` has none to spare
        sheets = ceil(wanted / room)
    return checked_count(settings, min(wanted, sheets * room), max_patches)


def checked_count(settings: RunSettings, wanted: int, max_patches: int | None) -> int:
    """Return as many of the wanted patches as are allowed, or raise if they give no model."""
    count, fewest = within(settings, wanted, max_patches), fewest_patches(settings)
    if count < min(fewest, wanted):
        raise DevicelabError(
            f"{counted(max_patches or 0, 'patch')} cannot give a model of {settings.space}. Raise "
            f"{option('max_patches')} to at least {_in_all(settings, fewest)}."
        )
    return count


def within(settings: RunSettings, wanted: int, max_patches: int | None) -> int:
    """Return how many of the wanted patches leave room for their repeatability patches."""
    if max_patches is None:
        return wanted
    return bisect_right(range(1, wanted + 1), max_patches, key=lambda n: _in_all(settings, n))


def patches_left(journal: Journal, run: Run) -> int | None:
    """Return how many more patches the run may print, or None if it has no such limit."""
    goal = goal_of(journal, run)
    most = goal.max_patches if goal else run.request.max_patches
    return None if most is None else most - len(journal.patches(run.number))


def check_budget(run: Run, stages: list[Choice], goal: Goal | None) -> None:
    """Refuse a plan whose own stages need more than the user allows."""
    loads = [load for choice in stages for load in sheet_loads(choice, run.settings)]
    plan, most = run.request.plan, run.request.max_patches
    if goal and len(loads) > goal.max_sheets:
        raise DevicelabError(
            f"The plan {plan} alone takes {len(loads)} sheets. Raise "
            f"{option('max_sheets')} from {goal.max_sheets}, or leave out {option('accuracy')}."
        )
    if most is not None and sum(loads) > most:
        raise DevicelabError(
            f"The plan {plan} takes {sum(loads)} patches. Raise {option('max_patches')} from "
            f"{most}, or use the plan default, which chooses as many as it may."
        )


def _in_all(settings: RunSettings, count: int) -> int:
    blanks = [Patch("", "", Role.FIT, ())] * count
    return sum(sheet_loads(choice_of(blanks, settings), settings))
