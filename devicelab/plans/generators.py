"""The patch sets that a plan file can ask for by name."""

from dataclasses import replace
from math import comb

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_PATCHES
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.published.barycentric import barycentres
from devicelab.models.published.ink_spreading import halftones_on_solids
from devicelab.models.published.mixing import neugebauer_primaries
from devicelab.plans.own_file import TargetSection
from devicelab.plans.papers.babaei import tile_target
from devicelab.plans.plan import legal_inks, target_in
from targets import grids, patches
from targets.patches import LegalInks


def generated(
    section: TargetSection,
    settings: RunSettings,
    earlier: list[Patch],
    rng: np.random.Generator,
    place: str,
) -> list[Patch]:
    """Return the patches that a section's generator makes.

    `place` names the section in messages.
    """
    role, names = Role(section.role or Role.FIT), settings.space.names or ()
    if section.generator == "tiles":
        return tile_target(section.name, role, len(names))
    wanted = list(dict.fromkeys(ink.strip().upper() for ink in section.inks or names))
    if missing := [ink for ink in wanted if ink not in names]:
        raise DevicelabError(f"{place} has the ink {missing[0]!r}. Choose from {settings.space}.")
    heads = [names.index(ink) for ink in wanted]
    levels = len(section.levels_percent or ())
    sizes = {"grid": levels ** len(heads), "pair-grids": comb(len(heads), 2) * levels**2}
    check_count(len(earlier) + sizes.get(section.generator or "", section.count or 0), place)
    device = np.reshape([each.device for each in earlier], (-1, len(names)))
    taken = settings.space.ink_amounts(device)[:, heads]
    values = _values(section, replace(legal_inks(settings), count=len(heads)), taken, rng)
    return target_in(settings, section.name, grids.among(values, heads, len(names)), role)


def check_count(count: int, place: str) -> None:
    if count > MAX_PATCHES:
        raise DevicelabError(
            f"{place} brings the plan to {count:,} patches, and the limit is {MAX_PATCHES:,}. "
            "Ask for fewer."
        )


def _values(
    section: TargetSection, legal: LegalInks, taken: Floats, rng: np.random.Generator
) -> Floats:
    levels = [level / 100 for level in section.levels_percent or ()]
    inks, count = legal.count, section.count or 0
    return {
        "paper": lambda: patches.paper(legal),
        "solids": lambda: patches.solids(legal),
        "primaries": lambda: neugebauer_primaries(inks),
        "ramps": lambda: grids.overprint_ramps(inks, [1], levels),
        "pair-ramps": lambda: grids.overprint_ramps(inks, [2], levels),
        "pair-grids": lambda: grids.pair_grids([levels] * inks),
        "grid": lambda: grids.factorial([levels] * inks),
        "tints-on-solids": lambda: halftones_on_solids(inks, levels),
        "random": lambda: patches.random_legal(legal, count, rng),
        "space-filling": lambda: patches.space_filling(legal, count, taken, rng),
        "barycentres": lambda: barycentres(inks),
    }[section.generator or ""]()
