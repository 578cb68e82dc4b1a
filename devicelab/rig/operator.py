"""The people at a rig: one who watches the run, and one who is called to do things."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

_POLL_S = 0.2


class Task(StrEnum):
    LAY_SHEET = "lay-sheet"
    JUDGE_PRINT = "judge-print"
    CONFIRM = "confirm"  # a command that may be a slip
    SEE_TO_PRINTER = "see-to-printer"
    SEE_TO_INSTRUMENT = "see-to-instrument"
    CLEAN_TILE = "clean-tile"
    FIT_FILTER = "fit-filter"
    AIM = "aim"  # the table's sight
    SEAT = "seat"  # a hand instrument, to calibrate it
    PLACE = "place"  # a hand instrument, to read
    SWIPE = "swipe"  # a strip


@dataclass(frozen=True, slots=True)
class Call:
    """A request to the operator. A simulated one cannot read the text, and goes by the rest."""

    task: Task
    text: str
    subject: str | None = None  # a sheet's job hash, a filter, or what to seat the instrument on
    sheet_mm: tuple[float, float] | None = None
    to_mm: tuple[float, float] | None = None  # where a swipe from there ends


# Whether the device shows that the task is done, as by its Enter key. None if it cannot.
Signal = Callable[[], bool] | None


class Operator(Protocol):
    def attend(self, call: Call, signal: Signal) -> bool:
        """Return True once the task is done, or False if there is nobody to wait for."""

    def answer(self, call: Call) -> bool | None:
        """Ask a yes-or-no question, and return the answer, or None if there is nobody to ask."""

    def alert(self, call: Call) -> None:
        """Ask for a task without waiting for it."""


class Watcher(Protocol):
    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def bar(self, title: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
        """Show a progress bar, and give a function to call with the amount that is done."""


@dataclass(frozen=True, slots=True)
class AwaitedOperator:
    """An operator for whom a run waits, if nobody is at the keyboard, until the device signals."""

    keyboard: Operator

    def attend(self, call: Call, signal: Signal) -> bool:
        if self.keyboard.attend(call, signal):
            return True
        if signal is None:
            return False
        self.keyboard.alert(call)
        while not signal():
            time.sleep(_POLL_S)
        return True

    def answer(self, call: Call) -> bool | None:
        return self.keyboard.answer(call)

    def alert(self, call: Call) -> None:
        self.keyboard.alert(call)
