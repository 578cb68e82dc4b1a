"""Signs that a lab has come further than its journal: one that is older, another's, or gone."""

import re
from pathlib import Path

from devicelab.core.advice import advice
from devicelab.core.counting import counted, first_few
from devicelab.lab.events import Finished, Measured, Spoiled
from devicelab.lab.journal import Journal
from devicelab.lab.sqlite_pages import has_lost_its_log
from devicelab.lab.tally import read_tally

_NUMBERED = re.compile(r"(run|sheet)-(\d{3,})[.-].*")
_RESULTS = ("models", "exports", "reports", "profiles")
_MOST_NAMED = 3


def stray_files(folder: Path, journal: Journal | None) -> list[Path]:
    """Return the files of runs and sheets that the journal lacks, or has not followed as far."""
    numbered = [
        (path, match[1], int(match[2]))
        for part in (*_RESULTS, "jobs", "logs")
        for path in sorted((folder / part).glob("*"))
        if (match := _NUMBERED.fullmatch(path.name))
    ]
    if journal is None:
        return [path for path, *_ in numbered]
    with journal.transaction():  # after the listing, as a run may be adding to both
        runs = journal.runs()
        known = {"run": {run.number for run in runs}, "sheet": set(journal.sheet_codes())}
        ripe = {
            run.number
            for run in runs
            if run.settings.imports_readings or _may_have_ended(journal, run.number)
        }
    return [
        path
        for path, kind, number in numbered
        if number not in (ripe if path.parent.name in _RESULTS else known[kind])
    ]


def _may_have_ended(journal: Journal, run: int) -> bool:
    """Return whether a run has finished, or has no sheet left to measure.

    Results are written before they are recorded, and a crash may come between.
    """
    events = journal.events(run, Finished, Measured, Spoiled)
    waiting = {number for number, *_ in journal.sheet_sizes(run)} - {e.sheet for e in events}
    return not waiting or any(isinstance(event, Finished) for event in events)


def signs_of_more(folder: Path, journal: Journal | None) -> list[str]:
    """Return a sentence for each sign that the lab has come further than its journal."""
    signs = []
    if noted := read_tally(folder):  # before the journal's, as a run may be adding to both
        own = journal.tally() if journal else noted._replace(rows=0, readings=0)
        if own.identity != noted.identity:
            signs.append("It is the journal of another lab.")
        elif own.readings < noted.readings:
            signs.append(f"It lacks {noted.readings - own.readings} of {noted.readings} readings.")
        elif own.rows < noted.rows:
            signs.append(f"It lacks the last {counted(noted.rows - own.rows, 'record')}.")
    if journal and has_lost_its_log(journal.path):
        signs.append("Its last records are in a -wal file that is not here.")
    if strays := stray_files(folder, journal):
        names = [path.relative_to(folder).as_posix() for path in strays]
        signs.append(f"It does not know {first_few(names, _MOST_NAMED)}.")
    return signs


def behind_text(path: Path, signs: list[str]) -> str:
    return (
        f"The journal {path} is behind the rest of its lab, as when an older one is put back or "
        f"a run goes on while its lab is copied. {' '.join(signs)} Put the newest journal back, "
        f"with its -wal file if it has one. Or go on from this one, with the files that it does "
        f"not know set aside: {advice('recover', path.parent)}."
    )
