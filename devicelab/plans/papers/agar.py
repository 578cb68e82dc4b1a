"""Agar: the Yule-Nielsen model of a printer with light inks, on which its separation rests.

The paper took dot areas from its press's tables. Here they come from the ramps.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from devicelab.core.viewing import Viewing
from devicelab.lab.records import Role, RunSettings
from devicelab.models.published.mixing import neugebauer_primaries
from devicelab.plans.papers.rig import require_inks, rig_notes, room_for_solids
from devicelab.plans.plan import (
    VERIFICATION,
    Choice,
    OwnPrinting,
    Plan,
    choice_of,
    legal_inks,
    target,
)
from devicelab.plans.study import Entry, ResultTable, Study, figures_of
from targets import grids, patches

_INKS = ("K", "C", "M", "Y", "LC", "LM")
_RAMP_LEVELS = np.arange(1, 21) / 20  # bare paper is among the primaries
_TRAINING = ("primaries", "ramps")
_VERIFICATION_PATCHES = 200
_MIXTURES = 150
_LARGEST_N = 20


class Agar(Plan):
    simulated_inks = _INKS
    simulated_paper = "absorbent"

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        require_inks(papers, 2, "agar")
        return room_for_solids(papers, len(papers.space), "agar")

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        legal = legal_inks(settings)
        aside = patches.random_legal(legal, _VERIFICATION_PATCHES, rng)
        primaries = neugebauer_primaries(legal.count)
        ramps = grids.overprint_ramps(legal.count, [1, 2], _RAMP_LEVELS)
        mixtures = patches.space_filling(legal, _MIXTURES, np.vstack([primaries, ramps]), rng)
        chosen = [
            *target("primaries", Role.FIT, primaries),
            *target("ramps", Role.FIT, ramps),
            *target("mixtures", Role.FIT, mixtures),
            *target(VERIFICATION, Role.VERIFY, aside),
        ]
        notes = [
            *rig_notes(
                settings,
                printer="an Indigo Ultrastream 2000 press",
                inks=_INKS,
                instrument="an unnamed spectrophotometer",
            ),
            "The paper took dot areas from the press's own tables. Here they come from the ramps.",
            f"The paper scores its model on the training patches alone; {len(aside)} random ones "
            f"are added, and {len(mixtures)} mixtures that only the default model is fitted to.",
            "The paper's targets for separation and gamut are not printed.",
        ]
        return choice_of(chosen, settings, notes=notes)

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        @cache
        def entry(coverage: str) -> Entry:
            name = f"YNSN, {coverage} coverage"
            return _with_best_n(
                study, Entry(f"ynsn-{coverage}", name, "ynsn", _TRAINING, {"coverage": coverage})
            )

        def table(
            key: str, title: str, tests: list[str], published: dict[str, float]
        ) -> ResultTable:
            entries = [(entry("effective"), published), (entry("nominal"), {})]
            columns = ("rms", "mean", "max", "spectral_rms")
            return study.error_table(key, title, tests, entries, metric="cie76", columns=columns)

        published = {"n": 1.14, "rms": 3.05}
        yield partial(
            table, "training", "The training set (Agar, section 4)", [*_TRAINING], published
        )
        yield partial(
            table, VERIFICATION, "Random patches, which the paper lacks", [VERIFICATION], {}
        )


def _with_best_n(study: Study, entry: Entry) -> Entry:
    """Return the entry with the n of least RMS CIE76 over the training set, as in section 3."""
    from scipy.optimize import minimize_scalar  # or every command with a plan would wait for it

    training = study.of(entry.targets)

    def with_n(exponent: float) -> Entry:
        return replace(entry, options={**entry.options, "n": round(1 / float(exponent), 2)})

    def error(exponent: float) -> float:
        return float(figures_of(study.fit(with_n(exponent)), training, "cie76", Viewing())["rms"])

    ends = (1 / _LARGEST_N, 1.0)  # the search itself never tries them
    inside = minimize_scalar(error, bounds=ends, options={"xatol": 0.002}).x
    return with_n(min(inside, *ends, key=error))
