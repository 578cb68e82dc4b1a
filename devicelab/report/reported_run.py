"""What the journal holds about one run, each part read once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from devicelab.core.measurements import Measurements
from devicelab.lab.events import Event, Remeasuring
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import MeasureAgain, Patch, Reading, Role, Run, RunWarning, Sheet
from devicelab.lab.versions import runs_behind
from devicelab.lab.withdrawals import withdrawn_from

_LONG_RUN_S = 2 * 3600


@dataclass(frozen=True, eq=False)
class ReportedRun:
    lab: Lab
    run: Run

    @cached_property
    def events(self) -> list[Event]:
        found = (event for number in self._numbers for event in self.lab.journal.all_events(number))
        return sorted((each for each in found if self._is_during(each.at)), key=lambda e: e.at)

    @cached_property
    def warnings(self) -> list[RunWarning]:
        found = self.lab.journal.warnings()
        return [each for each in found if each.run in self._numbers and self._is_during(each.at)]

    @cached_property
    def patches(self) -> Mapping[str, Patch]:
        return {patch.name: patch for sheet in self._all_sheets for patch in sheet.patches.values()}

    @cached_property
    def sheets(self) -> list[Sheet]:
        """The run's sheets that are not spoiled."""
        live = {
            each.number for run in self._printers for each in live_sheets(self.lab.journal, run)
        }
        return [sheet for sheet in self._all_sheets if sheet.number in live]

    @cached_property
    def readings(self) -> list[Reading]:
        """The run's readings, oldest first, including those that were rejected."""
        found = (r for sheet in self._all_sheets for r in self.lab.journal.readings(sheet.number))
        return sorted((each for each in found if self._is_during(each.at)), key=lambda r: r.number)

    @cached_property
    def measured(self) -> list[MeasuredPatch]:
        found = (each for run in self._printers for each in measured_in(self.lab.journal, run))
        numbers = {sheet.number for sheet in self.sheets}
        return [each for each in found if each.sheet in numbers]

    @cached_property
    def measured_by_sheet(self) -> dict[int, list[MeasuredPatch]]:
        return {
            sheet.number: [each for each in self.measured if each.sheet == sheet.number]
            for sheet in self.sheets
        }

    def measurements_of(self, *roles: Role) -> Measurements | None:
        chosen = [each for each in self.measured if each.patch.role in roles]
        return as_measurements(self.lab, self.run, chosen) if chosen else None

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last thing that happened. There must be one."""
        times = [event.at for event in (*self.events[:1], *self.events[-1:])]
        times += [reading.at for reading in self.readings[-1:]]
        times += [warning.at for warning in self.warnings]
        return min(times), max(times)

    @property
    def time_title(self) -> str:
        return f"{'Hours' if self._is_long else 'Minutes'} from the start of the run"

    def time_at(self, unix_s: float) -> float:
        """Return the time since the run began, in the unit that `time_title` names."""
        return (unix_s - self.span_s[0]) / (3600 if self._is_long else 60)

    @property
    def _is_long(self) -> bool:
        return self.span_s[1] - self.span_s[0] > _LONG_RUN_S

    # A run that measures sheets again has none of its own, and its work is recorded with theirs.

    @property
    def _measures_again(self) -> bool:
        return isinstance(self.run.rerun, MeasureAgain)

    @cached_property
    def _printers(self) -> Sequence[Run]:
        return runs_behind(self.lab.journal, self.run) if self._measures_again else [self.run]

    @cached_property
    def _numbers(self) -> list[int]:
        return sorted({run.number for run in (*self._printers, self.run)})

    @cached_property
    def _all_sheets(self) -> list[Sheet]:
        journal = self.lab.journal
        sheets = [sheet for run in self._printers for sheet in journal.sheets(run.number)]
        again = withdrawn_from(journal, self.run) if self._measures_again else None
        return [sheet for sheet in sheets if again is None or sheet.number in again]

    @cached_property
    def _began_s(self) -> float:
        if not self._measures_again:
            return -inf
        journal = self.lab.journal
        events = (e for number in self._numbers for e in journal.events(number, Remeasuring))
        return min((e.at for e in events if e.by == self.run.number), default=-inf)

    def _is_during(self, unix_s: float) -> bool:
        return unix_s >= self._began_s
