"""Hua and Huang: 27 cells of cyan, magenta and yellow, with an n for each wavelength and cell."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.viewing import Viewing
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.plans.papers.rig import require_inks, rig_notes, room_for_solids
from devicelab.plans.plan import Choice, OwnPrinting, Plan, completed, target
from devicelab.plans.study import Entry, ResultTable, Study
from targets import grids, patches
from targets.patches import LegalInks

_INKS = ("C", "M", "Y")
_RAMP_LEVELS = np.minimum(np.arange(0, 257, 8), 255) / 255
_NODES = np.array([0, 85, 170, 255]) / 255
_LEVELS_IN_CELLS = np.array([1, 2, 4, 5, 7, 8]) / 9
_TEST_PATCHES = 1134


def _heads(settings: RunSettings) -> tuple[int, ...]:
    """Return the heads of C, M and Y. Another ink stands in for a missing one, black last."""
    names = settings.space.names or ()
    by_merit = sorted(range(len(names)), key=lambda at: (names[at] not in _INKS, names[at] == "K"))
    return tuple(sorted(by_merit[: len(_INKS)]))


class Hua(Plan):
    simulated_inks = _INKS
    simulated_paper = "absorbent"

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        require_inks(papers, len(_INKS), "hua")
        return room_for_solids(papers, len(_INKS), "hua")

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        heads, names = _heads(settings), settings.space.names or ()

        def of_three(name: str, role: Role, values: Floats) -> list[Patch]:
            return target(name, role, grids.among(values, heads, len(names)))

        test = patches.random_legal(LegalInks(3, 1, 3), _TEST_PATCHES, rng)
        chosen = [
            *of_three("ramps", Role.FIT, grids.overprint_ramps(3, [1], _RAMP_LEVELS)),
            *of_three("vertices", Role.FIT, grids.factorial([_NODES] * 3)),
            *of_three("n-search", Role.FIT, grids.factorial([_LEVELS_IN_CELLS] * 3)),
            *of_three("test", Role.VERIFY, test),
        ]
        notes = [
            *rig_notes(
                settings, printer="a Fargo PrimeraPro", inks=None, instrument="a Datacolor sensor"
            ),
            "The paper does not list its patches within cells or its test patches. Here there "
            "are eight in each cell, and the test patches are random.",
        ]
        if set(names) != set(_INKS):
            used = ", ".join(names[head] for head in heads)
            notes.append(f"The paper's inks were C, M, Y. Its targets are printed with {used}.")
        return completed(chosen, settings, rng, notes)

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        entry = partial(
            Entry, targets=("ramps", "vertices", "n-search"), inks=_heads(study.settings)
        )
        nodes = {"nodes": _NODES.tolist()}
        advanced = partial(entry, model="advanced-cellular")
        entries = [
            (entry("ynsn", "YNSN", "ynsn"), {"mean": 4.98, "max": 20}),
            (advanced("advanced", "Advanced cellular", options=nodes), {"mean": 3.3, "max": 14}),
            (
                advanced(
                    "advanced-roots",
                    "Advanced cellular, mixing roots",
                    options={**nodes, "mixing": "roots"},
                ),
                {},
            ),
            (entry("cellular", "Cellular YNSN", "cellular", options=nodes), {}),
        ]
        yield partial(
            study.error_table,
            "test",
            "Three inks (Hua and Huang, table 3)",
            ["test"],
            entries,
            metric="cie76",
            viewing=Viewing("D65", 10),
        )
