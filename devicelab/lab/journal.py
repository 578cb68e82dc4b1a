"""The record of all that was planned, printed and measured. It only grows."""

import json
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.database import Database
from devicelab.lab.events import EVENTS, Event, Printed
from devicelab.lab.facts import FACTS, Fact
from devicelab.lab.migrations import upgraded_run
from devicelab.lab.records import (
    Calibration,
    Patch,
    Purpose,
    Reading,
    Request,
    Role,
    Run,
    RunSettings,
    RunWarning,
    Sheet,
    Spot,
    Stage,
)
from devicelab.lab.tally import Tally
from drivers.clock import Clock, SystemClock
from drivers.folders import sync_folder
from targets.layout import Cell, Grid

_STORED_FLOAT = np.dtype("<f8")
_FIRST_VERSION_WITH_HISTORY = 2
AnyEvent = TypeVar("AnyEvent", bound=Event)
AnyFact = TypeVar("AnyFact", bound=Fact)


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._database = Database(path)
        self.clock: Clock = SystemClock()  # a simulated rig puts its own here
        [(identity, simulated)] = self._database.rows("SELECT identity, simulated FROM lab")
        self.identity: int = identity
        self.simulated = bool(simulated)
        # Rows never change, so a long run need not parse its patches again for each sheet.
        self._patches: dict[int, dict[str, Patch]] = {}
        self._last_patch = 0
        self._sheets: dict[int, Sheet] = {}

    @staticmethod
    def create(path: Path, *, simulated: bool) -> None:
        with TemporaryDirectory(prefix=".journal-", dir=path.parent) as scratch:
            partial = Path(scratch, path.name)
            with closing(Database(partial, create=True)) as database:
                database.append("lab", identity=new_identity(), simulated=simulated)
            partial.replace(path)
        sync_folder(path.parent)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._database.transaction():
                yield
        except BaseException:
            self._patches, self._last_patch, self._sheets = {}, 0, {}  # some may be rolled back
            raise

    @property
    def own_seed(self) -> int:
        """Return the seed for a run that is given none.

        Simulated labs share one, so that they print alike.
        """
        return 0 if self.simulated else self.identity % 2**32

    def tally(self) -> Tally:
        return self._database.tally()

    def _append(self, table: str, **columns: object) -> int:
        return self._database.append(table, at=self.clock.now(), **columns)

    # Inks

    def fill_heads(self, inks: Iterable[str]) -> None:
        """Record a new fill for each head that was not known to hold that ink."""
        rows = self._database.rows("SELECT head, ink FROM fills ORDER BY number")
        for head, ink in enumerate(inks):
            if dict(rows).get(head) != ink:
                self.add_fill(head, ink)

    def add_fill(self, head: int, ink: str) -> None:
        self._append("fills", head=head, ink=ink)

    def current_fills(self) -> list[int]:
        """Return the number of the fill in each head."""
        rows = self._database.rows("SELECT max(number) FROM fills GROUP BY head ORDER BY head")
        return [number for (number,) in rows]

    # What happened outside runs

    def add_fact(self, fact: Fact) -> None:
        with self.transaction():
            last = self._database.value("SELECT count(*) FROM runs")
            self._append("facts", after_run=last, kind=fact.kind, detail=json.dumps(fact.detail))

    def facts(self, *kinds: type[AnyFact]) -> list[AnyFact]:
        """Return the facts of the given kinds, oldest first."""
        if self._database.version < _FIRST_VERSION_WITH_HISTORY:
            return []
        by_name = {each.kind: each for each in kinds}
        rows = self._database.rows(
            "SELECT number, at, after_run, kind, detail FROM facts "
            f"WHERE kind IN ({', '.join('?' * len(by_name))}) ORDER BY number",
            list(by_name),
        )
        return [
            by_name[kind].of({**json.loads(detail), "number": number, "at": at, "after_run": run})
            for number, at, run, kind, detail in rows
        ]

    def all_facts(self) -> list[Fact]:
        return self.facts(*FACTS.values())

    # Runs and what they print

    def add_run(self, run: Run) -> None:
        request, settings = json.dumps(asdict(run.request)), json.dumps(asdict(run.settings))
        self._append("runs", number=run.number, request=request, settings=settings)

    def runs(self) -> list[Run]:
        """Return all runs, oldest first, each with the settings that its stages have settled.

        A stage may settle ink limits, or the instrument of an import.
        """
        rows = self._database.rows("SELECT number, request, settings FROM runs ORDER BY number")
        stored = {number: upgraded_run(*map(json.loads, texts)) for number, *texts in rows}
        for number, findings in self._database.rows(
            "SELECT run, findings FROM stages WHERE run <= ? ORDER BY number", [len(rows)]
        ):
            found, (_, settings) = json.loads(findings), stored[number]
            settings["recipe"] |= found.get("recipe", {})
            settings |= found.get("measured_with", {})
        return [
            Run(number, Request(**request), RunSettings.from_json(settings))
            for number, (request, settings) in stored.items()
        ]

    def add_stage(self, stage: Stage, patches: Iterable[Patch], sheets: Iterable[Sheet]) -> None:
        findings, notes = json.dumps(stage.findings), json.dumps(stage.notes)
        with self.transaction():
            self._append(
                "stages", run=stage.run, number=stage.number, findings=findings, notes=notes
            )
            for patch in patches:
                row = asdict(patch) | {"device": json.dumps(patch.device)}
                self._database.append("patches", run=stage.run, **row)
            for sheet in sheets:
                self.add_sheet(sheet)

    def stages(self, run: int) -> list[Stage]:
        rows = self._database.rows(
            "SELECT number, findings, notes FROM stages WHERE run = ? ORDER BY number", [run]
        )
        return [Stage(run, number, *map(json.loads, texts)) for number, *texts in rows]

    def patches(self, run: int) -> Mapping[str, Patch]:
        """Return a run's patches by name, in the order of their targets."""
        for number, its_run, name, target, role, device, *pattern in self._database.rows(
            "SELECT number, run, name, target, role, device, tile, window_mm FROM patches "
            "WHERE number > ? ORDER BY number",
            [self._last_patch],
        ):
            patch = Patch(name, target, Role(role), tuple(json.loads(device)), *pattern)
            self._patches.setdefault(its_run, {})[name] = patch
            self._last_patch = number
        return self._patches.get(run, {})

    def add_sheet(self, sheet: Sheet) -> None:
        row = {"number": sheet.number, "run": sheet.run, "stage": sheet.stage, "code": sheet.code}
        with self.transaction():
            self._database.append("sheets", **row, **asdict(sheet.grid))
            for (x, y), patch in sheet.patches.items():
                self._database.append("cells", sheet=sheet.number, x=x, y=y, patch=patch.name)

    def sheets(self, run: int) -> list[Sheet]:
        rows = self._database.rows(
            "SELECT number, stage, code, columns, rows FROM sheets WHERE run = ? ORDER BY number",
            [run],
        )
        patches = self.patches(run)
        for number, stage, code, *grid in rows:
            if number not in self._sheets:
                cells = self._database.rows(
                    "SELECT x, y, patch FROM cells WHERE sheet = ?", [number]
                )
                placed = {Cell(x, y): patches[name] for x, y, name in cells}
                self._sheets[number] = Sheet(number, run, stage, code, Grid(*grid), placed)
        return [self._sheets[number] for number, *_ in rows]

    def sheet_sizes(self, run: int) -> list[tuple[int, int, int]]:
        """Return each sheet's number, stage and count of patches, without parsing any patch."""
        return self._database.rows(
            "SELECT number, stage, (SELECT count(*) FROM cells WHERE sheet = sheets.number) "
            "FROM sheets WHERE run = ? ORDER BY number",
            [run],
        )

    def sheet_codes(self) -> dict[int, int]:
        """Return the code of every sheet of the lab, by the sheet's number."""
        return dict(self._database.rows("SELECT number, code FROM sheets"))

    # What happened

    def add_event(self, run: int, event: Event, sheet: int | None = None) -> None:
        detail = json.dumps(event.detail)
        self._append("events", run=run, step=event.kind, sheet=sheet, detail=detail)

    def events(self, run: int, *kinds: type[AnyEvent]) -> list[AnyEvent]:
        """Return a run's events of the given kinds, oldest first."""
        by_name = {each.kind: each for each in kinds}
        rows = self._database.rows(
            "SELECT at, step, sheet, detail FROM events "
            f"WHERE run = ? AND step IN ({', '.join('?' * len(by_name))}) ORDER BY number",
            [run, *by_name],
        )
        return [
            by_name[kind].of({**json.loads(detail), "run": run, "at": at, "sheet": sheet})
            for at, kind, sheet, detail in rows
        ]

    def all_events(self, run: int) -> list[Event]:
        return self.events(run, *EVENTS.values())

    def last_event(
        self, run: int, kind: type[AnyEvent], sheet: int | None = None
    ) -> AnyEvent | None:
        found = [event for event in self.events(run, kind) if sheet in (None, event.sheet)]
        return found[-1] if found else None

    def add_warning(self, run: int | None, kind: str, text: str) -> None:
        self._append("warnings", run=run, kind=kind, text=text)

    def warnings(self) -> list[RunWarning]:
        rows = self._database.rows("SELECT at, run, kind, text FROM warnings ORDER BY number")
        return [RunWarning(*row) for row in rows]

    # Readings

    def add_calibration(self, calibration: Calibration) -> int:
        return self._append("calibrations", **asdict(calibration))

    def calibrations(self) -> dict[int, Calibration]:
        rows = self._database.rows(
            "SELECT number, instrument, serial, firmware, filter, standard, backing "
            "FROM calibrations"
        )
        return {number: Calibration(*fields) for number, *fields in rows}

    def add_reading(
        self,
        spot: Spot,
        wavelengths_nm: Floats,
        reflectance: Floats,
        *,
        calibration: int,
        printed_at: float | None,
    ) -> Reading:
        at = self.clock.now()
        since_print_s = None if printed_at is None else at - printed_at
        table_x_mm, table_y_mm = spot.table_mm or (None, None)
        sheet_x_mm, sheet_y_mm = spot.sheet_mm or (None, None)
        number = self._database.append(
            "readings",
            at=at,
            purpose=spot.purpose,
            table_x_mm=table_x_mm,
            table_y_mm=table_y_mm,
            sheet_x_mm=sheet_x_mm,
            sheet_y_mm=sheet_y_mm,
            sheet=spot.sheet,
            patch=spot.patch,
            label=spot.label,
            calibration=calibration,
            since_print_s=since_print_s,
            first_nm=float(wavelengths_nm[0]),
            last_nm=float(wavelengths_nm[-1]),
            reflectance=reflectance.astype(_STORED_FLOAT).tobytes(),
        )
        return Reading(number, at, spot, calibration, since_print_s, wavelengths_nm, reflectance)

    def readings(self, sheet: int | None = None) -> list[Reading]:
        """Return the readings of one sheet or of the whole lab, rejected ones too, oldest first."""
        rows = self._database.rows(
            "SELECT number, readings.at, purpose, sheet, patch, calibration, since_print_s, "
            "reason, table_x_mm, table_y_mm, sheet_x_mm, sheet_y_mm, first_nm, last_nm, "
            f"reflectance, label FROM readings LEFT JOIN ({self._unused}) ON reading = number "
            f"{'' if sheet is None else 'WHERE sheet = ?'} ORDER BY number",
            [] if sheet is None else [sheet],
        )
        return [_reading(row) for row in rows]

    def is_last_spectrum(self, reflectance: Floats) -> bool:
        last = self._database.rows("SELECT reflectance FROM readings ORDER BY number DESC LIMIT 1")
        return last == [(reflectance.astype(_STORED_FLOAT).tobytes(),)]

    def reject(self, reading: Reading, reason: str) -> None:
        self._append("rejections", reading=reading.number, reason=reason)

    def withdraw(self, reading: int, reason: str | None) -> None:
        """Set a reading aside as a rejection does, or bring it back if `reason` is None."""
        self._append("withdrawals", reading=reading, reason=reason)

    @property
    def _unused(self) -> str:
        """Return a query for the readings that are rejected or withdrawn, each with its reason."""
        rejected = "SELECT reading, reason FROM rejections"
        if self._database.version < _FIRST_VERSION_WITH_HISTORY:
            return rejected
        return (
            f"{rejected} UNION ALL SELECT reading, reason FROM withdrawals WHERE reason NOT NULL "
            "AND number IN (SELECT max(number) FROM withdrawals GROUP BY reading)"
        )

    def reject_sheet(self, sheet: int, reason: str) -> None:
        with self.transaction():
            for reading in self.readings(sheet):
                if not reading.rejected:
                    self.reject(reading, reason)
            for patch, flags in self.flags(sheet).items():
                for flag in flags:
                    self.set_flag(sheet, patch, flag, raised=False)

    def serials_behind(self, run: int) -> set[str]:
        """Return the serial numbers of the instruments that gave the run's accepted readings."""
        rows = self._database.rows(
            "SELECT DISTINCT serial FROM calibrations WHERE number IN (SELECT calibration "
            "FROM readings WHERE sheet IN (SELECT number FROM sheets WHERE run = ?) "
            f"AND number NOT IN (SELECT reading FROM ({self._unused})))",
            [run],
        )
        return {serial for (serial,) in rows}

    def set_flag(self, sheet: int, patch: str, flag: str, *, raised: bool = True) -> None:
        self._append("flags", sheet=sheet, patch=patch, flag=flag, raised=raised)

    def flags(self, sheet: int) -> dict[str, set[str]]:
        """Return the flags that stand, by patch."""
        flags: dict[str, set[str]] = {}
        for patch, flag, raised, _ in self._database.rows(
            "SELECT patch, flag, raised, max(number) FROM flags WHERE sheet = ? "
            "GROUP BY patch, flag",
            [sheet],
        ):
            if raised:
                flags.setdefault(patch, set()).add(flag)
        return flags

    def totals(self) -> dict[str, int]:
        """Return counts over the lab's whole life."""
        count = self._database.value
        return {
            "sheets_printed": count(
                "SELECT count(DISTINCT sheet) FROM events WHERE step = ?", [Printed.kind]
            ),
            "patches_measured": count(
                "SELECT count(DISTINCT patch) FROM readings WHERE purpose = ? "
                f"AND number NOT IN (SELECT reading FROM ({self._unused}))",
                [Purpose.PATCH],
            ),
            "readings": count("SELECT count(*) FROM readings"),
        }


def new_identity() -> int:
    return secrets.randbits(62)


def _reading(row: Sequence[Any]) -> Reading:
    number, at, purpose, sheet, patch, calibration, since_print_s, rejected = row[:8]
    table_mm, sheet_mm = (None if row[x] is None else (row[x], row[x + 1]) for x in (8, 10))
    first_nm, last_nm, stored, label = row[12:]
    reflectance = np.frombuffer(stored, _STORED_FLOAT)
    wavelengths_nm = np.linspace(first_nm, last_nm, len(reflectance))
    spot = Spot(Purpose(purpose), table_mm, sheet, patch, sheet_mm, label)
    return Reading(
        number, at, spot, calibration, since_print_s, wavelengths_nm, reflectance, rejected
    )
