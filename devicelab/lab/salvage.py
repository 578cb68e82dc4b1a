"""Gathering the rows that are sound in a damaged journal, and making a new journal of them."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from devicelab.lab.database import Database
from devicelab.lab.events import Measured
from devicelab.lab.journal import new_identity
from devicelab.lab.proofs import Place, is_well_formed, place_of
from devicelab.lab.records import Purpose
from devicelab.lab.schema import FIRST_VERSION_WITH_PROOFS, FORMAT_VERSION, SEAL, Column, schema_of
from devicelab.lab.sqlite_pages import USUAL_PAGE_BYTES, Pages, Record, image_of, stated_page_bytes

_NOTHING_RESTS_ON = frozenset({"readings", "warnings", "lab"})
_LEAST_SHARE_READ = 0.9  # of a measured sheet's patches; any run copes with a few unread ones


@dataclass(frozen=True, slots=True)
class Row:
    table: str
    values: Mapping[str, Any]
    serial: int
    batch: int


@dataclass(frozen=True, slots=True)
class Salvage:
    rows: Sequence[Row]  # in the order of their writing
    short_tables: frozenset[str]  # those that have lost rows, or may have
    is_proved: bool  # an older journal's rows can only be well formed
    readings_written: int | None

    def of(self, table: str) -> list[Mapping[str, Any]]:
        return [row.values for row in self.rows if row.table == table]

    @property
    def is_all_usable(self) -> bool:
        """Return whether the sound rows make a true record that lacks at most a few readings."""
        if not self.short_tables <= _NOTHING_RESTS_ON:
            return False
        if "readings" not in self.short_tables:
            return True
        patches = Counter(cell["sheet"] for cell in self.of("cells"))
        read = {
            (r["sheet"], r["patch"]) for r in self.of("readings") if r["purpose"] == Purpose.PATCH
        }
        left = Counter(sheet for sheet, _ in read)
        measured = (event["sheet"] for event in self.of("events") if event["step"] == Measured.kind)
        return all(left[sheet] >= _LEAST_SHARE_READ * patches[sheet] for sheet in measured)

    def usable_rows(self) -> list[Row]:
        """Return all sound rows if they are usable, or else those before the first lost row."""
        if self.is_all_usable:
            numbers = {reading["number"] for reading in self.of("readings")} | {None}
            return [row for row in self.rows if row.values.get("reading") in numbers]
        unbroken = [row for serial, row in enumerate(self.rows, 1) if row.serial == serial]
        # The lost row may have been written together with the last of these.
        return [row for row in unbroken if row.batch < unbroken[-1].batch]


def salvage_of(path: Path) -> Salvage:
    """Gather the sound rows of a journal, without writing to it.

    The header may be what is damaged, so its page size is not taken on trust.
    """
    image = bytes(image_of(path))
    readings = (Pages(image, size) for size in {stated_page_bytes(image), USUAL_PAGE_BYTES})
    found = (_proved(pages) or _well_formed(pages) for pages in readings)
    return max(found, key=lambda salvage: len(salvage.rows))


def write_journal(path: Path, rows: Iterable[Row], *, simulated: bool) -> None:
    """Write a new journal of these rows.

    It gets a new identity, so that no sheet to come has the code of one that it forgot.
    """
    with closing(Database(path, create=True)) as database:
        database.rows("PRAGMA foreign_keys = OFF")  # the caller knows what it left out
        with database.transaction():
            database.append("lab", identity=new_identity(), simulated=simulated)
            batch = None
            for row in (row for row in rows if row.table != "lab"):
                if row.batch != batch:
                    database.end_batch()
                batch = row.batch
                database.append(row.table, **row.values)


def _proved(pages: Pages) -> Salvage | None:
    """Gather the rows that have a valid proof, or return None if there are none.

    Every page is searched, as a row that proves itself needs no table to lead to it.
    """
    tables = schema_of(FORMAT_VERSION).tables
    found: dict[tuple[Place, str], Row] = {}
    for record in (each for number in pages.numbers for each in pages.records_on(number) if each):
        for table, columns in tables.items():
            if (values := _as_read(record, columns)) and (place := place_of(table, values)):
                named = _named(columns[:-1], values[:-1])
                found[place, table] = Row(table, named, place.serial, place.batch)
    if not found:
        return None
    [(lab, _)] = Counter(place.lab for place, _ in found).most_common(1)
    own = sorted((r for (place, _), r in found.items() if place.lab == lab), key=lambda r: r.serial)
    rows = [row for row in own if row.table != SEAL]
    seals = [row for row in own if row.table == SEAL and row.serial == own[-1].serial]
    if not seals:
        return Salvage(rows, frozenset(tables), True, None)
    written = Counter(json.loads(seals[0].values["counts"]))
    lost = written - Counter(row.table for row in rows)
    return Salvage(rows, frozenset(lost), True, written["readings"])


def _well_formed(pages: Pages) -> Salvage:
    """Gather the well-formed rows of a journal from before there were proofs.

    Their order of writing is not known, so they make one batch.
    """
    tables = schema_of(FIRST_VERSION_WITH_PROOFS - 1).tables
    listing, is_listed_whole = _records_under(pages, 1)
    roots = {
        values[1]: values[3] for _, values in listing if values[:1] == ["table"] and values[4:]
    }
    rows, short, serials = [], set(), count(1)
    for table, columns in tables.items():
        root = roots.get(table)
        records, is_whole = (
            _records_under(pages, root)
            if isinstance(root, int)
            else ([], is_listed_whole and table not in schema_of(1).tables)
        )
        if table == "readings" and not is_whole:  # no other table's rows look like these
            records = [each for page in pages.numbers for each in pages.records_on(page) if each]
        sound = dict(_well_formed_among(records, table, columns))
        is_unbroken = table == "rejections" or len(sound) == max(sound, default=0)
        if not (is_whole and is_unbroken and len(sound) == len(records)):
            short.add(table)
        rows += [Row(table, sound[number], next(serials), 1) for number in sorted(sound)]
    return Salvage(rows, frozenset(short), False, None)


def _records_under(pages: Pages, root: int) -> tuple[list[Record], bool]:
    leaves, is_whole = pages.leaves_under(root)
    records = [record for leaf in leaves for record in pages.records_on(leaf)]
    return [record for record in records if record], is_whole and all(records)


def _well_formed_among(
    records: Iterable[Record], table: str, columns: Sequence[Column]
) -> Iterator[tuple[int, dict[str, Any]]]:
    for record in records:
        if (values := _as_read(record, columns)) and is_well_formed(table, columns, values):
            yield record[0], _named(columns, values)


def _as_read(record: Record, columns: Sequence[Column]) -> list[object] | None:
    """Return a record's values as SQLite would give them, or None if they do not fit the columns.

    SQLite stores a row's number apart from it, and a whole real number as an integer.
    """
    number, stored = record
    if len(stored) != len(columns):
        return None
    return [
        number
        if column.is_row_number
        else float(value)
        if column.type == "REAL" and isinstance(value, int)
        else value
        for column, value in zip(columns, stored, strict=True)
    ]


def _named(columns: Sequence[Column], values: Sequence[object]) -> dict[str, Any]:
    return {column.name: value for column, value in zip(columns, values, strict=True)}
