"""Baking: least squares on the model's own predictions, with more terms until they agree."""

import hashlib
import inspect
from functools import partial
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cache import cached, forget_oldest, keep
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, lab_to_bands
from devicelab.models.model import Model, in_chunks
from devicelab.separation.baking.baked import Baked, Bands
from devicelab.separation.baking.curves import Curves
from devicelab.separation.baking.ridge import Ridge
from devicelab.separation.baking.terms import Terms
from devicelab.separation.limits import Limits, own_limits
from devicelab.separation.tiles import in_tiles

_TERM_COUNTS = (160, 400, 1000)
_COSTLY_TERM_COUNTS = (*_TERM_COUNTS, 2400)  # cheap models are better asked themselves
_COARSE_CONE_TERMS, _COARSE_SPECTRAL_TERMS = 1000, 400
_PATCHES_A_TERM = 5
_PATCHES_A_TONE = 10
_TEST_PATCHES = 500
_GOAL_MEAN, _GOAL_LARGEST = 0.05, 0.45
_COMPONENTS = (6, 12, 18, 24)  # the solver takes six at a time
_ROOT_RMS_LEFT = 4e-4
_PAPER_REPEATS = 300  # bare paper must need no ink
_DAMPING = 1e-4
_TILE_PATCHES = 1024
_STORED_MODELS = 64


def baked(model: Model) -> Baked:
    """Return the baked form of the model, from the cache if this very code has baked it before."""
    limits, here = own_limits(model), Path(__file__)
    digest = hashlib.sha256(repr((model.name, limits.upper.tolist(), limits.total)).encode())
    # Predictions stand for the model's code, and arrays for the places where none is made.
    probe = limits.confined(np.linspace(0, 1, 9)[:, None] * limits.upper)
    arrays = [model.predict(model.space.ink_amounts(probe)).lab.round(6)]
    for array in [*arrays, *model.predictor.arrays().values()]:
        digest.update(np.ascontiguousarray(array).tobytes())
    for part in (baked, Baked, Curves, Ridge, Terms):
        digest.update(Path(inspect.getfile(part)).read_bytes())
    name = f"baked-{digest.hexdigest()[:16]}"
    content = cached(here, name, digest.digest())
    if content is None:
        content = _bake(model, limits).to_bytes()
        keep(here, name, digest.digest(), content)
        forget_oldest(here, "baked-*", _STORED_MODELS)
    return Baked.from_bytes(content)


def _bake(model: Model, limits: Limits) -> Baked:
    random = np.random.RandomState(0)
    curves, nm = Curves.of(model, limits.upper), model.wavelengths_nm
    uniform = random.random_sample((_TEST_PATCHES // 2, len(limits.upper))) * limits.upper
    tests = np.vstack([limits.confined(uniform), scattered(len(uniform), curves, limits, random)])
    ink = np.zeros((1, len(limits.upper)))
    if ridge := Ridge.of(model, curves):
        tests = np.vstack([tests, limits.confined(ridge.scattered(1, random))])
        ink = np.vstack([ink, limits.confined(ridge.scattered(_PATCHES_A_TONE, random))])
    test_lab, on_ridge = bands_to_lab(_predicted(model, tests), nm), len(ink) - 1
    bands = _predicted(model, ink)
    for count in _COSTLY_TERM_COUNTS if model.traits.is_costly else _TERM_COUNTS:
        more = scattered(_PATCHES_A_TERM * count + on_ridge - len(ink), curves, limits, random)
        ink, bands = np.vstack([ink, more]), np.vstack([bands, _predicted(model, more)])
        terms = Terms.simplest(count, limits.upper > 0, ridge)
        cones, spectral = _fit(terms, curves.coverage(ink), bands, nm)
        values = terms.values(curves.coverage(tests))
        by_cones = delta_e(test_lab, bands_to_lab(cones.reflectance(values), None))
        by_bands = delta_e(test_lab, bands_to_lab(spectral.reflectance(values), nm))
        errors = max(by_cones, by_bands, key=np.mean)
        if errors.mean() <= _GOAL_MEAN and errors.max() <= _GOAL_LARGEST:
            break
    return Baked(curves, terms, cones, spectral, float(errors.mean()), float(errors.max()))


def _predicted(model: Model, ink: Floats) -> Floats:
    predict = partial(in_chunks, model.predictor.reflectance)
    return np.vstack(list(in_tiles(predict, ink, _TILE_PATCHES // 4)))


def scattered(count: int, curves: Curves, limits: Limits, random: np.random.RandomState) -> Floats:
    """Draw legal ink values, many of them light, with few inks, or at a limit."""
    shape = (count, len(limits.upper))
    coverage = random.uniform(-0.08, 1.08, shape)
    solid = random.random_sample(shape) < 0.6 * random.random_sample((count, 1)) ** 6
    coverage[solid] = 1
    coverage *= random.random_sample(shape) > 0.7 * random.random_sample((count, 1)) ** 2
    faint = random.random_sample(shape) < 1.6 * random.random_sample((count, 1)) - 0.7
    coverage[faint] *= 0.3
    coverage *= np.minimum(10 * random.random_sample((count, 1)), 1)
    return limits.confined(curves.ink(coverage))


def _fit(terms: Terms, coverage: Floats, bands: Floats, nm: Floats | None) -> tuple[Bands, Bands]:
    """Fit the baked forms of the cone bands and of the spectra. The first patch is bare paper."""
    from scipy.linalg import cholesky, solve_triangular

    cones, roots = np.cbrt(lab_to_bands(bands_to_lab(bands, nm))), np.cbrt(bands)
    basis = _components(roots - roots[0])
    wanted = np.hstack([cones - cones[0], (roots - roots[0]) @ basis.T])

    def products(patches: Floats) -> tuple[Floats, Floats]:
        values = terms.values(patches[:, : coverage.shape[1]])
        return values @ values.T, values @ patches[:, coverage.shape[1] :]

    paper = terms.values(coverage[:1])
    normal = _PAPER_REPEATS * paper @ paper.T + _DAMPING * np.eye(len(terms))
    right = np.zeros((len(terms), wanted.shape[1]))
    for square, side in in_tiles(products, np.hstack([coverage, wanted]), _TILE_PATCHES):
        normal += square
        right += side
    factor = cholesky(normal.T, overwrite_a=True, check_finite=False)
    half_solved = solve_triangular(factor, right, trans="T")

    def weights(polynomial_terms: int) -> Floats:
        count = terms.tones + polynomial_terms
        return np.asarray(solve_triangular(factor[:count, :count], half_solved[:count]))

    fine = weights(len(terms.degrees))
    return (
        Bands(cones[0], np.eye(3), fine[:, :3], weights(_COARSE_CONE_TERMS)[:, :3]),
        Bands(roots[0], basis, fine[:, 3:], weights(_COARSE_SPECTRAL_TERMS)[:, 3:]),
    )


def _components(roots: Floats) -> Floats:
    """Return the fewest principal components that leave little of the roots unexplained."""
    variances, vectors = np.linalg.eigh(roots.T @ roots / roots.size)
    enough = (k for k in _COMPONENTS if variances[::-1][k:].sum() <= _ROOT_RMS_LEFT**2)
    return np.asarray(vectors.T[::-1][: next(enough, _COMPONENTS[-1])])
