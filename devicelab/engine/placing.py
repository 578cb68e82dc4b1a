"""Naming a stage's patches, and placing them on sheets in the layout that the reader asks for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, cycle, islice
from math import ceil

import numpy as np

from devicelab.core.counting import counted
from devicelab.core.device_space import whole_levels
from devicelab.core.errors import DevicelabError
from devicelab.lab.ink_limits import BLEED_WINDOWS
from devicelab.lab.journal import Journal
from devicelab.lab.records import Patch, Role, Run, RunSettings, Sheet, Stage
from devicelab.plans.plan import REPEAT_COPIES, REPEATABILITY, Choice
from devicelab.rig.catalogue import layout_of, room_on_a_sheet
from targets.code import new_code

# Each run has a block of numeric IDs of its own, so that neither another target's readings nor
# rows that a program has numbered afresh can pass for its own.
_ID_BLOCK = 10_000


@dataclass(frozen=True, slots=True)
class PlacedStage:
    """A stage on its sheets, not recorded yet."""

    stage: Stage
    patches: list[Patch]
    sheets: list[Sheet]

    @property
    def size(self) -> str:
        return f"{counted(len(self.patches), 'patch')} on {counted(len(self.sheets), 'sheet')}"


def placed(
    journal: Journal, run: Run, number: int, choice: Choice, rng: np.random.Generator
) -> PlacedStage:
    """Name a stage's patches, and place them on the fewest sheets that hold them."""
    layout, codes = layout_of(run.settings), journal.sheet_codes()
    taken = {name for old in journal.runs() for name in journal.patches(old.number)}
    named = _numberer(taken) if layout.has_numeric_ids else _Namer(run, taken).named
    choice = _as_printed(choice, run)
    repeats = [
        Patch("", REPEATABILITY, Role.REPEAT, tuple(c)) for c in choice.repeat_colours.tolist()
    ]
    patches, sheets = named(choice.patches), []
    if len(shares := _shares(choice, run.settings, rng)) > layout.most_sheets:
        raise DevicelabError(
            f"The target would take {len(shares)} pages, and the limit is {layout.most_sheets}. "
            "Use a plan with fewer patches."
        )
    for share in shares:
        wanted = layout.copies_beside(len(share), REPEAT_COPIES * len(repeats))
        copies = named(list(islice(cycle(repeats), wanted)))
        grid, cells = layout.place([patches[row] for row in share], copies, rng)
        sheet, code = _next_identity(journal, run, codes)
        codes[sheet] = code
        sheets.append(Sheet(sheet, run.number, number, code, grid, cells))
        patches += copies
    return PlacedStage(Stage(run.number, number, choice.findings, choice.notes), patches, sheets)


def sheet_loads(choice: Choice, settings: RunSettings) -> list[int]:
    """Return how many patches each sheet of the choice would have."""
    layout, least = layout_of(settings), REPEAT_COPIES * len(choice.repeat_colours)
    shares = _shares(choice, settings, np.random.default_rng(0))
    return [len(share) + layout.copies_beside(len(share), least) for share in shares]


def replacement_for(journal: Journal, run: Run, sheet: Sheet) -> Sheet:
    """Return the same sheet under a new number and code, so the spoiled one cannot pass for it."""
    number, code = _next_identity(journal, run, journal.sheet_codes())
    if (layout := layout_of(run.settings)).is_its_own_code:
        _, cells = layout.place([*sheet.patches.values()], [], np.random.default_rng(code))
        sheet = replace(sheet, patches=cells)
    return replace(sheet, number=number, code=code)


def _as_printed(choice: Choice, run: Run) -> Choice:
    """Return the choice in the values that reach the paper. A replayed file's are what they are."""
    if not run.settings.space.is_rgb or run.request.replay_sha256:
        return choice
    patches = [
        replace(each, device=tuple(whole_levels(np.array(each.device)).tolist()))
        for each in choice.patches
    ]
    return replace(choice, patches=patches, repeat_colours=whole_levels(choice.repeat_colours))


def _shares(choice: Choice, settings: RunSettings, rng: np.random.Generator) -> list[list[int]]:
    """Split the rows of the choice among sheets.

    A plan's probes get sheets of their own, where their ink can spoil no other patches. Those that
    find the limits do not, as the layout keeps them apart.
    """
    apart = [each.role is Role.PROBE and each.target != BLEED_WINDOWS for each in choice.patches]
    shares: list[list[int]] = []
    for probes in (False, True):
        rows = [row for row, is_apart in enumerate(apart) if is_apart == probes]
        if rows:
            sheet_count = ceil(len(rows) / room_on_a_sheet(settings))
            shares += [part.tolist() for part in np.array_split(rng.permutation(rows), sheet_count)]
    return shares


class _Namer:
    """A source of patch names that are unique in the lab.

    A patch with no name gets the run's next number.
    """

    def __init__(self, run: Run, taken: set[str]) -> None:
        self._prefix = "" if run.number == 1 else f"{run.number}-"
        self._taken = taken
        self._numbers = {"": count(1), "R": count(1)}

    def named(self, patches: Sequence[Patch]) -> list[Patch]:
        own = {row: self._take(patch.name) for row, patch in enumerate(patches) if patch.name}
        return [
            replace(patch, name=own.get(row) or self._next("R" * (patch.role is Role.REPEAT)))
            for row, patch in enumerate(patches)
        ]

    def _next(self, letter: str) -> str:
        names = (f"{letter}{number}" for number in self._numbers[letter])
        return self._take(next(name for name in names if self._prefix + name not in self._taken))

    def _take(self, name: str) -> str:
        name = self._prefix + name
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _numberer(taken: set[str]) -> Callable[[Sequence[Patch]], list[Patch]]:
    highest = max((int(name) for name in taken if name.isdecimal()), default=0)
    numbers = count((highest // _ID_BLOCK + 1) * _ID_BLOCK + 1)
    return lambda patches: [replace(patch, name=str(next(numbers))) for patch in patches]


def _next_identity(journal: Journal, run: Run, codes: Mapping[int, int]) -> tuple[int, int]:
    number = max(codes, default=0) + 1
    # Two real labs must not share codes, while two simulated ones with one seed print alike.
    identity = 0 if journal.simulated else journal.identity
    rng = np.random.default_rng([run.request.seed, identity, number])
    return number, new_code(codes.values(), rng)
