"""The journal's SQLite file: proved when it is opened, and durable when it is written."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from devicelab.core.errors import DevicelabError
from devicelab.lab.damage import Damaged, fault_in
from devicelab.lab.proofs import Place, proof_of
from devicelab.lab.schema import FIRST_VERSION_WITH_PROOFS, FORMAT_VERSION, SEAL, schema_of, steps
from devicelab.lab.sqlite_pages import has_lost_its_log, image_of, log_of
from devicelab.lab.tally import Tally, write_tally

_PATIENCE_MS = 30_000
_READER_PATIENCE_MS = 2000
_FAULTS_OF_THE_DISK = (
    *(sqlite3.SQLITE_PERM, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_READONLY),
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PROTOCOL),
)


class _Unusable(DevicelabError):
    """The file is sound, for all we know, but its disk does not let us work."""


class Database:
    """An open journal file. A row is in it, and not only in its log, when its transaction ends."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self._batch: int | None = None
        if create:
            self._connection = self._connect("rwc")
            self.rows("PRAGMA journal_mode = WAL")  # so that `status` reads while a run writes
        elif not path.stat().st_size:  # SQLite would delete the log, and start afresh
            raise Damaged(path, "it is empty")
        elif has_lost_its_log(path):  # SQLite would delete the only sign of that
            self._connection = self._proved(self._copy_in_memory())
        else:
            try:
                self._connection = self._proved_file()
            except _Unusable:  # a full or read-only disk has no room for the log's index
                self._connection = self._proved(self._copy_in_memory())
        self.rows("PRAGMA synchronous = FULL")
        self.rows("PRAGMA foreign_keys = ON")

    def _connect(self, mode: str) -> sqlite3.Connection:
        address = f"{self.path.resolve().as_uri()}?mode={mode}"
        with self._explained():
            return sqlite3.connect(address, _PATIENCE_MS / 1000, isolation_level=None, uri=True)

    def _proved_file(self) -> sqlite3.Connection:
        if not log_of(self.path).exists():
            return self._proved(self._connect("rw"))
        # One that may write would, on closing, move the log into a damaged file.
        with closing(self._proved(self._connect("ro"))):
            return self._connect("rw")

    def _copy_in_memory(self) -> sqlite3.Connection:
        image = image_of(self.path)
        image[18:20] = b"\1\1"  # it has no log
        connection = sqlite3.connect(":memory:", isolation_level=None)
        with self._explained():
            connection.deserialize(image)
            connection.execute("PRAGMA query_only = ON")
        return connection

    def _proved(self, connection: sqlite3.Connection) -> sqlite3.Connection:
        try:
            with self._explained(proving=True), connection:
                connection.execute("BEGIN")
                if fault := fault_in(connection, self.path):
                    raise Damaged(self.path, fault)
        except BaseException:
            connection.close()
            raise
        return connection

    def close(self) -> None:
        self._connection.close()

    def rows(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        with self._explained():
            return self._connection.execute(statement, values).fetchall()

    def value(self, statement: str, values: Sequence[object] = ()) -> Any:
        return self.rows(statement, values)[0][0]

    def append(self, table: str, **columns: object) -> int:
        """Add a row and return its number."""
        places = ", ".join("?" * len(columns))
        with self.transaction():
            self._migrate()
            statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({places})"
            number = self._connection.execute(statement, tuple(columns.values())).lastrowid or 0
            self._prove(table, "rowid = ?", [number])
        return number

    def _prove(self, table: str, condition: str, values: Sequence[object] = ()) -> None:
        """Give new rows their proofs, and count them in the seal."""
        counts, lab = self._counts(), self.value("SELECT identity FROM lab") % 2**32
        for number, *row, _ in self.rows(f"SELECT rowid, * FROM {table} WHERE {condition}", values):
            counts[table] += 1
            self._batch = self._batch or counts.total()
            proof = proof_of(table, row, Place(lab, counts.total(), self._batch))
            self.rows(f"UPDATE {table} SET proof = ? WHERE rowid = ?", [proof, number])
        text = json.dumps(counts)
        proof = proof_of(SEAL, [text], Place(lab, counts.total(), 0))
        self.rows(f"REPLACE INTO {SEAL} (rowid, counts, proof) VALUES (1, ?, ?)", [text, proof])

    def _counts(self) -> Counter[str]:
        seals = self.rows(f"SELECT counts FROM {SEAL}")
        return Counter(json.loads(seals[0][0]) if seals else {})

    def end_batch(self) -> None:
        """Mark the rows so far as making sense without later ones, as a transaction's end does."""
        self._batch = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the writes in the block happen together or not at all.

        Its reads see one moment. Transactions may be nested.
        """
        if self._connection.in_transaction:
            yield
            return
        self.end_batch()
        changes = self._connection.total_changes
        self.rows("BEGIN")
        with self._explained(), self._connection:
            yield
        if self._connection.total_changes > changes:
            write_tally(self.path.parent, self.tally())
            self._empty_the_log()

    def _empty_the_log(self) -> None:
        """Move the log's rows into the file, so that a copy of the file alone is whole.

        If a reader delays that, the tally shows that such a copy is behind.
        """
        self.rows(f"PRAGMA busy_timeout = {_READER_PATIENCE_MS}")
        with suppress(_Unusable):  # the rows are safe in the log, and the next write will say why
            self.rows("PRAGMA wal_checkpoint(FULL)")
        self.rows(f"PRAGMA busy_timeout = {_PATIENCE_MS}")

    def tally(self) -> Tally:
        if (version := self.version) >= FIRST_VERSION_WITH_PROOFS:
            counts = self._counts()
        else:
            tables = schema_of(version).tables
            counts = Counter({name: self.value(f"SELECT count(*) FROM {name}") for name in tables})
        return Tally(self.value("SELECT identity FROM lab"), counts.total(), counts["readings"])

    @property
    def version(self) -> int:
        return int(self.value("PRAGMA user_version"))

    def _migrate(self) -> None:
        """Bring the tables up to the current format.

        Only a write calls this, so that looking at an older lab leaves it as it is.
        """
        if (version := self.version) == FORMAT_VERSION:
            return
        for statement in steps(version):
            self.rows(statement)
        if 0 < version < FIRST_VERSION_WITH_PROOFS:
            for table in schema_of(version).tables:
                self._prove(table, "true")

    @contextmanager
    def _explained(self, *, proving: bool = False) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _FAULTS_OF_THE_DISK:
                raise _Unusable(
                    f"Cannot use the journal {self.path}: {error}. Check that its disk has room "
                    "and may be written to, then run the same command again. No reading is lost."
                ) from error
            if not proving and type(error) is not sqlite3.DatabaseError:
                raise  # a broken constraint is our bug, not the file's
            raise Damaged(self.path, "it is cut short or garbled") from error
        except UnicodeDecodeError as error:  # SQLite's own message may quote the damage
            if not proving:
                raise
            raise Damaged(self.path, "it is garbled") from error
