"""The lab folder: where things are, and who may write to it."""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from fnmatch import fnmatchcase
from itertools import chain, count
from pathlib import Path
from types import TracebackType
from typing import Self

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.lab.journal import Journal
from devicelab.lab.records import Sheet
from devicelab.lab.sqlite_pages import log_of
from devicelab.lab.strays import behind_text, signs_of_more
from devicelab.lab.tally import TALLY_FILE

RIG_FILE = "rig.toml"
JOURNAL_FILE = "journal.sqlite"
SIMULATOR_FOLDER = "sim"
SET_ASIDE_FOLDER = "set-aside"
_LOCK_FILE = ".lock"
_LOCK_PATIENCE_S = 1.0  # `status` holds the lock for an instant, to see whether it is free
_OWN_FILES = (
    *(RIG_FILE, f"{JOURNAL_FILE}*", TALLY_FILE, _LOCK_FILE, f"{SIMULATOR_FOLDER}/*"),
    *("models/run-*", "exports/run-*", "jobs/sheet-*", "logs/*-wire.txt", "spots/spots-*"),
    *("reports/run-*", "profiles/run-*", f"{SET_ASIDE_FOLDER}/*"),
)


class Lab:
    """An open lab. Anyone may read it; a writer first takes `owned`."""

    def __init__(self, folder: Path, *, even_if_behind: bool = False) -> None:
        if not is_lab(folder):
            check_no_journal_is_lost(folder)
            raise DevicelabError(
                f"{folder} is not a lab: it has no {JOURNAL_FILE}. "
                f"Check the name, or make a lab with {advice('init', folder)}."
            )
        self.folder = folder
        self.journal = Journal(folder / JOURNAL_FILE)
        signs = signs_of_more(folder, self.journal)
        self.behind = behind_text(folder / JOURNAL_FILE, signs) if signs else None
        if self.behind and not even_if_behind:
            self.journal.close()
            raise DevicelabError(self.behind)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.journal.close()

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    def rig_sha256(self) -> str:
        path = self.folder / RIG_FILE
        return hashlib.sha256(path.read_bytes() if path.is_file() else b"").hexdigest()

    def output_path(self, relative: str) -> Path:
        """Return a path in the lab, and make its folder."""
        path = self.folder / relative
        path.parent.mkdir(exist_ok=True)
        return path

    def unused_path(self, pattern: str) -> Path:
        """Return an output path, with the first number that is free in the pattern's braces."""
        return next(p for n in count(1) if not (p := self.output_path(pattern.format(n))).exists())

    def free_path(self, relative: str) -> Path:
        """Return that output path or, if it is taken, one with .2, .3 and so on in its name."""
        path = self.output_path(relative)
        others = (path.with_stem(f"{path.stem}.{number}") for number in count(2))
        return next(each for each in chain([path], others) if not each.exists())

    def owned(self) -> AbstractContextManager[None]:
        return locked(self.folder)

    def is_owned(self) -> bool:
        from filelock import FileLock, Timeout  # an eighth of the time of `status`

        if not (self.folder / _LOCK_FILE).exists():
            return False
        try:
            with FileLock(self.folder / _LOCK_FILE, timeout=0):
                return False
        except Timeout:
            return True
        except OSError:  # a lab that we may only read
            return False


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK_FILE)
    try:
        lock.acquire(timeout=_LOCK_PATIENCE_S)
    except Timeout:
        raise DevicelabError(
            f"Another devicelab process is working in {folder}. Wait for it or stop it; "
            f"{advice('status', folder)} shows where it stands."
        ) from None
    except OSError as error:
        raise DevicelabError(
            f"Cannot write in the lab {folder}: {error.strerror}. Give it room and the right to "
            "be written to, or work in a copy of the whole folder."
        ) from error
    try:
        yield
    finally:
        lock.release()


def has_lost_its_journal(folder: Path) -> bool:
    if is_lab(folder):
        return False
    return log_of(folder / JOURNAL_FILE).exists() or bool(signs_of_more(folder, None))


def check_no_journal_is_lost(folder: Path) -> None:
    if has_lost_its_journal(folder):
        raise DevicelabError(
            f"{folder} has the files of a lab, but its {JOURNAL_FILE} is gone. Put that back from "
            f"a copy. Or start anew, with the old files set aside: {advice('recover', folder)}."
        )


def is_lab(folder: Path) -> bool:
    return (folder / JOURNAL_FILE).is_file()


def lab_that_keeps(path: Path) -> Path | None:
    """Return the lab to whose settings or record this file belongs, if any."""
    path = path.resolve()
    for folder in path.parents:
        within = path.relative_to(folder).as_posix()
        if any(fnmatchcase(within, own) for own in _OWN_FILES) and is_lab(folder):
            return folder
    return None


@contextmanager
def new_lab(folder: Path, rig_text: str, *, simulated: bool) -> Iterator[None]:
    """Make a lab around the block, or leave nothing behind if the block fails.

    A rig file that is there already is kept.
    """
    if folder.exists() and not folder.is_dir():
        raise DevicelabError(f"{folder} is a file. Name a folder for the lab.")
    check_no_journal_is_lost(folder)
    if simulated and (folder / SIMULATOR_FOLDER).exists() and not (folder / RIG_FILE).exists():
        raise DevicelabError(
            f"{folder} has a {SIMULATOR_FOLDER} of its own, and a simulated lab needs that name. "
            "Name another folder."
        )
    ours = [folder / RIG_FILE, folder / SIMULATOR_FOLDER, folder, *folder.parents]
    made = [path for path in ours if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if folder / RIG_FILE in made:
            with atomic_write(folder / RIG_FILE) as file:
                file.write(rig_text.encode())
        yield
        Journal.create(folder / JOURNAL_FILE, simulated=simulated)  # last: it makes this a lab
    except BaseException:
        for path in made:
            with suppress(OSError):
                if path == folder / RIG_FILE:
                    path.unlink()
                elif path == folder / SIMULATOR_FOLDER:
                    shutil.rmtree(path)
                else:
                    path.rmdir()
        raise


def chart_file(sheet: Sheet) -> str:
    """Return the .ti2 of the sheet's stage, as a path from the lab."""
    return f"jobs/run-{sheet.run:03}-chart-{sheet.stage}.ti2"


def patch_list_file(sheet: Sheet) -> str:
    """Return the same patches as a list for i1Profiler."""
    return chart_file(sheet).replace(".ti2", "-patches.txt")
