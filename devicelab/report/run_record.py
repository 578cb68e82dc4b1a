"""What the journal holds about one run, each part read once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from devicelab.core.measurements import Measurements
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Event, Patch, Reading, Role, Run, RunWarning, Sheet


@dataclass(frozen=True, eq=False)
class RunRecord:
    lab: Lab
    run: Run

    @cached_property
    def events(self) -> list[Event]:
        return self.lab.journal.events(self.run.number)

    @cached_property
    def warnings(self) -> list[RunWarning]:
        return [each for each in self.lab.journal.warnings() if each.run == self.run.number]

    @cached_property
    def patches(self) -> Mapping[str, Patch]:
        return self.lab.journal.patches(self.run.number)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Those that are not spoiled."""
        return live_sheets(self.lab.journal, self.run)

    @cached_property
    def readings(self) -> list[Reading]:
        """Oldest first, with those that were rejected."""
        journal = self.lab.journal
        numbers = [sheet.number for sheet in journal.sheets(self.run.number)]
        found = (reading for number in numbers for reading in journal.readings(number))
        return sorted(found, key=lambda reading: reading.number)

    @cached_property
    def measured(self) -> list[MeasuredPatch]:
        return measured_in(self.lab.journal, self.run)

    @cached_property
    def measured_by_sheet(self) -> dict[int, list[MeasuredPatch]]:
        return {
            sheet.number: [each for each in self.measured if each.sheet == sheet.number]
            for sheet in self.sheets
        }

    def measurements_of(self, role: Role) -> Measurements | None:
        chosen = [each for each in self.measured if each.patch.role is role]
        return as_measurements(self.lab, self.run, chosen) if chosen else None

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last thing that happened. There must be one."""
        times = [each.at for each in (*self.events[:1], *self.events[-1:], *self.readings[-1:])]
        times += [warning.at for warning in self.warnings]
        return min(times), max(times)

    def hours_at(self, unix_s: float) -> float:
        return (unix_s - self.span_s[0]) / 3600
