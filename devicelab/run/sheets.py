"""Dealing a run's patches onto sheets, and each sheet's artwork."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from math import ceil

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import Patch, Role, Run, Settings, Sheet
from devicelab.run.measuring.connection import TABLES
from devicelab.run.plans import REPEAT_COPIES, Choice, legal_inks
from drivers.escp2.printers import DPI, HEADS, PAGES
from targets import first_sheet
from targets.code import code_text, new_code
from targets.layout import CELL_MM, Grid, scatter
from targets.lettering import Line, Text, cell_names, label
from targets.render import Artwork

_MM_PER_DOT = 25.4 / DPI


def deal(
    lab: Lab, run: Run, choice: Choice, rng: np.random.Generator
) -> tuple[list[Patch], list[Sheet]]:
    """All the run's patches under their names in the lab, and the fewest sheets that hold them."""
    largest = _largest_grid(run.settings)
    colours = [tuple(colour) for colour in choice.repeat_colours.tolist()] * REPEAT_COPIES
    sheet_count = ceil(len(choice.patches) / (len(largest.patch_cells) - len(colours)))

    taken_names = {name for old in lab.journal.runs() for name in lab.journal.patches(old.number)}
    patches = [_renamed(patch, run, taken_names) for patch in choice.patches]
    repeats = (Patch(f"R{number}", "repeatability", Role.REPEAT, ()) for number in count(1))
    codes = lab.journal.sheet_codes()
    sheets = []
    for share in np.array_split(rng.permutation(len(patches)), sheet_count):
        copies = [_renamed(replace(next(repeats), device=c), run, taken_names) for c in colours]
        grid = largest if run.is_test_sheet else largest.shrunk_to(len(share) + len(copies))
        if run.is_test_sheet:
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
        number, code = _next_identity(lab, run, codes)
        codes[number] = code
        sheets.append(Sheet(number, run.number, code, grid, placed))
        patches += copies
    return patches, sheets


def replacement_for(lab: Lab, run: Run, sheet: Sheet) -> Sheet:
    """The same patches under a new code, so that the spoiled sheet cannot pass for it."""
    number, code = _next_identity(lab, run, lab.journal.sheet_codes())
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
        if not legal.allows(inks[cell]):
            raise DevicelabError(
                f"Patch {patch.name} of {title_of(sheet)} is past the paper's ink limits, so the "
                "sheet was not printed. Give the run up with --abandon and start a new one."
            )
    lettering = list(_lettering(lab, run, sheet))
    return Artwork(sheet.grid, inks, _black(settings), sheet.code, lettering, DPI)


def is_measured_by_hand(settings: Settings) -> bool:
    return settings.instrument not in TABLES


def _largest_grid(settings: Settings) -> Grid:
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
    yield f"SHEET {sheet.number}   code {code_text(sheet.code)}   devicelab, {short(lab.name)}"
    yield f"run {run.number}, plan {run.request.plan}, paper {short(recipe.paper)}, inks {inks}"


def _black(settings: Settings) -> Floats:
    """Solid K, or where there is none, as much of every ink as the limits allow."""
    legal, names = legal_inks(settings), settings.space.names or ()
    if "K" in names:
        return np.where(np.array(names) == "K", legal.solid, 0.0)
    return np.full(legal.count, min(legal.ink_limit, legal.total_limit / legal.count))


def _renamed(patch: Patch, run: Run, taken: set[str]) -> Patch:
    name = patch.name if run.number == 1 else f"{run.number}-{patch.name}"
    while name in taken:
        name += "_"
    taken.add(name)
    return replace(patch, name=name)


def _next_identity(lab: Lab, run: Run, codes: Mapping[int, int]) -> tuple[int, int]:
    number = max(codes, default=0) + 1
    # Two real labs must not share codes, while two simulated ones with one seed print alike.
    identity = 0 if lab.journal.simulated else lab.journal.identity
    return number, new_code(
        codes.values(), np.random.default_rng([run.request.seed, identity, number])
    )
