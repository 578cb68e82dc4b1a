"""Reading the patches of a sheet that lies on the table, under a watch on its bare paper.

The readings between two calibrations stand only if a paper patch, read after the last of them,
is as it was. That catches white drift, a dirty tile, a changed filter and a sheet that slipped.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import measured_on
from devicelab.lab.records import Purpose, Reading, Role, Sheet, Spot
from devicelab.run.finding.registration import Sighting, has_slipped
from devicelab.run.measuring.bench import Bench, Disturbed, Unreadable
from devicelab.run.measuring.drying import printed_at
from devicelab.run.measuring.repeatability import Copies
from devicelab.run.people import Task
from devicelab.run.sheets import title_of
from devicelab.run.work import Work
from targets.layout import Cell, reading_order

# Further readings of a patch are taken beside its centre, to average out a speck or a fibre.
_SPOT_OFFSETS_MM = ((0.0, 0.0), (0.5, 0.5), (-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5))
_AUDIT_STREAK = 12
_AUDIT_STREAK_BY_HAND = 2  # nothing slips there
_HEAVY_PATCHES = 4
_MOST_WHITE_CHANGE = 0.035  # of luminance: about 0.8 in CIEDE2000
_MOST_UNREADABLE_IN_A_ROW = 3


@dataclass
class PatchReader:
    work: Work
    bench: Bench
    sheet: Sheet
    sighting: Sighting | None  # None where a person moves the instrument
    _period: list[Reading] = field(default_factory=list)  # readings that await the watch
    _watches: int = 0

    def __post_init__(self) -> None:
        self._printed_at = printed_at(self.work, self.sheet)
        self._drift_limit = self.work.rig.checks.drift
        self._cells = {patch.name: cell for cell, patch in self.sheet.patches.items()}
        self._accepted = {
            name: list(each.readings)
            for name, each in measured_on(self.work.journal, self.sheet).items()
        }
        self._unreadable: set[str] = set()
        repeats = [patch for patch in self.sheet.patches.values() if patch.role is Role.REPEAT]
        ink_of = self.work.run.settings.space.ink_amounts
        lightest = min(repeats, key=lambda patch: ink_of(np.array(patch.device)).sum()).device
        self._paper = [patch.name for patch in repeats if patch.device == lightest]

    def read_until(self, counts: Mapping[str, int], show: Callable[[float], None]) -> None:
        """Read until each named patch has so many accepted readings."""
        while due := self._due(counts):
            unreadable_in_a_row = 0
            for done, name in enumerate(due):
                if self.bench.calibration_is_due:
                    if not self._period_holds():
                        break
                    self.bench.calibrate()
                unreadable_in_a_row = 0 if self._read_patch(name) else unreadable_in_a_row + 1
                if unreadable_in_a_row >= _MOST_UNREADABLE_IN_A_ROW:
                    raise Unreadable("Several patches in a row cannot be read.")
                show(sum(counts.values()) - len(due) + done + 1)
            else:
                self._period_holds()

    def audit(self, *, oldest_first: bool = False) -> None:
        """Read earlier readings again, rejecting those that differ, until a run of them agrees.

        What went wrong unseen before an interruption can have spoiled only the newest readings,
        and ink that was still drying only the oldest.
        """
        tolerance = self._drift_limit / 2 if oldest_first else self.tolerance()
        earlier = [reading for readings in self._accepted.values() for reading in readings]
        if earlier and not oldest_first:
            self._check_tile(newest=max(reading.at for reading in earlier))
        streak = 0
        for reading in sorted(earlier, key=lambda r: r.number, reverse=not oldest_first):
            if streak >= (_AUDIT_STREAK if self.sighting else _AUDIT_STREAK_BY_HAND):
                break
            if self.bench.calibration_is_due:
                self.bench.calibrate()
            streak += 1
            if self._change_since(reading) > tolerance:
                self.reject(reading, "it read differently later")
                streak = 0

    def drift(self) -> float:
        """Read one copy of each repeatability colour again, and give the largest change."""
        copies = {
            patch.device: self._accepted[patch.name][0]
            for patch in self.sheet.patches.values()
            if patch.role is Role.REPEAT and self._accepted.get(patch.name)
        }
        return max((self._change_since(reading) for reading in copies.values()), default=0.0)

    def look_at(self, cells: Iterable[Cell]) -> Floats:
        """The Lab of cells that hold no patch. A person is spared them."""
        spots_mm = [cell.centre_mm for cell in cells if self.sighting]
        return np.reshape([self._read(None, Purpose.MARK, mm).lab for mm in spots_mm], (-1, 3))

    def heavy_patches(self) -> Floats:
        """Calibrate, and give the Lab of the patches with the most ink."""
        ink_of = self.work.run.settings.space.ink_amounts
        placed = self.sheet.patches
        cells = sorted(placed, key=lambda cell: -ink_of(np.array(placed[cell].device)).sum())
        self.bench.calibrate()
        return np.array(
            [
                self._read(placed[c].name, Purpose.WATCH, c.centre_mm).lab
                for c in cells[:_HEAVY_PATCHES]
            ]
        )

    def check_white(self) -> None:
        """Hold the paper patches, which the watch trusts, against the first paper of the run."""
        events = self.work.journal.events(self.work.run.number)
        sightings = [event for event in events if "paper_luminance" in event.detail]
        papers = self._first_paper_readings()
        if not sightings or not papers:
            return
        ratio = (
            np.median([each.luminance for each in papers]) / sightings[0].detail["paper_luminance"]
        )
        first_here = next(event for event in sightings if event.sheet == self.sheet.number)
        if abs(ratio - 1) > _MOST_WHITE_CHANGE and not self._tile_was_cleaned(since=first_here.at):
            raise _dirty_tile()

    def check_marks(self) -> None:
        if self.sighting and has_slipped(self.sighting, self.sheet.grid):
            raise Disturbed("slipped-sheet", f"The marks of {title_of(self.sheet)} have moved.")

    def tolerance(self) -> float:
        return Copies.among(measured_on(self.work.journal, self.sheet).values()).tolerance()

    def readings_of(self, name: str) -> list[Reading]:
        return list(self._accepted.get(name, ()))

    def reject(self, reading: Reading, reason: str) -> None:
        self.work.journal.reject(reading, reason)
        self._accepted[reading.spot.patch or ""].remove(reading)

    def _first_paper_readings(self) -> list[Reading]:
        return [self._accepted[name][0] for name in self._paper if self._accepted.get(name)]

    def _check_tile(self, newest: float) -> None:
        """If all bare paper reads differently, the present may be wrong, not the past."""
        papers = self._first_paper_readings()
        if not papers or any(self._change_since(each) <= self._drift_limit for each in papers):
            return
        if not self._tile_was_cleaned(since=newest):
            raise _dirty_tile()
        self.work.warn(
            "dirty-tile",
            "With the tile cleaned, bare paper still reads differently. The earlier readings are "
            "taken for the wrong ones, and will be replaced.",
        )

    def _tile_was_cleaned(self, since: float) -> bool:
        events = self.work.journal.events(self.work.run.number)
        return any(e.detail.get("task") == Task.CLEAN_TILE and e.at >= since for e in events)

    def _due(self, counts: Mapping[str, int]) -> list[str]:
        """Paper comes first, as the watch needs it, and then the other repeatability patches."""

        def order(name: str) -> tuple[bool, bool, tuple[int, int]]:
            cell = self._cells[name]
            later = self.sheet.patches[cell].role is not Role.REPEAT
            return (
                later,
                name not in self._paper,
                reading_order(cell) if self.sighting else cell[::-1],
            )

        return [
            name
            for name in sorted(counts.keys() - self._unreadable, key=order)
            for _ in range(counts[name] - len(self._accepted.get(name, ())))
        ]

    def _read_patch(self, name: str) -> bool:
        accepted = self._accepted.setdefault(name, [])
        x_mm, y_mm = self._cells[name].centre_mm
        spots_mm = [(x_mm + dx_mm, y_mm + dy_mm) for dx_mm, dy_mm in _SPOT_OFFSETS_MM]
        used_mm = [reading.spot.sheet_mm for reading in accepted]
        try:
            reading = self._read(name, Purpose.PATCH, min(spots_mm, key=used_mm.count))
        except Unreadable:
            self._unreadable.add(name)
            return False
        accepted.append(reading)
        self._period.append(reading)
        return True

    def _read(self, name: str | None, purpose: Purpose, sheet_mm: tuple[float, float]) -> Reading:
        table_mm = None
        if self.sighting:
            x_mm, y_mm = self.sighting.placement.to_table(sheet_mm).tolist()
            table_mm = x_mm, y_mm
        spot = Spot(purpose, table_mm, self.sheet.number, name, sheet_mm)
        return self.bench.read(spot, self._printed_at)

    def _again(self, reading: Reading) -> Reading:
        assert reading.spot.patch and reading.spot.sheet_mm
        return self._read(reading.spot.patch, Purpose.WATCH, reading.spot.sheet_mm)

    def _change_since(self, reading: Reading) -> float:
        return float(delta_e(reading.lab, self._again(reading).lab))

    def _period_holds(self) -> bool:
        """Watch the paper. If it has changed, reject the period's readings and find out why."""
        period, self._period = self._period, []
        papers = self._first_paper_readings()
        if not period or not papers:
            return True
        self._watches += 1
        turn = self._watches % len(papers)
        paper, *other_papers = papers[turn:] + papers[:turn]
        watch = self._again(paper)
        # The paper cannot speak for a calibration that a misread cut short; its last reading can.
        cut_short = {r.calibration: r for r in period if r.calibration != watch.calibration}
        change = max(
            [float(delta_e(paper.lab, watch.lab)), *map(self._change_since, cut_short.values())]
        )
        if change <= self._drift_limit:
            return True
        with self.work.journal.transaction():
            for reading in period:
                self.reject(reading, "the instrument or the sheet changed before it was checked")
        self._explain_change(paper, other_papers, change, len(period))
        return False

    def _explain_change(
        self, paper: Reading, other_papers: list[Reading], change: float, doubted: int
    ) -> None:
        self.bench.calibrate()
        self.check_marks()
        redo = f"{doubted} readings will be taken again"
        if self._change_since(paper) <= self._drift_limit:
            self.work.warn(
                "white-drift",
                f"The white point drifted by {change:.2f} between calibrations. {redo}, "
                "with calibrations closer together.",
            )
            self.bench.calibrate_more_often(doubted)
        elif any(self._change_since(other) <= self._drift_limit for other in other_papers):
            self.work.warn("smudge", f"Patch {paper.spot.patch} has been marked. {redo}.")
            if paper in self._accepted[paper.spot.patch or ""]:
                self.reject(paper, "the patch was marked later")
        else:
            raise _dirty_tile()


def _dirty_tile() -> Disturbed:
    text = (
        "Bare paper reads differently from before, also after calibrating. "
        "Clean the white tile and the aperture."
    )
    return Disturbed("dirty-tile", text, Task.CLEAN_TILE)
