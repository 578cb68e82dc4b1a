"""Virtual time, kept on disk."""

import time
from dataclasses import dataclass
from pathlib import Path

from devicelab.sim.storage import Slot

_FILE_NAME = "clock.json"


@dataclass(frozen=True)
class _Time:
    unix_s: float


class VirtualClock:
    """Starts at the real time of its making, and moves only when something waits.

    Several processes may move it at once.
    """

    def __init__(self, folder: Path) -> None:
        self._slot = Slot(folder / _FILE_NAME, _Time)

    @staticmethod
    def create(folder: Path) -> None:
        Slot(folder / _FILE_NAME, _Time).create(_Time(float(int(time.time()))))

    def now(self) -> float:
        """Return the time in seconds since the Unix epoch."""
        return self._slot.load().unix_s

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._slot.update(lambda old: _Time(old.unix_s + seconds))

    def sleep_until(self, unix_s: float) -> None:
        self._slot.update(lambda old: _Time(max(old.unix_s, unix_s)))
