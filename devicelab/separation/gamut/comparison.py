"""Gamuts side by side: their volumes, and how much of one lies in another."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import factorial
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements
from devicelab.models.model import Model
from devicelab.separation.gamut.boundary import (
    Gamut,
    find_gamut,
    gamut_around,
    gamut_of,
    srgb_gamut,
)
from devicelab.separation.gamut.sources import Source, profile_limits
from devicelab.separation.limits import Limits, tightened
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings

_LATTICE_STEP = 2.0
_MOST_HULL_PATCHES = {3: 200_000, 4: 200_000, 5: 10_000, 6: 2000}  # past these, it takes minutes


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    source: str
    gamut: Gamut
    simulated: bool
    ink_figures: dict[str, Any]  # under their JSON keys
    is_hull: bool = False  # of measured patches, which have no true boundary


def entry_of(
    name: str, source: Source, settings: SeparationSettings, warn: Callable[[str], None]
) -> Entry:
    """Return the gamut of a model or a profile within the limits, or a hull of patches."""
    if isinstance(source, Measurements):
        return _measured_entry(source)
    if isinstance(source, Model):
        separator = Separator(source, settings, exact=False)
        for doubt in separator.doubts():
            warn(f"{name}: {doubt}")
        return Entry(name, gamut_of(separator), source.simulated, _ink_figures(separator.limits))
    if source.doubt:
        warn(source.doubt)
    limits = tightened(profile_limits(source), settings)
    gamut = find_gamut(
        lambda ink: source.lab(source.space.ink_amounts(ink)), limits.upper, limits.total
    )
    return Entry(name, gamut, False, _ink_figures(limits))


def _ink_figures(limits: Limits) -> dict[str, Any]:
    volume, names = colorant_volume(limits), limits.space.labels
    return {
        "inks": [names[at] for at in limits.used],
        "ink_limit": None if limits.space.is_rgb else round(100 * limits.total, 6),
        "colorant_volume": volume,
        "colorant_hull_volume": volume,
    }


def _measured_entry(measurements: Measurements) -> Entry:
    gamut = gamut_around(measurements.lab, source=measurements.source)
    space, device = measurements.space, measurements.device
    figures = {
        "inks": None if space is None else list(space.labels),
        "ink_limit": None,
        "colorant_volume": None,
        "colorant_hull_volume": None if device is None else colorant_hull_volume(device),
    }
    return Entry(measurements.source, gamut, measurements.simulated, figures, is_hull=True)


def compare(entries: list[Entry]) -> list[dict[str, Any]]:
    """Return each gamut's figures under their JSON keys. The others are held against the first."""
    first, srgb = entries[0].gamut, srgb_gamut()
    has_volume = first.radii.any()  # one or two inks have none to cover
    return [
        {
            "source": entry.source,
            "simulated": entry.simulated,
            **entry.ink_figures,
            "volume": None if entry.is_hull else entry.gamut.volume(),
            "hull_volume": entry.gamut.hull_volume(),
            **dict(zip(("darkest", "lightest"), entry.gamut.lightness_range(), strict=True)),
            "covers_first": covered_share(first, entry.gamut) if has_volume else None,
            "covers_srgb": covered_share(srgb, entry.gamut),
        }
        for entry in entries
    ]


def covered_share(gamut: Gamut, by: Gamut) -> float:
    """The share of the volume of `gamut` that is also in the other."""
    if by is gamut:
        return 1.0
    surface = gamut.surface.reshape(-1, 3)
    least, most = surface.min(axis=0), surface.max(axis=0)
    axes = [np.arange(*ends, _LATTICE_STEP) for ends in zip(least, most, strict=True)]
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    # Shaken, or a flat side would gain or lose a whole layer.
    lattice += np.random.default_rng(0).random(lattice.shape) * _LATTICE_STEP
    inside = lattice[gamut.excess(lattice) <= 0]
    return float(np.count_nonzero(by.excess(inside) <= 0) / max(len(inside), 1))


def colorant_volume(limits: Limits) -> float:
    """The share of the used inks' unit cube that is legal. It is convex, and so its own hull.

    By inclusion and exclusion: the simplex under the total, less the parts past each ink's limit.
    The support's share of that is an estimate.
    """
    upper = limits.upper[limits.used]
    corners = np.array(list(product((0, 1), repeat=len(upper))))
    simplices = np.maximum(limits.total - corners @ upper, 0) ** len(upper) / factorial(len(upper))
    volume = float((-1.0) ** corners.sum(axis=1) @ simplices)
    return volume * (limits.support.share if limits.support else 1)


def colorant_hull_volume(device: Floats) -> float | None:
    """Return the share of the inks' unit cube within the hull of these patches.

    Return None if there are too many patches or inks to work it out.
    """
    from scipy.spatial import ConvexHull

    distinct, inks = np.unique(device, axis=0), device.shape[1]
    if len(distinct) > _MOST_HULL_PATCHES.get(inks, 0):
        return None
    if np.linalg.matrix_rank(distinct - distinct[0]) < inks:
        return 0.0
    # Joggled, as a chart has many patches in one plane.
    return round(float(ConvexHull(distinct, qhull_options="QJ").volume), 6)
