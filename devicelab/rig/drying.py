"""Waiting for ink to dry. The wait counts from printing, so it survives a restart."""

from collections.abc import Callable
from math import inf

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.events import Settled
from devicelab.lab.journal import Journal
from devicelab.lab.progress import printed_at
from devicelab.lab.records import Run, Sheet
from devicelab.rig.sections import PaperSection
from devicelab.rig.station import Station

_NAP_S = 5.0
_TOUCH_DRY_S = 5 * 60.0
_SETTLING_ROUND_S = 15 * 60.0
_LONGEST_SETTLING_S = 12 * 3600.0


def drying_s(journal: Journal, paper_name: str, paper: PaperSection) -> float:
    if not paper.settle:
        return paper.drying_minutes * 60
    return _settled_s(journal, paper_name) or _SETTLING_ROUND_S


def wait_until_dry(station: Station, run: Run, sheet: Sheet, at_most_s: float = inf) -> bool:
    """Wait until the sheet is dry, and return whether any wait was needed.

    A page that the user prints is the user's to dry: only they know when it came out.
    """
    if run.settings.exports_pages:
        return False
    wait_s = drying_s(station.journal, run.paper, station.rig.papers[run.paper])
    return _wait(station, printed_at(station.journal, sheet), min(wait_s, at_most_s))


def wait_until_touch_dry(station: Station, run: Run, sheet: Sheet) -> None:
    """Wait until the instrument's head may touch the sheet's marks, which have one ink."""
    wait_until_dry(station, run, sheet, _TOUCH_DRY_S)


def settle(station: Station, run: Run, sheet: Sheet, heavy_patches: Callable[[], Floats]) -> None:
    """If the paper's drying time is to be found, read the same patches until they stop moving."""
    journal, log, clock = station.journal, station.log, station.devices.clock
    if not station.rig.papers[run.paper].settle or _settled_s(journal, run.paper):
        return
    before = heavy_patches()
    while (since_print_s := clock.now() - printed_at(journal, sheet)) < _LONGEST_SETTLING_S:
        _wait(station, clock.now(), _SETTLING_ROUND_S)
        now = heavy_patches()
        if delta_e(before, now).mean() <= thresholds.SETTLED_DE:
            since_print_s += _SETTLING_ROUND_S
            log.record(Settled(paper=run.paper, seconds=since_print_s), sheet)
            log.say(f"The ink settled {since_print_s / 60:.0f} minutes after printing.")
            return
        before = now
    log.warn("drying", f"No drying time was found for the paper {run.paper!r} within 12 hours.")


def _settled_s(journal: Journal, paper_name: str) -> float | None:
    for run in reversed(journal.runs()):
        settled = journal.last_event(run.number, Settled)
        if settled and settled.paper == paper_name:
            return float(settled.seconds)
    return None


def _wait(station: Station, since: float, wait_s: float) -> bool:
    clock = station.devices.clock
    until = min(since, clock.now()) + wait_s  # a clock that was set back must not add to it
    if clock.now() >= until:
        return False
    left_s = until - clock.now()
    title = f"Drying for {left_s:.0f} s" if left_s < 90 else f"Drying for {left_s / 60:.0f} min"
    with station.log.watcher.bar(title, wait_s) as show:
        while (left_s := until - clock.now()) > 0:
            clock.sleep(min(left_s + 0.001, _NAP_S))
            show(wait_s - (until - clock.now()))
    return True
