"""Taplin 2001, chapters 3 and 4: forward models for two inks and for six.

The thesis fits each pair of inks alone. Here one six-ink model predicts all pairs. As there, the
two-ink grids and the factorial contain the models' own primaries.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from devicelab.core.viewing import Viewing
from devicelab.lab.records import Role, RunSettings
from devicelab.models.published.mixing import Roots, neugebauer_primaries
from devicelab.models.published.nodes import equal_area_nodes
from devicelab.models.published.ramps import ramps_in, search_n
from devicelab.plans.papers.rig import require_inks, rig_notes, room_for_solids
from devicelab.plans.plan import (
    Choice,
    Findings,
    LaterStage,
    OwnPrinting,
    Plan,
    choice_of,
    legal_inks,
    target,
)
from devicelab.plans.study import Entry, ResultTable, Study
from targets import grids, patches

_RAMP_STEPS = 8
_RANDOM_PATCHES = 384
_LEVELS = 9
_D65 = Viewing("D65")
_CALIBRATION = ("primaries", "ramps", "two-ink-grids", "cell-primaries")


def _find_levels(study: Study) -> Findings:
    """Find n, and each ink's levels as in table 3-I.

    Every other level is one of table 4-I, and the rest are those of table 4-II.
    """
    ramps = ramps_in(study.of(["primaries", "ramps"]))
    levels = [equal_area_nodes(ramp, _LEVELS, Roots(1)).round(4).tolist() for ramp in ramps]
    return {"n": search_n(ramps), "levels": levels}


def _guess_levels(settings: RunSettings) -> Findings:
    return {"levels": [np.linspace(0, 1, _LEVELS).tolist()] * len(settings.space)}


def _choose_grids(settings: RunSettings, findings: Findings, rng: np.random.Generator) -> Choice:
    levels = np.array(findings["levels"])
    chosen = [
        *target("two-ink-grids", Role.FIT, grids.pair_grids(levels)),
        *target("cell-primaries", Role.FIT, grids.factorial(levels[:, ::4])),
        *target("factorial", Role.FIT, grids.factorial(levels[:, ::2])),
        *target("midpoints", Role.VERIFY, grids.factorial(levels[:, 1::2])),
    ]
    return choice_of(chosen, settings, findings)


class Taplin(Plan):
    simulated_paper = "absorbent"
    later_stages = (LaterStage(_find_levels, _guess_levels, _choose_grids),)

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        require_inks(papers, 2, "taplin")
        return room_for_solids(papers, len(papers.space), "taplin")

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        legal, steps = legal_inks(settings), np.arange(1, _RAMP_STEPS + 1) / _RAMP_STEPS
        chosen = [
            *target("primaries", Role.FIT, neugebauer_primaries(legal.count)),
            *target("ramps", Role.FIT, grids.overprint_ramps(legal.count, [1], steps)),
            *target("random", Role.VERIFY, patches.random_legal(legal, _RANDOM_PATCHES, rng)),
        ]
        notes = [
            *rig_notes(
                settings,
                printer="an Epson Stylus Photo 1200 on a heavy matte art paper",
                inks=("K", "C", "M", "Y", "G", "O"),
                instrument="a SpectroScan",
            ),
            "The paper picked an n of 6 from a plot. Here n has the least error on the ramps.",
        ]
        return choice_of(chosen, settings, notes=notes)

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        n, levels = study.findings["n"], np.array(study.findings["levels"])
        three = {"nodes": levels[:, ::4].tolist()}
        neugebauer = Entry("neugebauer", "Neugebauer", "neugebauer", _CALIBRATION)
        ynsn = Entry("ynsn", "YNSN", "ynsn", _CALIBRATION, {"n": n})
        cells = Entry(
            "cellular-neugebauer", "Cellular Neugebauer", "cellular", _CALIBRATION, three | {"n": 1}
        )
        cellular = Entry("cellular", "Cellular YNSN", "cellular", _CALIBRATION, three | {"n": n})
        km = Entry("km", "Kubelka-Munk", "km", _CALIBRATION)
        cellular_km = Entry(
            "cellular-km", "Cellular Kubelka-Munk", "cellular-km", _CALIBRATION, three
        )
        everything, five = (*_CALIBRATION, "factorial"), {"nodes": levels[:, ::2].tolist(), "n": n}
        finest = Entry("cellular-5", "Cellular YNSN, 5 nodes", "cellular", everything, five)
        spreading = Entry("ink-spreading", "Ink spreading", "ink-spreading", everything, {"n": n})

        table = partial(
            study.error_table, viewing=_D65, columns=("mean", "sd", "max", "spectral_rms")
        )
        two_inks = [
            (_nominal(neugebauer), {"mean": 10.16, "max": 24.79}),
            (_nominal(ynsn), {"mean": 3.98, "max": 10.41}),
            (neugebauer, {"mean": 2.64, "max": 9.91}),
            (ynsn, {"mean": 1.31, "max": 4.88}),
            (_nominal(cells), {"mean": 3.12, "max": 14.13}),
            (_nominal(cellular), {"mean": 1.31, "max": 7.07}),
            (cells, {"mean": 0.83, "max": 4.59}),
            (cellular, {"mean": 0.53, "max": 3.10}),
            (km, {"mean": 1.77, "max": 14.32}),
            (cellular_km, {"mean": 0.76, "max": 10.53}),
        ]
        factorial = [(ynsn, {"mean": 1.60, "max": 5.32}), (cellular, {"mean": 0.83, "max": 3.81})]
        midpoints = [
            (ynsn, {"mean": 0.97, "max": 3.22}),
            (cellular, {"mean": 0.94, "max": 2.81}),
            (finest, {"mean": 0.78, "max": 2.66}),
            (spreading, {}),
        ]
        unscored: list[tuple[Entry, dict[str, float]]] = [(entry, {}) for entry, _ in midpoints]
        for test, title, entries in (
            ("two-ink-grids", "Two inks (Taplin 2001, table 3-II)", two_inks),
            ("factorial", "The five-level factorial (Taplin 2001, table 4-IV)", factorial),
            ("midpoints", "Its midpoints (Taplin 2001, tables 4-IV and 4-V)", midpoints),
            ("random", "Random patches (Taplin 2001, figure 6-4)", unscored),
        ):
            yield partial(table, test, title, [test], entries)


def _nominal(entry: Entry) -> Entry:
    options = {**entry.options, "coverage": "nominal"}
    return replace(
        entry, key=f"{entry.key}-nominal", name=f"{entry.name}, nominal", options=options
    )
