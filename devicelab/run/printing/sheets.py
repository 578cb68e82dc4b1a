"""Dealing a run's patches onto sheets, and each sheet's artwork."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, cycle
from math import ceil

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import Patch, Role, Run, Settings, Sheet
from devicelab.run.plans.plan import (
    PAST_THE_LIMITS,
    REPEAT_COPIES,
    REPEATABILITY,
    Choice,
    legal_inks,
)
from drivers.escp2.printers import DPI, HEADS, PAGES
from drivers.instruments.catalogue import TABLES
from targets import both_ends, first_sheet
from targets.code import code_text, new_code
from targets.layout import CELL_MM, Grid, scatter
from targets.lettering import Line, Text, cell_names, label
from targets.patches import solids
from targets.render import Artwork

_MM_PER_DOT = 25.4 / DPI
_LEAST_BLACK_SOLIDS = 0.6


def deal(
    lab: Lab, run: Run, stage: int, choice: Choice, rng: np.random.Generator
) -> tuple[list[Patch], list[Sheet]]:
    """A stage's patches under their names in the lab, and the fewest sheets that hold them."""
    largest = largest_grid(run.settings)
    colours = [tuple(colour) for colour in choice.repeat_colours.tolist()] * REPEAT_COPIES
    namer = _Namer(lab, run)
    patches = namer.named(choice.patches)
    codes = lab.journal.sheet_codes()
    sheets = []
    for share in _shares(choice, run.settings, rng):
        copies = namer.named([Patch("", REPEATABILITY, Role.REPEAT, each) for each in colours])
        grid = largest if run.is_test_sheet else largest.shrunk_to(len(share) + len(copies))
        if run.changed_inks:
            grid = both_ends.grid_for(largest, len(share) + len(copies))
            targets = [patches[row].target for row in share]
            cells, repeat_cells = both_ends.scatter(
                grid, targets, len(choice.repeat_colours), REPEAT_COPIES, rng
            )
        elif run.is_test_sheet:
            bars = [
                c for head in range(len(run.settings.space)) for c in first_sheet.bar_cells(head)
            ]
            cells = [bars[i] for i in share]
            repeat_cells = first_sheet.repeat_cells(len(choice.repeat_colours))
        else:
            cells, repeat_cells = scatter(
                grid, len(share), len(choice.repeat_colours), REPEAT_COPIES, rng
            )
        placed = dict(zip(cells + repeat_cells, [patches[i] for i in share] + copies, strict=True))
        number, code = next_identity(lab, run, codes)
        codes[number] = code
        sheets.append(Sheet(number, run.number, stage, code, grid, placed))
        patches += copies
    return patches, sheets


def sheet_loads(choice: Choice, settings: Settings) -> list[int]:
    """How many patches each sheet of the choice would have."""
    copies = REPEAT_COPIES * len(choice.repeat_colours)
    return [len(share) + copies for share in _shares(choice, settings, np.random.default_rng(0))]


def room_on_a_sheet(settings: Settings) -> int:
    """For patches other than the repeatability patches."""
    return len(largest_grid(settings).patch_cells) - REPEAT_COPIES * (len(settings.space) + 1)


def _shares(choice: Choice, settings: Settings, rng: np.random.Generator) -> list[list[int]]:
    """Rows of the choice for each sheet. Probes go apart, where their ink can spoil no others."""
    shares: list[list[int]] = []
    for probes in (False, True):
        rows = [n for n, each in enumerate(choice.patches) if (each.role is Role.PROBE) == probes]
        if rows:
            sheet_count = ceil(len(rows) / room_on_a_sheet(settings))
            shares += [part.tolist() for part in np.array_split(rng.permutation(rows), sheet_count)]
    return shares


class _Namer:
    """Gives names that are unique in the lab. A patch with no name gets the run's next number."""

    def __init__(self, lab: Lab, run: Run) -> None:
        journal = lab.journal
        self._prefix = "" if run.number == 1 else f"{run.number}-"
        self._taken = {name for old in journal.runs() for name in journal.patches(old.number)}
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


