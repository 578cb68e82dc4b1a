"""A paper's ink limits: the rig file's numbers, or else those found, or else safe ones."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from devicelab.core.printing import PrintRecipe
from devicelab.lab.journal import Journal
from devicelab.lab.records import RunSettings

DENSITY_PROBES, BLEED_PROBES, BLEED_WINDOWS = "density-probes", "bleed-probes", "bleed-windows"
PROBE_TARGETS = (DENSITY_PROBES, BLEED_PROBES, BLEED_WINDOWS)
RAMPS, SOLIDS = "ramps", "solids"  # targets that also show where an ink saturates
PAST_LIMITS = "past-limits"  # the flag of a patch that was printed before they were known
PROBING = "probing"  # the key of the findings of a stage that prints probes
UNPROBED = "unprobed"  # and of a first stage that would have, but cannot
PROBED = "probed"  # the key of a stage's findings that holds what the probes showed
BEADS = "beads"  # in what they showed: the total above which ink beads, if that set the limit


def limits_of_each(recipe: PrintRecipe, inks: int) -> list[float]:
    return list(np.broadcast_to(recipe.limit_of_each, inks).tolist())


def probed(journal: Journal, settings: RunSettings) -> dict[str, Any]:
    """Return the limits that probes found for this way of printing on this paper.

    The result has the key `inks`, the key `total`, both or neither.
    """
    found: dict[str, Any] = {}
    for run in journal.runs():
        if _printing(run.settings) == _printing(settings):
            names = dict(zip(run.settings.space.labels, settings.space.labels, strict=True))
            for stage in journal.stages(run.number):
                own = stage.findings.get(PROBED, {})
                found |= own
                if "inks" in own:  # a limit stays with its head when the ink is renamed
                    found["inks"] = {names[ink]: each for ink, each in own["inks"].items()}
    return found


def with_found(settings: RunSettings, found: Mapping[str, Any]) -> PrintRecipe:
    recipe, names = settings.recipe, settings.space.names or ()
    inks = found.get("inks", {})
    own = zip(names, limits_of_each(recipe, len(names)), strict=True)
    each = [inks[name]["limit"] if name in inks else limit for name, limit in own]
    total = found["total"]["limit"] if "total" in found else recipe.total_limit
    return recipe.with_limits(each, total)


def limits_in(settings: RunSettings, found: Mapping[str, Any]) -> dict[str, Any]:
    """Return the limits in force and those that were found, as `status --json` gives them."""
    names, recipe = settings.space.labels, settings.recipe
    each = dict(zip(names, limits_of_each(recipe, len(names)), strict=True))
    return {
        "full_scale_percent": _percent(recipe.full_scale),
        "ink_percent": {name: _percent(limit) for name, limit in each.items()},
        "total_percent": _percent(recipe.total_limit),
        "found_ink_percent": {
            name: _percent(ink["limit"]) for name, ink in found.get("inks", {}).items()
        },
        "found_total_percent": _percent(found["total"]["limit"]) if "total" in found else None,
    }


def limits_by_paper(journal: Journal) -> dict[str, dict[str, Any]]:
    """Return the limits of each paper's latest run for a model. Replays and RGB have none."""
    latest = {
        run.paper: run.settings
        for run in journal.runs()
        if run.request.gives_model and not (run.request.replay_sha256 or run.settings.space.is_rgb)
    }
    return {paper: limits_in(own, probed(journal, own)) for paper, own in latest.items()}


def limit_lines(papers: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    for paper, limits in papers.items():
        inks, total = limits["ink_percent"], limits["total_percent"]
        each = ", ".join(f"{name} {percent:g} %" for name, percent in inks.items())
        if len(set(inks.values())) == 1:
            each = f"{max(inks.values()):g} % of each ink"
        found = limits["found_total_percent"]
        source = "not probed" if found is None else f"the probes gave {found:g} %"
        yield (
            f"Ink limits of the paper {paper!r}: {each}, and {total:g} % in all "
            f"({'found' if found == total else source})"
        )


def _printing(settings: RunSettings) -> tuple[object, ...]:
    return settings.space.fields, settings.paper_kind, settings.recipe.with_limits([1.0], 1.0)


def _percent(value: float) -> float:
    return round(100 * value, 4)
