"""A page in the lab that keeps itself current while a run goes on.

A thread writes it, so that it changes also while the run waits for a person or for ink to dry.
The thread has its own connection to the journal and only reads, and no failure leaves this module.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from devicelab.core.files import atomic_write
from devicelab.lab.folder import Lab
from devicelab.lab.progress import outcome_of, unfinished_run
from devicelab.report.html import save_page
from devicelab.report.page import lab_page
from devicelab.report.progress_page import LIVE_PAGE, progress_page

_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 60.0
_PAUSE_TIMES_COST = 50  # so the page takes about 2 % of a processor
_PATIENCE_S = 5.0  # with a disk that hangs


class _Watched(Lab):
    """A lab as the process that owns it sees it, to which the lock says nothing."""

    def __init__(self, folder: Path, *, is_running: bool) -> None:
        super().__init__(folder)
        self._is_running = is_running

    def is_owned(self) -> bool:
        return self._is_running


@contextmanager
def kept_current(folder: Path) -> Iterator[None]:
    """Keep the live page up to date during a run.

    The `with` block must record how the run ended or stopped.
    """
    ended = threading.Event()
    writer = threading.Thread(target=_write_until, args=(folder, ended), name="report", daemon=True)
    with suppress(RuntimeError):  # the system may have no thread to spare
        writer.start()
    try:
        yield
    finally:
        ended.set()
        with suppress(Exception):
            if writer.is_alive():
                writer.join(_PATIENCE_S)
            if not writer.is_alive():
                _write_last(folder)


def _write_until(folder: Path, ended: threading.Event) -> None:
    with suppress(OSError):
        for left_by_a_kill in folder.glob(f".{LIVE_PAGE}.*.partial"):
            left_by_a_kill.unlink()
    while True:
        began_s = time.thread_time()
        with suppress(Exception), _Watched(folder, is_running=True) as lab:
            with lab.journal.transaction():
                page = progress_page(lab) if unfinished_run(lab.journal) else None
            if page:
                save_page(replace(page, live=True, is_tended=True), folder / LIVE_PAGE)
        pause_s = _PAUSE_TIMES_COST * (time.thread_time() - began_s)
        if ended.wait(min(max(pause_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)):
            return


def _write_last(folder: Path) -> None:
    """Write the live page a last time, as the run's own report if it left one.

    The page of a stopped run goes on reloading.
    """
    with _Watched(folder, is_running=False) as lab:
        is_unfinished = unfinished_run(lab.journal) is not None
        outcome = None if is_unfinished else outcome_of(lab.journal, lab.journal.runs()[-1])
        if outcome:
            with atomic_write(folder / LIVE_PAGE) as file:
                file.write((folder / outcome.report).read_bytes())
        else:
            save_page(replace(lab_page(lab, quick=True), live=is_unfinished), folder / LIVE_PAGE)
