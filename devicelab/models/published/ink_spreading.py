"""The superposition-dependent ink-spreading model (Babaei and Hersch 2016, section II-A).

Each ink has a coverage curve for each ground: paper, and every overprint of the other solids. Its
coverage in a patch is the mean of those curves, weighted by the grounds' Demichel areas. These
depend on the other coverages, so all are found together by iteration.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectral_rms
from devicelab.models.bands import visual_weights
from devicelab.models.published.calibration import Built, Calibration, spans_a_ramp
from devicelab.models.published.mixing import (
    Roots,
    demichel,
    demichel_slopes,
    neugebauer_primaries,
)
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import ANY_N, POSITIVE_N, Ramp, search_n
from devicelab.models.published.tables import Tables
from devicelab.models.training import Mask

_MOST_ITERATIONS = 100
_SETTLED = 1e-12
_LEAST_CONTRAST = 0.01  # spectral RMS; on a ground that hides the ink, its area cannot be read
_LEVELS = 21
_FIT_VALUES = 4_000_000
_FIT_PATCHES = 2000
_GAIN_DEVIATION = 0.03  # how far the coverage of a mid-tone is expected to vary with the ground


@dataclass(frozen=True, slots=True, eq=False)
class InkSpreading:
    roots: Roots
    curves: Tables  # inks by levels by grounds; grounds are numbered as primaries of the other inks
    primary_roots: Floats

    def coverage(self, ink: Floats) -> Floats:
        on_grounds = self.curves(ink)
        areas = on_grounds[..., 0].copy()
        for _ in range(_MOST_ITERATIONS):
            before = areas.copy()
            for at in range(areas.shape[1]):
                areas[:, at] = (_ground_areas(areas, at) * on_grounds[:, at]).sum(axis=1)
            if np.abs(areas - before).max(initial=0) < _SETTLED:
                break
        return areas

    def reflectance(self, ink: Floats) -> Floats:
        return self.roots.back(demichel(self.coverage(ink)) @ self.primary_roots)

    def arrays(self) -> dict[str, Floats]:
        return {
            "n": np.array(self.roots.n),
            "levels": self.curves.levels,
            "coverage": self.curves.values,
            "primary_roots": self.primary_roots,
        }

    @classmethod
    def from_arrays(
        cls, n: Floats, levels: Floats, coverage: Floats, primary_roots: Floats
    ) -> "InkSpreading":
        return cls(Roots(float(n)), Tables(levels, coverage), primary_roots)


def _ground_areas(areas: Floats, at: int) -> Floats:
    return demichel(np.delete(areas, at, axis=1))


def halftones_on_solids(inks: int, tints: Sequence[float] = (0.25, 0.5, 0.75)) -> Floats:
    """Return the ink values of each tint of each ink on each ground of other solids.

    The model also needs the Neugebauer primaries.
    """
    grounds = neugebauer_primaries(inks - 1)
    return np.vstack([np.insert(grounds, at, tint, 1) for at in range(inks) for tint in tints])


def build(data: Calibration, options: Options) -> Built:
    is_tint = (data.ink > 0) & (data.ink < data.solids)
    own = is_tint.sum(axis=1) <= 1
    levels = np.union1d(data.ink[own], np.linspace(0, 1, _LEVELS).round(6))
    grounds = 2 ** (data.inks - 1)
    data.check_size(data.inks * grounds, "curves", len(levels), "Choose the model ynsn.")
    if not is_tint.any(axis=0).all():
        raise data.lacks("halftones of each ink", "taplin")
    corners = neugebauer_primaries(data.inks) * data.solids
    may_divide = options.n == "any" or (isinstance(options.n, float) and options.n < 0)
    primaries, real = data.spectra(corners, floored=may_divide), data.measured(corners)[1]
    ramps = _ramps_on_grounds(data, is_tint & (own & data.trusted)[:, None], primaries)
    roots = Roots(_n(data, options, list(ramps.values()) if real.all() else []))

    curves, measured = np.empty((data.inks, len(levels), grounds)), np.zeros((data.inks, grounds))
    for at in range(data.inks):
        curves[at] = _curve(ramps.get((at, 0)) or data.ramps[at], roots, levels)[:, None]
    for (at, ground), ramp in ramps.items():
        curves[at, :, ground], measured[at, ground] = _curve(ramp, roots, levels), True
    model = InkSpreading(roots, Tables(levels, curves), roots.into(primaries))
    found = {
        "n": roots.n,
        "primaries": {"measured": int(real.sum()), "synthesized": int((~real).sum())},
        "curves": {"measured": len(ramps), "estimated": measured.size - len(ramps)},
    }
    return Built(
        _completed(model, data, np.count_nonzero(is_tint, axis=1) > 0, measured == 0),
        found,
        own=own,
    )


def _ramps_on_grounds(
    data: Calibration, is_own_tint: Mask, primaries: Floats
) -> dict[tuple[int, int], Ramp]:
    """Return a ramp for each ink and ground that has halftones whose area can be read."""
    ramps = {}
    places = 2 ** np.arange(data.inks)
    for at in range(data.inks):
        rows = np.flatnonzero(is_own_tint[:, at])
        rows = rows[data.ink[rows, at].argsort(kind="stable")]
        others = np.delete(data.ink[rows], at, axis=1) > 0
        ground_of, primary_of = others @ places[:-1], others @ np.delete(places, at)
        for ground, first in zip(*np.unique(ground_of, return_index=True), strict=True):
            bare, solid = primaries[primary_of[first]], primaries[primary_of[first] + places[at]]
            tints = rows[ground_of == ground]
            levels = np.concatenate([[0], data.ink[tints, at], [data.solids[at]]])
            if spans_a_ramp(levels) and spectral_rms(bare, solid) >= _LEAST_CONTRAST:
                spectra = np.vstack([bare, data.training.bands[tints], solid])
                ramps[at, int(ground)] = Ramp(levels, spectra, data.wavelengths_nm)
    return ramps


def _n(data: Calibration, options: Options, ramps: list[Ramp]) -> float:
    if isinstance(options.n, float):
        return options.n
    if options.n == "any":
        if not ramps and not data.has_ramps:
            raise data.lacks("the halftones on which a negative n is searched for", "taplin")
        return search_n(ramps or data.ramps, ANY_N)
    return search_n(ramps, POSITIVE_N) if ramps else data.stand_in.n


def _curve(ramp: Ramp, roots: Roots, levels: Floats) -> Floats:
    return np.interp(levels, ramp.levels, np.clip(ramp.areas(roots), 0, 1))


def _completed(
    model: InkSpreading, data: Calibration, has_tint: Mask, is_open: Mask
) -> InkSpreading:
    """Estimate the curves that have no halftones of their own from the scattered patches.

    Each is the ink's curve on paper with a dot gain of its own, from one linearized regression.
    """
    from scipy.sparse.linalg import lsmr

    rows = np.random.RandomState(0).permutation(np.flatnonzero(has_tint & data.trusted))
    rows = rows[: min(_FIT_PATCHES, _FIT_VALUES // is_open.size)]
    if not len(rows) or not is_open.any():
        return model
    ink, seen = data.ink[rows], visual_weights(data.wavelengths_nm)
    areas, primaries = model.coverage(ink), model.primary_roots @ seen
    misfit = model.roots.into(data.training.bands[rows]) @ seen - demichel(areas) @ primaries
    grounds = np.stack([_ground_areas(areas, at) for at in range(data.inks)], axis=1)
    by_gain = grounds * _bulge(model.curves(ink)) * is_open
    design = np.einsum("pic,pig->pcig", demichel_slopes(areas) @ primaries, by_gain)
    damping = misfit.std() / _GAIN_DEVIATION
    gains = lsmr(design.reshape(misfit.size, -1), misfit.ravel(), damp=damping)[0]
    gains = np.clip(gains, -0.25, 0.25).reshape(data.inks, 1, -1)  # more would turn a curve back
    curves = model.curves.values + gains * _bulge(model.curves.values)
    return replace(model, curves=Tables(model.curves.levels, curves))


def _bulge(area: Floats) -> Floats:
    return np.asarray(4 * area * (1 - area))
