"""What a rerun has moved: the readings of patches, the repeatability colours, and the model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import measured_behind
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.records import Run, Settings
from devicelab.lab.supplies import Changes
from devicelab.models.model import Model
from devicelab.run.measuring.repeatability import Colour, Copies
from devicelab.run.plans.plan import legal_inks
from devicelab.run.plans.study import Table, table_of
from targets.patches import random_legal

UNCHANGED_MEAN = 0.15  # two models that differ by less show no change

_COMPARED_INK_VALUES = 1000
_MOST_PATCHES_LISTED = 5
_FIGURES = (("patches", "Patches", "d"), ("mean", "Mean", ".2f"), ("p95", "95th", ".2f"))


def model_differences(one: Model, other: Model, settings: Settings) -> tuple[Floats, Floats]:
    """Random legal device values, always the same, and how far apart the two models put each."""
    inks = random_legal(legal_inks(settings), _COMPARED_INK_VALUES, np.random.default_rng(0))
    device = settings.space.ink_amounts(inks)
    return device, delta_e(one.predict(device).lab, other.predict(device).lab)


def figures_of(differences: Floats) -> dict[str, Any]:
    return {
        "patches": len(differences),
        "mean": float(differences.mean()),
        "p95": float(np.percentile(differences, 95)),
        "max": float(differences.max()),
    }


def moved_table(rows: Mapping[str, Floats]) -> Table:
    return table_of(
        "moved",
        "What moved",
        DIFFERENCE_NAME,
        [("name", "", ""), *_FIGURES, ("max", "Max", ".2f")],
        [{"name": name, **figures_of(each)} for name, each in rows.items() if len(each)],
    )


def patch_tables(
    pairs: Sequence[tuple[MeasuredPatch, MeasuredPatch]], model: Floats
) -> list[Table]:
    """For patches as they read before and now, and the differences between the two models."""
    before, now = (np.reshape([pair[side].lab for pair in pairs], (-1, 3)) for side in (0, 1))
    differences = delta_e(before, now)
    rows = [
        {
            "name": pairs[row][1].patch.name,
            "inks": " ".join(f"{100 * value:g}" for value in pairs[row][1].patch.device),
            "difference": float(differences[row]),
            **dict(zip("Lab", (now[row] - before[row]).tolist(), strict=True)),
        }
        for row in np.argsort(-differences)[:_MOST_PATCHES_LISTED]
    ]
    columns = [("name", "Patch", ""), ("inks", "Inks, %", ""), ("difference", "Moved", ".2f")]
    columns += [(axis, f"{axis}*", "+.2f") for axis in "Lab"]
    return [
        moved_table({"New readings from old": differences, "New model from old": model}),
        table_of("moved-most", "The patches that moved most", "New less old", columns, rows),
    ]


def moved_supplies(
    journal: Journal, before: Sequence[Run], now: Run, limit: float, declared: Changes
) -> tuple[Changes, float]:
    """Those whose repeatability colour has moved past a limit undeclared, and how far at most.

    New paper moves every tint, so it alone is named then.
    """
    old, new = _first_copies(journal, before), Copies.among(measured_in(journal, now)).by_colour
    space = now.settings.space
    distances: dict[int | None, float] = {}
    for colour, labs in new.items():
        heads = np.flatnonzero(space.ink_amounts(np.array(colour))).tolist()
        expected = declared.paper or any(head in declared.heads for head in heads)
        if colour in old and len(heads) < 2 and not expected:
            # Medians, as one smudged copy is no change.
            distance = float(delta_e(np.median(labs, axis=0), np.median(old[colour], axis=0)))
            if distance > limit:
                distances[heads[0] if heads else None] = distance
    if None in distances:
        return Changes(space, paper=True), distances[None]
    moved = tuple(sorted(head for head in distances if head is not None))
    return Changes(space, moved), max(distances.values(), default=0.0)


def _first_copies(journal: Journal, runs: Sequence[Run]) -> dict[Colour, Floats]:
    """Each colour as it was first printed with its fills, so that no drift creeps in by steps."""
    held, copies = measured_behind(journal, runs), dict[Colour, Floats]()
    for run in reversed(runs):
        own = journal.patches(run.number)
        copies |= Copies.among(each for each in held if each.patch.name in own).by_colour
    return copies
