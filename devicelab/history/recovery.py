"""Making a lab work again whose journal is damaged, behind or gone. Nothing is deleted."""

import shutil
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.core.advice import advice
from devicelab.core.files import atomic_write
from devicelab.formats.files import write_measurements
from devicelab.history.salvaged_readings import is_simulated, salvage_lines, salvaged_readings
from devicelab.lab.damage import Damaged
from devicelab.lab.folder import JOURNAL_FILE, SET_ASIDE_FOLDER, Lab, has_lost_its_journal, locked
from devicelab.lab.journal import Journal
from devicelab.lab.salvage import salvage_of, write_journal
from devicelab.lab.sqlite_pages import log_index_of, log_of
from devicelab.lab.strays import stray_files
from devicelab.lab.tally import TALLY_FILE
from drivers.folders import sync_folder

_READINGS_FILE = "readings.txt"


@dataclass(frozen=True, slots=True)
class Recovery:
    aside: Path  # the folder that has the old journal, and the files that the new one does not know
    readings_file: Path | None
    readings_saved: int  # in that file
    readings_kept: int  # in the new journal
    files_set_aside: int
    warnings: list[str]


def recover(folder: Path) -> Recovery | None:
    """Rebuild the lab's journal from its sound rows, or return None if the lab needs no repair."""
    is_behind = has_lost_its_journal(folder)
    with suppress(Damaged):
        if not is_behind:
            with Lab(folder, even_if_behind=True) as lab:
                if not (is_behind := lab.behind is not None):
                    return None
    path = folder / JOURNAL_FILE
    with locked(folder), TemporaryDirectory(prefix=".journal-", dir=folder) as scratch:
        salvage = salvage_of(path)
        readings = salvaged_readings(folder, salvage)
        warnings = salvage_lines(salvage, readings)
        fresh = Path(scratch, JOURNAL_FILE)
        write_journal(fresh, salvage.usable_rows(), simulated=is_simulated(folder, salvage))
        with closing(Journal(fresh)) as journal:
            strays, kept = stray_files(folder, journal), journal.tally().readings
            if is_behind or strays or not salvage.is_all_usable:
                warnings.append(_forgotten_text(folder))
            if warnings:
                text = f"The journal was recovered. {warnings[-1]}"
                journal.add_warning(len(journal.runs()) or None, "recovered", text)

        # The old journal stays until the last step, so that a crash leaves the lab as refused.
        numbered = (folder / SET_ASIDE_FOLDER / f"{number:03}" for number in count(1))
        aside = next(each for each in numbered if not each.exists())
        aside.mkdir(parents=True)
        if readings:
            write_measurements(readings, aside / _READINGS_FILE)
        for old in filter(Path.exists, (path, log_of(path), folder / TALLY_FILE)):
            with old.open("rb") as source, atomic_write(aside / old.name) as copy:
                shutil.copyfileobj(source, copy)
        for stray in strays:
            (aside / stray.parent.name).mkdir(exist_ok=True)
            stray.rename(aside / stray.relative_to(folder))
        for companion in (log_of(path), log_index_of(path)):
            companion.unlink(missing_ok=True)
        fresh.replace(path)
        Path(scratch, TALLY_FILE).replace(folder / TALLY_FILE)
        sync_folder(folder)
    saved = aside / _READINGS_FILE if readings else None
    return Recovery(aside, saved, len(readings or ()), kept, len(strays), warnings)


def _forgotten_text(folder: Path) -> str:
    return (
        "The lab has forgotten its latest history. Declare again any change of ink or paper that "
        f"{advice('versions', folder)} does not list."
    )
