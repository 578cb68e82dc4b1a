"""Babaei and Hersch 2016: inks side by side, by barycentric subdivision and by tiles of dots.

The paper chose each n on its test set. Here a second such set serves for that.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.published.barycentric import barycentres
from devicelab.models.published.tiles import distinct_tiles, tile_inks, tile_texts
from devicelab.plans.papers.rig import require_inks, rig_notes
from devicelab.plans.plan import Choice, OwnPrinting, Plan, completed, target
from devicelab.plans.study import Entry, ResultTable, Study
from drivers.halftone.juxtaposed import PAPER_SCREEN
from targets import grids

_LINES = sum(PAPER_SCREEN.periods)


def tile_target(name: str, role: Role, inks: int) -> list[Patch]:
    tiles = distinct_tiles(inks)
    return [
        Patch("", name, role, tuple(device), text)
        for device, text in zip(tile_inks(tiles, inks).tolist(), tile_texts(tiles), strict=True)
    ]


def _one_of_each_mixture(inks: int, rng: np.random.Generator) -> Floats:
    """Return random areas for each set of two or more colorants, in whole lines of the screen."""
    mixtures = grids.overprints(inks + 1, range(2, inks + 2))
    for areas in mixtures:
        cuts = rng.choice(np.arange(1, _LINES), int(areas.sum()) - 1, replace=False)
        areas[areas > 0] = np.diff([0, *np.sort(cuts), _LINES]) / _LINES
    return mixtures[:, 1:]


class Babaei(Plan):
    def printing(self, papers: RunSettings) -> OwnPrinting:
        require_inks(papers, 2, "babaei")
        reason = "Inks lie side by side, each with a large dot at every position of its lines."
        return OwnPrinting("juxtaposed", 1.0, ink_limit=1.0, total_limit=1.0, reason=reason)

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        inks = len(settings.space)
        centres, tiles = barycentres(inks), tile_target("tiles", Role.FIT, inks)
        test = _one_of_each_mixture(inks, rng)
        chosen = [
            *target("barycentres", Role.FIT, centres),
            *tiles,
            *target("n-search", Role.FIT, _one_of_each_mixture(inks, rng)),
            *target("test", Role.VERIFY, test),
        ]
        notes = [
            *rig_notes(
                settings, printer="a Canon Pro9500 at 600 dpi", inks=None, instrument="an MF45"
            ),
            f"The paper had seven inks, and this run has {settings.space}: {len(centres)} "
            f"barycentres for its 255, {len(tiles)} tiles for its 1072 and {len(test)} test "
            "patches for its 247.",
            "The paper chose each n on its test set. Here a second such set serves for that.",
        ]
        return completed(chosen, settings, rng, notes)

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        def entry(model: str, form: str, name: str, own_target: str) -> Entry:
            return Entry(f"{model}-{form}", name, model, (own_target, "n-search"), {"form": form})

        entries = [
            (
                entry("barycentric", "nominal", "Nominal YNSN", "barycentres"),
                {"n": -10, "mean": 2.35, "max": 7.10},
            ),
            (
                entry("barycentric", "cellular", "Barycentric", "barycentres"),
                {"n": -2.5, "mean": 1.34, "max": 4.33},
            ),
            (
                entry("two-by-two", "full", "Two-by-two", "tiles"),
                {"n": 1.6, "mean": 1.24, "max": 6.91},
            ),
            (
                entry("two-by-two", "predictive", "Predictive two-by-two", "tiles"),
                {"n": 1.5, "mean": 1.41, "max": 7.10},
            ),
        ]
        yield partial(
            study.error_table,
            "test",
            "Juxtaposed halftones (Babaei and Hersch 2016, table I)",
            ["test"],
            entries,
            metric="cie94",
            columns=("mean", "median", "p95", "max"),
        )
