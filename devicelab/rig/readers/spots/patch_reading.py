"""Reading a laid sheet's patches under the watch, and auditing those that were read before."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from math import sqrt

from devicelab.analysis import thresholds
from devicelab.analysis.misreads import outvoted
from devicelab.lab.records import Reading, Role
from devicelab.rig.readers.spots.laid_sheet import LaidSheet
from devicelab.rig.readers.spots.meter import Unreadable
from devicelab.rig.readers.spots.paper_watch import PaperWatch
from targets.layout import reading_order

_MOST_UNREADABLE_IN_A_ROW = 3


class PatchReader:
    def __init__(self, laid: LaidSheet) -> None:
        self.laid = laid
        self.watch = PaperWatch(laid)
        self._unreadable: set[str] = set()

    def read_until(self, counts: Mapping[str, int], title: str) -> None:
        """Read until each named patch has so many readings that the watch vouches for."""
        if not self._due(counts):
            return
        total = sum(counts.values())
        with self._bar(title, total) as show:
            while due := self._due(counts):
                for done in self._read_while_vouched(due):
                    show(total - len(due) + done)

    def audit(self, *, oldest_first: bool = False) -> None:
        """Read earlier readings again, rejecting those that differ, until a run of them agrees.

        What went wrong unseen before an interruption can have spoiled only the newest readings,
        and ink that was still drying only the oldest.
        """
        if not self.laid.all_readings():
            return
        if not oldest_first:
            self.watch.check_calibration()
        # An instrument that drifts now can come to agree with readings that drifted then.
        while not self.watch.holds_after(self._read_back(oldest_first)):
            pass

    def _read_back(self, oldest_first: bool) -> int:
        """Make one pass of the audit, and return how many readings it took."""
        laid, earlier = self.laid, self.laid.all_readings()
        # Not the sheet's own scatter, which the very readings in doubt would widen.
        tolerance = laid.station.rig.checks.drift * (2 if laid.by_hand else 1) / (1 + oldest_first)
        enough = thresholds.AUDIT_STREAK_BY_HAND if laid.by_hand else thresholds.AUDIT_STREAK
        streak = taken = 0
        with self._bar("Checking earlier readings", enough) as show:
            for reading in earlier if oldest_first else reversed(earlier):
                if laid.meter.calibration_is_due:
                    laid.meter.calibrate()
                streak, taken = streak + 1, taken + 1
                if laid.change_since(reading) > tolerance:
                    laid.reject(reading, "it read differently later")
                    streak = 0
                show(streak)
                if streak >= enough:
                    break
        return taken

    def check_drift(self) -> float:
        """Mend any drift as far as possible, and return how far the sheet's colours still moved."""
        laid, rig = self.laid, self.laid.station.rig
        if not laid.by_hand and len({each.calibration for each in laid.all_readings()}) == 1:
            laid.meter.calibrate()  # only a second calibration can show dirt on the tile
            self.watch.check_calibration()
        if (drift := self._drift()) <= rig.checks.drift:
            return drift
        laid.meter.calibrate()  # the white point may be what has moved
        if (drift := self._drift()) <= rig.checks.drift:
            return drift
        laid.check_marks()
        laid.station.log.warn(
            "drift",
            f"A repeatability patch of {laid.sheet.title} moved by {drift:.2f} while the sheet was "
            "measured, so its first readings are taken again. A longer drying time may help.",
        )
        self.audit(oldest_first=True)
        self.read_until(
            dict.fromkeys(laid.cells, rig.instrument.readings_per_patch), "Measuring again"
        )
        return self._drift()

    def put_to_the_vote(self, names: Collection[str]) -> list[str]:
        """Read these patches again, and return those of which a reading was outvoted."""
        laid, counts = self.laid, dict.fromkeys(names, thresholds.READINGS_OF_A_SUSPECT)
        self.read_until(counts, "Measuring doubtful patches again")
        tolerance, misread = laid.tolerance(), []
        for name in names:
            if odd := outvoted(laid.readings_of(name), tolerance):
                laid.reject(odd, "the patch's other readings outvote it")
                misread.append(name)
        if misread:
            laid.station.log.warn(
                "misread",
                f"On {laid.sheet.title}, one reading was outvoted by the others for these "
                f"patches: {', '.join(misread)}.",
            )
        return misread

    def _drift(self) -> float:
        """Read one copy of each repeatability tint again, and give the largest change.

        The watch has just read bare paper.
        """
        laid, patches = self.laid, self.laid.sheet.patches.values()
        copies = {patch.device: patch.name for patch in patches if patch.role is Role.REPEAT}
        tints = [name for name in copies.values() if name not in self.watch.patches]
        return max(map(laid.change_since, laid.first_readings(tints)), default=0.0)

    def _read_while_vouched(self, due: list[str]) -> Iterator[int]:
        meter, period, failures = self.laid.meter, list[Reading](), 0
        for done, name in enumerate(due, 1):
            if meter.calibration_is_due or len(period) >= thresholds.READINGS_A_WATCH:
                if not self.watch.vouches_for(period):
                    return
                if meter.calibration_is_due or self.watch.has_seen_drift:
                    meter.calibrate()
                period = []
            try:
                period.append(self.laid.read_patch(name))
                failures = 0
            except Unreadable:
                self._unreadable.add(name)
                if (failures := failures + 1) >= _MOST_UNREADABLE_IN_A_ROW:
                    raise
            yield done
        self.watch.vouches_for(period)

    def _due(self, counts: Mapping[str, int]) -> list[str]:
        """Return a patch's name for each reading that is still due, in the order to take them.

        Paper comes first, as the watch needs it.
        """
        laid = self.laid
        lane_columns = max(round(sqrt(2 * len(laid.cells) / max(len(counts), 1)) - 0.4), 1)

        def order(name: str) -> tuple[bool, tuple[int, ...]]:
            cell = laid.cells[name]
            place = (cell.row, cell.column) if laid.by_hand else reading_order(cell, lane_columns)
            return name not in self.watch.patches, place

        return [
            name
            for name in sorted(counts.keys() - self._unreadable, key=order)
            for _ in range(counts[name] - len(laid.readings_of(name)))
        ]

    @contextmanager
    def _bar(self, title: str, total: int) -> Iterator[Callable[[float], None]]:
        if self.laid.by_hand:  # a bar would paint over the prompts
            yield lambda done: None
        else:
            with self.laid.station.log.watcher.bar(title, total) as show:
                yield show