def replacement_for(lab: Lab, run: Run, sheet: Sheet) -> Sheet:
    """The same patches under a new code, so that the spoiled sheet cannot pass for it."""
    number, code = next_identity(lab, run, lab.journal.sheet_codes())
    return replace(sheet, number=number, code=code)


def title_of(sheet: Sheet) -> str:
    return f"sheet {sheet.number} ({code_text(sheet.code)})"


def artwork_of(lab: Lab, run: Run, sheet: Sheet) -> Artwork:
    settings = run.settings
    legal = legal_inks(settings)
    inks = {
        cell: settings.space.ink_amounts(np.array(patch.device))
        for cell, patch in sheet.patches.items()
    }
    for cell, patch in sheet.patches.items():
        may_exceed = patch.role is Role.PROBE or patch.target == PAST_THE_LIMITS
        if not may_exceed and not legal.allows(inks[cell]):
            raise DevicelabError(
                f"Patch {patch.name} of {title_of(sheet)} is past the paper's ink limits, so the "
                "sheet was not printed. Give the run up with --abandon and start a new one."
            )
    if run.changed_inks:
        heads = [settings.space.labels.index(ink) for ink in run.changed_inks]
        spare = [cell for cell in sheet.grid.patch_cells if cell not in inks]
        inks |= zip(spare, cycle(solids(legal)[heads]), strict=False)
    lettering = list(_lettering(lab, run, sheet))
    tiles = {cell: patch.tile for cell, patch in sheet.patches.items() if patch.tile}
    windows = {cell: patch.window_mm for cell, patch in sheet.patches.items() if patch.window_mm}
    return Artwork(sheet.grid, inks, black_of(settings), sheet.code, lettering, DPI, tiles, windows)


def is_measured_by_hand(settings: Settings) -> bool:
    return settings.instrument not in TABLES


def largest_grid(settings: Settings) -> Grid:
    page = PAGES[settings.page]
    names_mm = 2 * CELL_MM if is_measured_by_hand(settings) else 0
    return Grid.largest_on(page.width_dots * _MM_PER_DOT - names_mm, page.length_dots * _MM_PER_DOT)


def _lettering(lab: Lab, run: Run, sheet: Sheet) -> Iterator[Text | Line]:
    yield from label(sheet.grid, *_label_lines(lab, run, sheet))
    if is_measured_by_hand(run.settings):
        yield from cell_names(sheet.grid)
    if run.is_test_sheet:
        inks = enumerate(run.settings.space.names or ())
        yield from first_sheet.lettering(
            [f"head {head + 1}, the {HEADS[head]} position: {ink}" for head, ink in inks]
        )


def _label_lines(lab: Lab, run: Run, sheet: Sheet) -> Iterator[str]:
    def short(text: str) -> str:
        return " ".join(text.split())[:24]

    recipe, inks = run.settings.recipe, " ".join(run.settings.space.names or ("as replayed",))
    plan = short(run.request.plan)
    yield f"SHEET {sheet.number}   code {code_text(sheet.code)}   devicelab, {short(lab.name)}"
    yield f"run {run.number}, plan {plan}, paper {short(recipe.paper)}, inks {inks}"


def black_of(settings: Settings) -> Floats:
    """Solid K, or where that is missing or grey, as much of every ink as the limits allow."""
    legal = legal_inks(settings)
    black = legal.solids * (np.array(settings.space.names or [""]) == "K")
    if black.max() * settings.full_scale_in_solids >= _LEAST_BLACK_SOLIDS:
        return np.asarray(black)
    return np.asarray(np.minimum(legal.upper, legal.total_limit / legal.count))


def next_identity(lab: Lab, run: Run, codes: Mapping[int, int]) -> tuple[int, int]:
    number = max(codes, default=0) + 1
    # Two real labs must not share codes, while two simulated ones with one seed print alike.
    identity = 0 if lab.journal.simulated else lab.journal.identity
    return number, new_code(
        codes.values(), np.random.default_rng([run.request.seed, identity, number])
    )
