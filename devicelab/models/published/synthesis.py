"""Spectra for primaries that were not printed (Chen, Berns and Taplin 2004)."""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.models.published.calibration import Calibration, Unsuitable
from devicelab.models.published.grid import Grid
from devicelab.models.published.kubelka_munk import KubelkaMunk
from devicelab.models.published.mixing import Absorption, Roots, demichel
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import coverage_tables, search_n
from devicelab.models.published.tables import Tables

_REGRESSION_PATCHES = 6000
_MOST_PRODUCTS = 1e12  # about a minute
_BLOCK_VALUES = 4_000_000
_RIDGE = 1e-12  # of the normal equations' trace: it settles only what the patches leave open


def grid_spectra(
    data: Calibration, grid: Grid, options: Options, roots: Roots | None = None
) -> tuple[Floats, dict[str, int]]:
    """Return every primary's spectrum, and how many were measured and synthesized.

    A model that does not mix roots passes no `roots`, and the synthesis finds an n of its own.
    """
    ink = grid.patches()
    spectra, real = data.measured(ink)
    wanted = ~real | (options.synthesize == "all")
    if wanted.any():
        if options.synthesis != "km":
            _check_regression(data, int(wanted.sum()))
        floored = roots is None or roots.n < 0
        roots = roots or Roots(search_n(data.ramps))
        synthesize = _by_kubelka_munk if options.synthesis == "km" else _by_regression
        estimates = roots.back(synthesize(data, ink[wanted], roots))
        spectra[wanted] = data.plausible(estimates, floored=floored)
    return spectra, {"measured": int((~wanted).sum()), "synthesized": int(wanted.sum())}


def _check_regression(data: Calibration, wanted: int) -> None:
    each = min(len(data.ink), _REGRESSION_PATCHES) * 3**data.inks + 8**data.inks
    if wanted * each > _MOST_PRODUCTS:
        raise Unsuitable(
            f"The model {data.name} would need {wanted:,} primaries by weighted regression for "
            f"{data.source}, and the limit is {int(_MOST_PRODUCTS / each):,}. "
            f"Use fewer nodes, or {option('set', 'synthesis=km')}."
        )
    if len(data.ink) < 2**data.inks:
        raise data.lacks(f"primaries, and the {2**data.inks} patches to regress them from", "chen")


def _by_kubelka_munk(data: Calibration, ink: Floats, roots: Roots) -> Floats:
    """Synthesize roots by K/S for the unprinted overprints of solids, and then by Yule-Nielsen.

    The paper proposes this as future work.
    """
    corners = Grid.of_solids(data.solids).patches()
    spectra, real = data.measured(corners)
    plain = data.spectra(np.vstack([np.zeros(data.inks), np.diag(data.solids)]))
    mixer = KubelkaMunk.of(Absorption.on(plain[0]), Tables.nominal(data.solids), plain)
    spectra[~real] = mixer.reflectance(corners[~real])
    coverage = coverage_tables(data.ramps, roots)(ink)
    return _mixed(coverage, roots.into(spectra))


def _mixed(coverage: Floats, primaries: Floats) -> Floats:
    blocks = np.array_split(coverage, len(coverage) * len(primaries) // _BLOCK_VALUES + 1)
    return np.vstack([demichel(block) @ primaries for block in blocks])


def _by_regression(data: Calibration, ink: Floats, roots: Roots) -> Floats:
    """Synthesize roots by regression on the patches.

    What the patches leave open is filled in as if the inks' reflectances multiplied.
    """
    tables = coverage_tables(data.ramps, roots)
    paper = np.maximum(roots.into(data.ramps[0].spectra[0]), 1e-6)
    prior = paper[None]
    for ramp in data.ramps:
        prior = np.vstack([prior, prior * roots.into(ramp.spectra[-1]) / paper])
    sample = data.training.sample(_REGRESSION_PATCHES)
    known, wanted = tables(sample.ink), tables(ink)
    misfit = roots.into(sample.bands) - _mixed(known, prior)
    return _mixed(wanted, prior) + weighted_regression(known, misfit, wanted)


def weighted_regression(known: Floats, values: Floats, wanted: Floats) -> Floats:
    """Estimate values at the `wanted` coverages from those at the `known` ones (equations 7 to 9).

    Each gets Neugebauer primaries of its own, with patches weighted by 1 / squared distance. A
    patch at the very place is left out, as its weight would be infinite.
    """
    areas = demichel(known)
    primaries = areas.shape[1]
    # The product of two Demichel areas has one of three factors for each ink, so the normal
    # equations have only 3^inks different entries.
    ternary = np.zeros(1, dtype=np.intp)
    for at in range(known.shape[1]):
        ternary = np.concatenate([ternary, ternary + 3**at])
    entry = ternary[:, None] + ternary
    parts = np.array_split(np.arange(len(known)), len(known) * entry.max() // _BLOCK_VALUES + 1)
    step = max(_BLOCK_VALUES // max(len(known), primaries**2), 1)
    found = []
    for block in np.split(wanted, range(step, len(wanted), step)):
        squared = (block**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * block @ known.T
        weights = np.where(squared > 1e-12, squared, np.inf) ** -2  # w acts on both sides of (8)
        normal = np.sum([weights[:, rows] @ _area_products(known[rows]) for rows in parts], 0)
        normal = normal[:, entry]
        normal += _RIDGE * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(primaries)
        dual = np.linalg.solve(normal, demichel(block)[..., None])[..., 0]
        found.append((dual @ areas.T * weights) @ values)
    return np.vstack(found)


def _area_products(coverage: Floats) -> Floats:
    products = np.ones((1, len(coverage)))
    for a in coverage.T:
        products = np.vstack([products * (1 - a) ** 2, products * (a * (1 - a)), products * a**2])
    return products.T
