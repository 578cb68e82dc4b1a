"""Starting a run whose target other programs print or measure."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count, cycle, islice
from math import ceil

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.papers import paper_to_print_on
from devicelab.lab.progress import unfinished_run
from devicelab.lab.recipes import settings_of
from devicelab.lab.records import EXPORTED_PLAN, Patch, Role, Run, Sheet, Stage, Step
from devicelab.run.history.declaring import keep_lab_time
from devicelab.run.plans.plan import DEFAULT_PLAN, REPEAT_COPIES, REPEATABILITY, Choice
from devicelab.run.printing.sheets import next_identity
from devicelab.run.requests import (
    Proposal,
    Wish,
    propose_run,
    record,
    unfinished_error,
)
from devicelab.run.stages import Dealt
from drivers.escp2.printers import DPI, PAGES
from targets import strips

# IDs are plain numbers, which every program keeps. Each target has a block of its own, so that
# neither another target's readings nor rows that were numbered afresh can pass for its own.
_ID_BLOCK = 10_000
_MOST_STRIPS = 26 * 27  # A to ZZ


def exported_run(lab: Lab, wish: Wish, say: Callable[[str], None]) -> Run:
    """The run that waits for these readings already, or else a new one. The caller owns the lab."""
    rig, own = lab.read_rig(), wish.own_plan
    definition = {"of": wish.plan or DEFAULT_PLAN, "own": own.definition() if own else None}
    paper = paper_to_print_on(lab, rig, wish.paper)
    if run := unfinished_run(lab.journal):
        asked = (EXPORTED_PLAN, definition, paper)
        same = (run.request.plan, run.request.definition, run.settings.recipe.paper) == asked
        if not same or wish.seed not in (None, run.request.seed):
            raise unfinished_error(lab, run)
        say(f"Run {run.number} waits for this target already, so the same chart is written again.")
        return run
    run, plan = propose_run(lab, rig, wish).run, wish.new_plan()
    rng = np.random.default_rng([run.request.seed, run.number])
    choice = plan.first_stage(run.settings, rng)
    is_plain = all(patch.is_plain and patch.window_mm is None for patch in choice.patches)
    if plan.later_stages or not is_plain or run.settings != settings_of(rig, paper, lab.journal):
        raise DevicelabError(
            f"The plan {definition['of']} has later stages, probes, tiles of dots or a way of "
            "printing of its own, so only `characterize` can carry it out. Export the plan "
            "default or quick, or a file of ink values."
        )
    run = replace(run, request=replace(run.request, plan=EXPORTED_PLAN, definition=definition))
    stage = Stage(run.number, 1, choice.findings, choice.notes)
    dealt = Dealt(stage, *_deal(lab, run, choice, rng))
    keep_lab_time(lab)
    with lab.journal.transaction():
        record(lab, Proposal(run, dealt, []), None)
        importing = advice("target", "import", lab.folder, "FILE")
        text = f"Print and measure the target; then {importing}."
        lab.journal.add_event(run.number, Step.WAITING, text=text)
    for note in choice.notes:
        say(note)
    return run


def _deal(
    lab: Lab, run: Run, choice: Choice, rng: np.random.Generator
) -> tuple[list[Patch], list[Sheet]]:
    """Every strip must be full, so more repeatability patches take the cells that are left."""
    page = PAGES[run.settings.page]
    largest = strips.largest_grid_on(page.width_dots * 25.4 / DPI, page.length_dots * 25.4 / DPI)
    colours = [
        Patch("", REPEATABILITY, Role.REPEAT, tuple(c)) for c in choice.repeat_colours.tolist()
    ]
    repeats = REPEAT_COPIES * len(colours)
    pages = ceil(len(choice.patches) / (largest.columns * largest.rows - repeats))
    if pages * largest.columns > _MOST_STRIPS:
        raise DevicelabError(
            f"The target would take {pages} pages, and the limit is "
            f"{_MOST_STRIPS // largest.columns}. Export fewer patches."
        )
    names = map(str, count(_first_id(lab)))
    patches = [replace(patch, name=next(names)) for patch in choice.patches]
    codes, sheets = lab.journal.sheet_codes(), []
    for rows in np.array_split(rng.permutation(len(patches)), pages):
        grid = strips.grid_for(largest, len(rows) + repeats)
        cells = strips.cells_of(grid)
        spare = islice(cycle(colours), len(cells) - len(rows))
        copies = [replace(patch, name=next(names)) for patch in spare]
        own = [patches[row] for row in rows] + copies
        placed = dict(zip(cells, (own[row] for row in rng.permutation(len(own))), strict=True))
        number, code = next_identity(lab, run, codes)
        codes[number] = code
        sheets.append(Sheet(number, run.number, 1, code, grid, placed))
        patches += copies
    return patches, sheets


def _first_id(lab: Lab) -> int:
    names = (name for run in lab.journal.runs() for name in lab.journal.patches(run.number))
    highest = max((int(name) for name in names if name.isdecimal()), default=0)
    return (highest // _ID_BLOCK + 1) * _ID_BLOCK + 1
