"""When each armed fault strikes, and which have. What a fault does is up to the part that it hits.

The instrument's faults are timed by the count of readings on paper, so that they land in the
measuring however long the printing and drying take. The others strike at their first chance.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.sim.fault_names import FAULT_NAMES
from devicelab.sim.seeds import stream
from devicelab.sim.storage import Slot

_FILE_NAME = "faults.json"

_FINDING_READINGS = 60  # what a table spends on a sheet before its first patch
_WHILE_FINDING = 0.2  # the share of strikes that land there, if they may


@dataclass(frozen=True, slots=True)
class _Timing:
    strikes: tuple[int, int] = (1, 1)  # the fewest and the most
    patches: tuple[int, int] = (15, 135)  # the readings after finding, among which they land
    while_finding: bool = True


_MID_SHEET = _Timing(patches=(40, 100), while_finding=False)
_TIMINGS = {
    "timeout": _Timing((3, 4)),
    "garbled-reply": _Timing((3, 5)),
    "damaged-digit": _Timing((4, 6)),
    "stuck-reading": _Timing((1, 2)),
    "white-drift": _Timing(patches=(10, 70)),
    "unplug": _Timing(),
    "power-cycle": _Timing(),
    "table-offline": _Timing(),
    "slipped-sheet": _MID_SHEET,
    "dirty-tile": _MID_SHEET,
    "changed-filter": _MID_SHEET,
    "wrong-patch": _Timing((3, 4)),
    "reversed-strip": _Timing((2, 4), patches=(0, 135)),
    "repeated-strip": _Timing((1, 2)),
    "skipped-strip": _Timing((1, 2)),
    "fast-swipe": _Timing((2, 3), patches=(0, 135)),
    "strayed-swipe": _Timing((1, 2)),
    "expired-calibration": _Timing(),
    "child-dies": _Timing((1, 3), patches=(0, 135)),
}


@dataclass
class _Progress:
    occasion: int = 0
    readings: int = 0
    armed: dict[str, int] = field(default_factory=dict)  # at which count of readings
    strikes: dict[str, int] = field(default_factory=dict)
    cured: list[str] = field(default_factory=list)
    tosses: int = 0  # seeds the next


class Faults:
    def __init__(self, folder: Path, seed: int, *, finds_sheets: bool) -> None:
        self._slot = Slot(folder / _FILE_NAME, _Progress, optional=True)
        self._seed = seed
        self._finds_sheets = finds_sheets

    @property
    def occasion(self) -> int:
        return self._slot.load().occasion

    def arm(self, names: Iterable[str], occasion: int) -> None:
        """Add to the faults of this occasion, and forget those of any other."""
        names = list(names)
        for name in names:
            if name not in FAULT_NAMES:
                raise DevicelabError(
                    f"There is no fault named {name!r}. Choose from {', '.join(FAULT_NAMES)}."
                )
        if occasion != self.occasion:
            self._slot.save(_Progress(occasion))
        with self._slot.editing() as progress:
            for name in names:
                progress.armed.setdefault(name, progress.readings)

    def fired(self) -> list[str]:
        return list(self._slot.load().strikes)

    def chance(self, name: str, *counts: int) -> np.random.Generator:
        """Return a generator that gives the same draws for the same arguments on one occasion."""
        return stream(self._seed, name, self.occasion % 2**32, *counts)

    def count_reading(self) -> None:
        if self._slot.load().armed and not self.lasts("wrong-sheet"):
            with self._slot.editing() as progress:
                progress.readings += 1

    def strikes(self, name: str) -> int:
        return self._slot.load().strikes.get(name, 0)

    def due(self, name: str) -> bool:
        if name not in self._slot.load().armed:
            return False
        waits, struck = self._waits(name), self.strikes(name)
        return struck < len(waits) and waits[struck] <= 0

    def readings_since_due(self, name: str) -> int:
        return -self._waits(name)[0]

    def strike(self, name: str) -> np.random.Generator | None:
        """If the fault is due, record that it struck and give the draws for this strike."""
        if not self.due(name):
            return None
        with self._slot.editing() as progress:
            progress.strikes[name] = progress.strikes.get(name, 0) + 1
        return self.chance(name, self.strikes(name))

    def toss(self) -> np.random.Generator:
        """Return a generator with fresh draws at every call."""
        with self._slot.editing() as progress:
            progress.tosses += 1
        return self.chance("toss", progress.tosses)

    def lasts(self, name: str) -> bool:
        """Return whether the fault has struck, and nobody has put it right."""
        progress = self._slot.load()
        return name in progress.strikes and name not in progress.cured

    def cure(self, name: str) -> None:
        if self.lasts(name):
            with self._slot.editing() as progress:
                progress.cured.append(name)

    def _waits(self, name: str) -> list[int]:
        """Return how many readings are left until each of an armed fault's strikes."""
        progress = self._slot.load()
        schedule = _schedule(self._seed, progress.occasion, name, self._finds_sheets)
        return [progress.armed[name] + count - progress.readings for count in schedule]


@lru_cache(maxsize=len(FAULT_NAMES))
def _schedule(seed: int, occasion: int, name: str, finds_sheets: bool) -> tuple[int, ...]:
    if name not in _TIMINGS:
        return (0,)
    timing, chance = _TIMINGS[name], stream(seed, f"times of {name}", occasion % 2**32)
    strikes = int(chance.integers(*timing.strikes, endpoint=True))
    counts = chance.choice(np.arange(*timing.patches), strikes, replace=False)
    if finds_sheets:
        early = timing.while_finding & (chance.random(strikes) < _WHILE_FINDING)
        while_finding = chance.integers(5, _FINDING_READINGS - 5, strikes)
        counts = np.where(early, while_finding, counts + _FINDING_READINGS)
    return tuple(sorted(counts.tolist()))
