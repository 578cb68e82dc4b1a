"""The watch on a sheet's bare paper.

A stretch of readings stands only if a paper patch, read after the last of them, is as it was. That
catches white drift, a dirty tile, a changed filter and a sheet that slipped. It costs a third of a
calibration, and so also tells when one is needed.
"""

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.advice import option
from devicelab.core.colorimetry import delta_e
from devicelab.lab.events import Located
from devicelab.lab.progress import since_remeasuring
from devicelab.lab.records import Reading, Role
from devicelab.rig.operator import Task
from devicelab.rig.readers.spots.laid_sheet import LaidSheet
from devicelab.rig.readers.spots.meter import Disturbed


class PaperWatch:
    def __init__(self, laid: LaidSheet) -> None:
        self._laid = laid
        self._limit = laid.station.rig.checks.drift
        self._turn = 0
        self.has_seen_drift = False  # too little to doubt a reading, but enough to calibrate for
        repeats = [patch.name for patch in laid.sheet.patches.values() if patch.role is Role.REPEAT]
        least_ink = min(map(laid.total_ink, repeats))
        self.patches = [name for name in repeats if laid.total_ink(name) == least_ink]

    def vouches_for(self, period: list[Reading]) -> bool:
        """Return whether bare paper still reads as it did, so that the period's readings stand.

        If it has changed, reject those readings and find out why.
        """
        laid, papers = self._laid, self._laid.first_readings(self.patches)
        if not period or not papers:
            return True
        self._turn = (self._turn + 1) % len(papers)
        paper, *other_papers = papers[self._turn :] + papers[: self._turn]
        watch = laid.again(paper)
        # The paper cannot speak for a calibration that a misread cut short; its last reading can.
        cut_short = {r.calibration: r for r in period if r.calibration != watch.calibration}
        changes = map(laid.change_since, cut_short.values())
        change = max([float(delta_e(paper.lab, watch.lab)), *changes])
        self.has_seen_drift = change > thresholds.CALIBRATING_SHARE_OF_DRIFT * self._limit
        if change <= self._limit:
            return True
        with self._laid.journal.transaction():
            for reading in period:
                laid.reject(reading, "the instrument or the sheet changed before it was checked")
        self._explain(paper, other_papers, change, len(period))
        return False

    def holds_after(self, readings: int) -> bool:
        """Return whether bare paper reads as it did, and otherwise find out why."""
        papers = self._laid.first_readings(self.patches)
        if not papers or (change := self._laid.change_since(papers[0])) <= self._limit:
            return True
        self._explain(papers[0], papers[1:], change, readings)
        return False

    def check_against_first_sight(self) -> None:
        """Report a dirty tile unless the paper patches read as the sheet's margin first did.

        They must, as they vouch for all other patches.
        """
        papers = self._laid.first_readings(self.patches)
        if papers and self._first_sight_agrees_with(papers) is False:
            raise self._dirty_tile()

    def check_calibration(self) -> None:
        """Report a dirty tile if all bare paper reads differently, unless the past was wrong.

        Only the first sight of the sheet can decide that the earlier readings were wrong and not
        the present ones. A finished sheet that is measured again has a new first sight, which
        cannot.
        """
        papers, now = self._laid.first_readings(self.patches), []
        for paper in papers:
            now.append(self._laid.again(paper))
            if delta_e(paper.lab, now[-1].lab) <= self._limit:
                return
        if papers and (
            self._laid.is_read_again
            or not (self._first_sight_agrees_with(now) and self._is_nearer(now, papers))
        ):
            raise self._dirty_tile()

    def _first_sight_agrees_with(self, papers: list[Reading]) -> bool | None:
        gap = self._gap_to_first_sight(papers)
        return None if gap is None else gap <= thresholds.FIRST_SIGHT_TIMES_DRIFT * self._limit

    def _is_nearer(self, papers: list[Reading], than: list[Reading]) -> bool:
        return (self._gap_to_first_sight(papers) or 0) < (self._gap_to_first_sight(than) or 0)

    def _gap_to_first_sight(self, papers: list[Reading]) -> float | None:
        for event in since_remeasuring(self._laid.journal, self._laid.run, Located):
            if event.sheet == self._laid.sheet.number and event.paper_lab:
                lab = np.median([paper.lab for paper in papers], axis=0)
                return float(delta_e(lab, np.array(event.paper_lab)))
        return None

    def _explain(self, paper: Reading, others: list[Reading], change: float, doubted: int) -> None:
        laid = self._laid
        laid.meter.calibrate()
        laid.check_marks()
        redo = f"{doubted} readings will be taken again"
        if laid.change_since(paper) <= self._limit:
            laid.station.log.warn(
                "white-drift",
                f"The white point drifted by {change:.2f} between calibrations. {redo}, "
                "with calibrations closer together.",
            )
            laid.meter.calibrate_more_often(doubted)
        elif any(laid.change_since(other) <= self._limit for other in others):
            laid.station.log.warn("smudge", f"Patch {paper.spot.patch} has been marked. {redo}.")
            if paper in laid.readings_of(paper.spot.patch or ""):
                laid.reject(paper, "the patch was marked later")
        else:
            raise self._dirty_tile()

    def _dirty_tile(self) -> Disturbed:
        otherwise = f"stop the run and resume it with {option('remeasure')}"
        if self._laid.is_read_again:
            sheet = self._laid.sheet.number
            otherwise = (
                f"abandon this rerun, and measure the whole sheet with {option('sheet', sheet)}"
            )
        text = (
            "Bare paper reads differently from before, also after calibrating. Clean the white "
            "tile and the aperture, and check the backing. If they were wrong before and are "
            f"right now, {otherwise}."
        )
        return Disturbed("dirty-tile", text, Task.CLEAN_TILE)
