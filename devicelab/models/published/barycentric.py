"""Yule-Nielsen within the barycentric subdivision of the colorant simplex (Babaei and Hersch 2016).

A primary is a set of colorants in equal shares. Its number is one less than the sum of 2^colorant.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Indices
from devicelab.models.published.calibration import SAME_INK, Built, Calibration
from devicelab.models.published.juxtaposed import (
    check_juxtaposed,
    colorant_areas,
    search_n,
    some_of,
)
from devicelab.models.published.mixing import Roots, neugebauer_primaries
from devicelab.models.published.options import Options
from devicelab.models.training import Mask

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_FIT_PATCHES = 2000
_RIDGE = 0.02  # noise against how far a primary is expected to lie from its first estimate, squared


@dataclass(frozen=True, slots=True, eq=False)
class Barycentric:
    roots: Roots
    primary_roots: Floats  # 2^colorants - 1 by bands

    def reflectance(self, ink: Floats) -> Floats:
        return self.roots.back(subsimplex_weights(ink) @ self.primary_roots)

    def arrays(self) -> dict[str, Floats]:
        return {"n": np.array(self.roots.n), "primary_roots": self.primary_roots}


@dataclass(frozen=True, slots=True, eq=False)
class Nominal:
    """Equation 1 with the nominal areas."""

    roots: Roots
    colorant_roots: Floats

    def reflectance(self, ink: Floats) -> Floats:
        return self.roots.back(colorant_areas(ink) @ self.colorant_roots)

    def arrays(self) -> dict[str, Floats]:
        return {"n": np.array(self.roots.n), "colorant_roots": self.colorant_roots}


def from_arrays(n: Floats, **arrays: Floats) -> Barycentric | Nominal:
    return (Nominal if "colorant_roots" in arrays else Barycentric)(Roots(float(n)), **arrays)


def barycentres(inks: int) -> Floats:
    """The ink values of the 2^(inks + 1) - 1 primaries, in the order of their numbers."""
    members = neugebauer_primaries(inks + 1)[1:]
    return np.asarray((members / members.sum(axis=1, keepdims=True))[:, 1:])


def subsimplex_weights(ink: Floats) -> "csr_array":
    """Return the barycentric coordinates within each patch's subsimplex, patches by primaries.

    With the areas in falling order, the ratio of volumes (equation 3) for the barycentre of the
    first k colorants comes to k times the drop from the k-th area to the next.
    """
    from scipy.sparse import csr_array

    areas = colorant_areas(ink)
    patches, colorants = areas.shape
    order = np.argsort(-areas, axis=1, kind="stable")
    drops = -np.diff(np.take_along_axis(areas, order, axis=1), append=0)
    weights, primaries = drops * np.arange(1, colorants + 1), np.cumsum(1 << order, axis=1) - 1
    starts = np.arange(patches + 1) * colorants
    return csr_array((weights.ravel(), primaries.ravel(), starts), (patches, 2**colorants - 1))


def build(data: Calibration, options: Options) -> Built:
    check_juxtaposed(data)
    numbers = _primary_numbers(data.ink)
    is_solid = np.isin(numbers, 2 ** np.arange(data.inks + 1) - 1)
    if len(set(numbers[is_solid])) <= data.inks and len(data.ink) < 2 * (data.inks + 1):
        raise data.lacks("paper and each solid, or patches enough to estimate them", "babaei")
    nominal = options.form == "nominal"
    own = is_solid if nominal else numbers >= 0
    estimate = _Estimate.of(data, np.where(own, numbers, -1))
    rows = some_of(~own & data.trusted)
    if not nominal and estimate.is_whole and len(rows):
        weights = subsimplex_weights(data.ink[rows])
        roots = search_n(data, options, rows, lambda r: r.back(weights @ estimate.primaries(r)))
    else:  # primaries estimated from these rows would fit them at any n
        rows = some_of(~is_solid & data.trusted)
        areas = colorant_areas(data.ink[rows])
        roots = search_n(data, options, rows, lambda r: r.back(areas @ estimate.colorants(r)))
    count = data.inks + 1 if nominal else 2 ** (data.inks + 1) - 1
    measured = int(estimate.is_real.sum())
    found = {"n": roots.n, "primaries": {"measured": measured, "synthesized": count - measured}}
    if nominal:
        return Built(Nominal(roots, estimate.colorants(roots)), found, own=own)
    return Built(Barycentric(roots, estimate.primaries(roots)), found, own=own)


def _primary_numbers(ink: Floats) -> Indices:
    """Return the number of the primary that each patch is, within rounding, or -1 for none."""
    areas = colorant_areas(ink)
    members = areas > areas.max(axis=1, keepdims=True) / 2
    shares = members / members.sum(axis=1, keepdims=True)
    close = (np.abs(areas - shares)[:, 1:] <= SAME_INK).all(axis=1)
    return np.where(close, members @ 2 ** np.arange(areas.shape[1]) - 1, -1)


@dataclass(frozen=True, slots=True, eq=False)
class _Estimate:
    """The measured primaries, and the rest from all patches."""

    spectra: Floats  # primaries by bands
    is_real: Mask
    ink: Floats
    bands: Floats

    @classmethod
    def of(cls, data: Calibration, numbers: Indices) -> "_Estimate":
        rows = np.flatnonzero((numbers >= 0) & data.trusted)
        count = np.bincount(numbers[rows], minlength=2 ** (data.inks + 1) - 1)
        total = np.zeros((len(count), len(data.wavelengths_nm)))
        np.add.at(total, numbers[rows], data.training.bands[rows])
        sample = data.training.sample(_FIT_PATCHES)
        return cls(total / np.maximum(count, 1)[:, None], count > 0, sample.ink, sample.bands)

    @property
    def is_whole(self) -> bool:
        return bool(self.is_real.all())

    def colorants(self, roots: Roots) -> Floats:
        """Return the roots of paper and the solids, by least squares where not measured."""
        areas = colorant_areas(self.ink)
        solids = 2 ** np.arange(areas.shape[1]) - 1
        found, real = roots.into(self.spectra[solids]), self.is_real[solids]
        if not real.all():
            rest = roots.into(self.bands) - areas[:, real] @ found[real]
            found[~real] = np.linalg.lstsq(areas[:, ~real], rest)[0]
        return found

    def primaries(self, roots: Roots) -> Floats:
        """Return the roots of all primaries, estimating those that were not measured.

        A missing one starts as the nominal form plus a term for each pair of colorants that meet in
        it, and then moves toward the patches in its subsimplexes.
        """
        found = roots.into(self.spectra)
        if self.is_whole:
            return found
        centres = colorant_areas(barycentres(self.ink.shape[1]))
        first, second = np.triu_indices(centres.shape[1], 1)
        members = centres > 1e-9
        meetings = members[:, first] * members[:, second] / members.sum(axis=1, keepdims=True)
        weights, values = subsimplex_weights(self.ink), roots.into(self.bands)
        start = centres @ self.colorants(roots)
        start += meetings @ _ridge(weights @ meetings, values - weights @ start, _RIDGE / 10)
        found[~self.is_real] = start[~self.is_real]
        touched = np.flatnonzero(~self.is_real & (weights.sum(axis=0) > 0))
        found[touched] += _ridge(weights[:, touched].toarray(), values - weights @ found, _RIDGE)
        return found


def _ridge(design: Floats, values: Floats, ridge: float) -> Floats:
    rows, columns = design.shape
    if rows < columns:
        return design.T @ np.linalg.solve(design @ design.T + ridge * np.eye(rows), values)
    return np.asarray(
        np.linalg.solve(design.T @ design + ridge * np.eye(columns), design.T @ values)
    )
