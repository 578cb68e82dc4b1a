"""Waiting for ink to dry. The wait counts from printing, so it survives a restart."""

from collections.abc import Callable
from math import inf

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.journal import Journal
from devicelab.lab.records import Sheet, Step
from devicelab.lab.rig import PaperSection
from devicelab.run.printing.doubts import printed_at
from devicelab.run.work import Work

_NAP_S = 5.0
_TOUCH_DRY_S = 5 * 60.0
_SETTLING_ROUND_S = 15 * 60.0
_LONGEST_SETTLING_S = 12 * 3600.0
_SETTLED_CHANGE = 0.08  # in a round; about twice what two readings of one spot differ by


def drying_s(journal: Journal, paper_name: str, paper: PaperSection) -> float:
    if not paper.settle:
        return paper.drying_minutes * 60
    return _settled_s(journal, paper_name) or _SETTLING_ROUND_S


def wait_until_dry(work: Work, sheet: Sheet, at_most_s: float = inf) -> bool:
    """Returns whether it had to wait."""
    wait_s = drying_s(work.journal, work.run.settings.recipe.paper, work.paper)
    return _wait(work, printed_at(work, sheet), min(wait_s, at_most_s))


def wait_until_touch_dry(work: Work, sheet: Sheet) -> None:
    """Long enough for the head to touch the marks, which have one ink."""
    wait_until_dry(work, sheet, _TOUCH_DRY_S)


def settle(work: Work, sheet: Sheet, read_heavy_patches: Callable[[], Floats]) -> None:
    """If the paper's drying time is to be found, read the same patches until they stop moving."""
    paper, clock = work.run.settings.recipe.paper, work.devices.clock
    if not work.paper.settle or _settled_s(work.journal, paper):
        return
    before = read_heavy_patches()
    while (since_print_s := clock.now() - printed_at(work, sheet)) < _LONGEST_SETTLING_S:
        _wait(work, clock.now(), _SETTLING_ROUND_S)
        now = read_heavy_patches()
        if delta_e(before, now).mean() <= _SETTLED_CHANGE:
            since_print_s += _SETTLING_ROUND_S
            work.record(Step.SETTLED, sheet, paper=paper, seconds=since_print_s)
            work.watcher.say(f"The ink settled {since_print_s / 60:.0f} minutes after printing.")
            return
        before = now
    work.warn("drying", f"No drying time was found for the paper {paper!r} within 12 hours.")


def _settled_s(journal: Journal, paper_name: str) -> float | None:
    for run in reversed(journal.runs()):
        settled = journal.last_event(run.number, Step.SETTLED)
        if settled and settled.detail["paper"] == paper_name:
            return float(settled.detail["seconds"])
    return None


def _wait(work: Work, since: float, wait_s: float) -> bool:
    clock = work.devices.clock
    until = min(since, clock.now()) + wait_s  # a clock that was set back must not add to it
    if clock.now() >= until:
        return False
    left_s = until - clock.now()
    title = f"Drying for {left_s:.0f} s" if left_s < 90 else f"Drying for {left_s / 60:.0f} min"
    with work.watcher.bar(title, wait_s) as show:
        while (left_s := until - clock.now()) > 0:
            clock.sleep(min(left_s + 0.001, _NAP_S))
            show(wait_s - (until - clock.now()))
    return True
