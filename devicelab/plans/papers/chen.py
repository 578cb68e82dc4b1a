"""Chen, Berns and Taplin 2004: a cellular model with searched nodes, under an ink limit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.records import Role, RunSettings
from devicelab.models.published.mixing import Roots
from devicelab.models.published.nodes import equal_area_nodes, equal_lightness_nodes, minimax_nodes
from devicelab.models.published.ramps import Ramp, ramps_in, search_n
from devicelab.plans.papers import blots
from devicelab.plans.papers.rig import require_inks, rig_notes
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
from devicelab.plans.study import Entry, ResultTable, Study, table_of
from targets import grids, patches
from targets.patches import LegalInks

_RAMP_LEVELS = 256
_NODES = 4
_REGRESSION_PATCHES = 1624
_TEST_PATCHES = 600
_CELL_TEST_PATCHES = 200
_SPACINGS = {"lightness": "Equal L*", "area": "Equal area", "minimax": "Minimax"}
_PAPERS_NODES = {  # the means over the inks of tables I to III, as digital counts
    "lightness": (0, 30, 93, 255),
    "area": (0, 52, 122, 255),
    "minimax": (0, 53, 166, 255),
}
_PAPERS_BLOT_TOTALS = {2: 510, 3: 563, 4: 574, 5: 550, 6: 570}  # table VI, as digital counts


def _find_nodes_and_limit(study: Study) -> Findings:
    ramps = ramps_in(study.of(["ramps"]))
    roots = Roots(search_n(ramps))
    searches: dict[str, Callable[[Ramp], Floats]] = {
        "lightness": lambda ramp: equal_lightness_nodes(ramp, _NODES),
        "area": lambda ramp: equal_area_nodes(ramp, _NODES, roots),
        "minimax": lambda ramp: minimax_nodes(ramp, _NODES, roots),
    }
    limits = blots.blot_limits(
        study.of([blots.PLAIN]), study.of([blots.WINDOWED]), ramps[0].spectra[0]
    )
    return {
        "n": roots.n,
        "nodes": {
            spacing: [_on_levels(search(ramp), ramp.levels) for ramp in ramps]
            for spacing, search in searches.items()
        },
        "blot_limit": min((each["clean_total"] for each in limits if each["blots"]), default=None),
        "overprints": limits,
    }


def _on_levels(nodes: Floats, levels: Floats) -> list[float]:
    nearest = np.abs(levels - nodes[:, None]).argmin(axis=1)
    return list(levels[np.unique(nearest)].tolist())


def _guess_nodes(settings: RunSettings) -> Findings:
    legal = legal_inks(settings)
    nodes = {
        spacing: [[legal.solid * count / 255 for count in counts]] * legal.count
        for spacing, counts in _PAPERS_NODES.items()
    }
    return {"nodes": nodes, "blot_limit": None}


def _choose_primaries(
    settings: RunSettings, findings: Findings, rng: np.random.Generator
) -> Choice:
    legal, notes = legal_inks(settings), []
    if (blot_limit := findings["blot_limit"]) and blot_limit < legal.total_limit - 1e-3:
        notes.append(
            f"Overprints blot above {blot_limit:.0%} of ink, so the rest of the plan stays within "
            f"that. Lower total_limit_percent of the paper {settings.recipe.paper!r}."
        )
        legal = replace(legal, total_limit=blot_limit)
    chosen = []
    for spacing, nodes in findings["nodes"].items():
        primaries = grids.factorial(nodes)
        chosen += target(f"primaries-{spacing}", Role.FIT, primaries[legal.allows(primaries)])
    chosen += [
        *target("regression", Role.FIT, patches.random_legal(legal, _REGRESSION_PATCHES, rng)),
        *target("cell-test", Role.VERIFY, _in_printable_cells(legal, findings["nodes"], rng)),
        *target("test", Role.VERIFY, patches.random_legal(legal, _TEST_PATCHES, rng)),
    ]
    return choice_of(chosen, settings, findings, notes)


def _in_printable_cells(
    legal: LegalInks, nodes: Mapping[str, Sequence[Sequence[float]]], rng: np.random.Generator
) -> Floats:
    """Draw patches that each of the models predicts from printed primaries alone."""
    drawn = patches.random_legal(legal, 100 * _CELL_TEST_PATCHES, rng)
    # On a paper that takes little ink, only cells near bare paper are whole.
    fewer_inks = drawn * (rng.random(drawn.shape) < 0.5)
    drawn = np.vstack([drawn, fewer_inks[fewer_inks.any(axis=1)]])
    for of_inks in nodes.values():
        corner = [
            np.take(own, np.searchsorted(own, values), mode="clip")
            for own, values in zip(of_inks, drawn.T, strict=True)
        ]
        drawn = drawn[legal.allows(np.column_stack(corner))]
    return drawn[:_CELL_TEST_PATCHES]


class Chen(Plan):
    later_stages = (LaterStage(_find_nodes_and_limit, _guess_nodes, _choose_primaries),)

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        require_inks(papers, 2, "chen")
        return None

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        legal = legal_inks(settings)
        levels = np.floor(np.linspace(0, legal.solid, _RAMP_LEVELS) * 1e6 + 1e-3) / 1e6
        ramps = target("ramps", Role.FIT, grids.overprint_ramps(legal.count, [1], levels))
        probes = blots.blot_probes(legal)
        most = max(sum(probe.device) for probe in probes)
        notes = [
            *rig_notes(
                settings,
                printer="an Epson Pro 5500 with its own halftone on glossy paper",
                inks=("K", "C", "M", "Y", "G", "O"),
                instrument="a Spectrolino",
            ),
            "The paper judged blots by eye, on ramps of 255 steps up to all inks solid. Here the "
            f"instrument judges coarser ramps of up to {most:.0%} of ink, where the limit is "
            f"{legal.total_limit:.0%}. They have a sheet of their own, which may come out wet.",
            "Later patches stay within the blot limit, or the rig file's limit if that is lower.",
            "The paper took an n of 10, where its error levelled off. Here n has the least error.",
        ]
        return choice_of(ramps + probes, settings, notes=notes)

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        findings = study.findings
        lightness, area, minimax = (
            Entry(
                f"cellular-{spacing}",
                f"{name} nodes",
                "cellular",
                ("ramps", f"primaries-{spacing}", "regression"),
                {"n": findings["n"], "nodes": findings["nodes"][spacing]},
            )
            for spacing, name in _SPACINGS.items()
        )

        def variant(key: str, name: str, **options: str) -> Entry:
            return replace(minimax, key=key, name=name, options={**minimax.options, **options})

        on_ramps = [
            (lightness, {"mean": 0.8, "max": 7.0}),
            (area, {"mean": 0.6, "max": 5.5}),
            (minimax, {"mean": 0.3, "max": 3.2}),
        ]
        in_cells = [
            (lightness, {"mean": 1.2, "max": 6.2}),
            (area, {"mean": 0.9, "max": 4.8}),
            (minimax, {"mean": 0.8, "max": 2.7}),
        ]
        everywhere = [
            (variant(minimax.key, "Unprintable by regression"), {"mean": 1.0, "max": 3.3}),
            (
                variant("cellular-all", "All by regression", synthesize="all"),
                {"mean": 1.0, "max": 5.9},
            ),
            (variant("cellular-by-km", "Unprintable by Kubelka-Munk", synthesis="km"), {}),
        ]
        table = partial(
            study.error_table, columns=("mean", "max", "spectral_rms", "metamerism_index")
        )
        yield partial(_blot_table, findings)
        for test, title, entries in (
            ("ramps", "Nodes, on the ramps (Chen et al. 2004, table IV)", on_ramps),
            ("cell-test", "Nodes, in printable cells (Chen et al. 2004, table V)", in_cells),
            ("test", "Synthesized primaries (Chen et al. 2004, table VII)", everywhere),
        ):
            yield partial(table, test, title, [test], entries)


def _blot_table(findings: Findings) -> ResultTable:
    rows = []
    by_size = sorted(findings["overprints"], key=lambda each: len(each["inks"]))
    for size, group in groupby(by_size, key=lambda each: len(each["inks"])):
        ramps = list(group)
        totals = [each["clean_total"] for each in ramps]
        rows.append(
            {
                "inks": size,
                "ramps": len(ramps),
                "blotted": sum(each["blots"] for each in ramps),
                "mean": float(np.mean(totals)),
                "min": min(totals),
                "max": max(totals),
                "paper_mean": _PAPERS_BLOT_TOTALS[size] / 255,
            }
        )
    columns = [
        ("inks", "Inks", "d"),
        ("ramps", "Ramps", "d"),
        ("blotted", "With a blot", "d"),
        ("mean", "Mean", ".0%"),
        ("min", "Min", ".0%"),
        ("max", "Max", ".0%"),
        ("paper_mean", "Paper: Mean", ".0%"),
    ]
    title = "The blot limit (Chen et al. 2004, table VI)"
    return table_of("blots", title, "The highest sum of ink values with no blot", columns, rows)
