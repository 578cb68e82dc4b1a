"""The people at a rig: one who watches the run, and one who is called to do things."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Task(StrEnum):
    LAY_SHEET = "lay-sheet"
    JUDGE_PRINT = "judge-print"
    CLEAN_TILE = "clean-tile"
    FIT_FILTER = "fit-filter"
    SEE_TO_INSTRUMENT = "see-to-instrument"


@dataclass(frozen=True, slots=True)
class Call:
    task: Task
    text: str
    job_sha256: str | None = None  # how a simulated operator tells sheets apart


class Operator(Protocol):
    def attend(self, call: Call, table_says_done: Callable[[], bool]) -> bool:
        """Return True once the task is done, or False if there is nobody to wait for."""

    def answer(self, call: Call) -> bool | None:
        """Yes or no, or None if there is nobody to ask."""


class Watcher(Protocol):
    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def bar(self, title: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
        """A progress bar. Call what it gives with the amount that is done."""
