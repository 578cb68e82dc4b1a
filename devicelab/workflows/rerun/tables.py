"""The tables that show what a rerun has moved: the readings of patches, and the model."""

from collections.abc import Mapping, Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e
from devicelab.history.comparing import summary_of
from devicelab.lab.measured import MeasuredPatch
from devicelab.plans.study import ResultTable, table_of

_MOST_PATCHES_LISTED = 5
_FIGURES = (("patches", "Patches", "d"), ("mean", "Mean", ".2f"), ("p95", "95th", ".2f"))


def moved_table(rows: Mapping[str, Floats]) -> ResultTable:
    return table_of(
        "moved",
        "What moved",
        DIFFERENCE_NAME,
        [("name", "", ""), *_FIGURES, ("max", "Max", ".2f")],
        [{"name": name, **summary_of(each)} for name, each in rows.items() if len(each)],
    )


def patch_tables(
    pairs: Sequence[tuple[MeasuredPatch, MeasuredPatch]], model: Floats
) -> list[ResultTable]:
    """Return tables of how far the readings and the model have moved.

    `pairs` are patches as they read before and now, and `model` is the differences between the two
    models.
    """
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
