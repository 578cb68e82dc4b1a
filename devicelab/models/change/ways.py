"""The ways in which a printer changes, each a Gaussian process on the roots of reflectance.

They are drawn from the old model, so that one number can move the whole gamut: more dot gain in
cyan moves every colour along the line on which cyan moves it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.spatial.distance import cdist

from devicelab.core.arrays import Floats
from devicelab.models.bands import cone_weights, from_roots, to_roots
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.settings import GENERAL_N

# Two rival accounts of tone: dots grow as in the Neugebauer model, or device values are moved
# before the printer's own separation. Each is inferred alone, and their mean beats either.
ACCOUNTS = ("dots", "device values")

# Inks multiply band by band, which holds better in bands narrower than the cones'.
_SHARPENING = np.array([[1.25, -0.25, 0], [-0.15, 1.15, 0], [0, 0, 1]]).T
_LIFT = 0.002  # keeps the deepest colours above 0 in those bands
_NUDGE = 0.06  # of an ink value: wide enough to step over the model's fine detail
_BEND_SHARES = np.array([1, 0.5, 0.25, 0.12])
_TONE_KNOTS, _TONE_WIDTH = np.linspace(0, 1, 6), 0.2
_DARKEST_ROOT = 0.1
_NEAR = 0.5  # a length in coverage or in roots; the other kernels have 1


def broad_roots(bands: Floats, wavelengths_nm: Floats | None) -> Floats:
    """Return the roots of three broad bands, which fix a colour."""
    cones = bands if wavelengths_nm is None else bands @ cone_weights(wavelengths_nm)
    return to_roots(cones @ _SHARPENING + _LIFT, GENERAL_N)


def cones_of(roots: Floats) -> Floats:
    """Convert `broad_roots` to the bands of a model of Lab alone."""
    return np.asarray((from_roots(roots, GENERAL_N) - _LIFT) @ np.linalg.inv(_SHARPENING))


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    """Patches as the old model sees them, in broad or in narrow bands."""

    placed: list[Placed]  # by each kernel, the old model's first
    colour: Floats  # patches by broad bands
    ink: Floats  # changed inks by patches
    coverage: Floats  # the same
    touched: Floats  # for each patch: from 0, where nothing can have changed, to 1
    roots: Floats  # patches by bands
    effects: Floats  # changed inks by patches by bands: what each takes from the roots
    slopes: Floats  # the same shape: of the roots, by the ink's value


@dataclass(frozen=True, slots=True, eq=False)
class Before:
    """What is known of the printer before the change."""

    reflectance: Callable[[Floats], Floats]
    wavelengths_nm: Floats | None
    kernels: Sequence[Kernel]  # the old model's, and perhaps that of a fit to the new patches
    changed_inks: Sequence[int] | None  # None if anything may have changed

    def sites(self, ink: Floats) -> tuple[Site, Site]:
        """Describe these patches twice: in three broad bands, and in the model's own bands."""
        changed = list(range(ink.shape[1]) if self.changed_inks is None else self.changed_inks)
        own = ink.T[changed]
        more, less = np.minimum(own + _NUDGE, 1), np.maximum(own - _NUDGE, 0)
        varied = np.tile(ink, (3, len(changed), 1, 1))
        for at, column in enumerate(changed):
            varied[:, at, :, column] = np.zeros(len(ink)), more[at], less[at]
        bands = self.reflectance(np.vstack([ink, varied.reshape(-1, ink.shape[1])]))

        def parts(roots: Floats) -> tuple[Floats, Floats, Floats]:
            here = roots[: len(ink)]
            without, above, below = roots[len(ink) :].reshape(3, len(changed), *here.shape)
            return here, without - here, (above - below) / (more - less)[..., None]

        placed = [kernel.place(ink) for kernel in self.kernels]
        coverage = placed[0].coverage.T[changed]
        touched = np.ones(len(ink)) if self.changed_inks is None else 1 - (1 - coverage).prod(0)
        colour, *rest = parts(broad_roots(bands, self.wavelengths_nm))
        broad = Site(placed, colour, own, coverage, touched, colour, *rest)
        roots, effects, slopes = parts(to_roots(bands, GENERAL_N))
        return broad, replace(broad, roots=roots, effects=effects, slopes=slopes)


@dataclass(frozen=True, slots=True, eq=False)
class Way:
    """The change is the sum of the shapes, each times an unknown number."""

    shapes: Floats  # by patches by bands
    likeness: str  # over which patches the numbers are alike: a key of `likenesses`
    in_all_bands: float  # the usual deviation of a number that all bands share; 0 for none
    in_each_band: float = 0
    account: str = ""  # one of `ACCOUNTS`, if it belongs to that alone


def ways_at(site: Site) -> Iterator[Way]:
    roots, effects, touched = site.roots, site.effects, site.touched[None, :, None]
    flat = np.ones_like(roots)
    bends = chebvander(2 * site.coverage - 1, len(_BEND_SHARES) - 1) * _BEND_SHARES
    spreading = effects * (1 - site.coverage)[..., None]
    sliding = site.slopes * (site.ink * (1 - site.ink))[..., None]
    for account, gain in zip(ACCOUNTS, (spreading, sliding), strict=True):
        bent = gain[:, None] * bends.transpose(0, 2, 1)[..., None]
        yield Way(np.concatenate([*bent, bent.sum(axis=0)]), "all", 0.04, account=account)
        yield Way(gain, "inks", 0.02, account=account)
    yield Way(touched * site.slopes, "inks", 0.01, account=ACCOUNTS[1])
    yield Way(effects, "inks", 0.01)  # trapping
    yield Way(effects, "all", 0.03)  # the inks' strength
    beneath = (roots + effects) * site.coverage[..., None]
    yield Way(np.concatenate([0.4 * beneath, effects]), "all", 0, 0.02)  # their hue

    gloss = _DARKEST_ROOT / np.hypot(roots, _DARKEST_ROOT)
    yield Way(touched * np.array([roots, 0.3 * flat, gloss]), "all", 0.015, 0.01)  # the paper
    tones = np.exp(-(((roots - _TONE_KNOTS[:, None, None]) / _TONE_WIDTH) ** 2) / 2)
    yield Way(touched * tones, "all", 0.005, 0.002)
    chroma = touched * (roots - site.colour.mean(axis=1, keepdims=True))
    yield Way(chroma, "inks", 0.02, 0.01)
    yield Way(chroma, "near colours", 0.02)
    yield Way(touched * roots, "inks", 0.005, 0.002)
    yield Way(touched * roots, "near inks", 0.003)
    yield Way(touched * flat, "colours", 0.01, 0.005)
    yield Way(touched * flat, "near colours", 0.005, 0.003)
    for number in range(len(site.placed)):  # whatever a printer can be
        yield Way(touched * flat, f"kernel {number}", 0.05, 0.03)


def likenesses(ours: Site, theirs: Site) -> dict[str, Floats]:
    """Return each measure of how alike two patches are, as a matrix of our patches by theirs."""
    in_ink = cdist(ours.placed[0].coverage, theirs.placed[0].coverage)
    in_colour = cdist(ours.colour, theirs.colour)
    pairs = enumerate(zip(ours.placed, theirs.placed, strict=True))
    return {
        "all": np.ones_like(in_ink),
        "inks": _matern(in_ink),
        "near inks": _matern(in_ink / _NEAR),
        "colours": _matern(in_colour),
        "near colours": _matern(in_colour / _NEAR),
        **{f"kernel {number}": one.covariance(other) for number, (one, other) in pairs},
    }


def _matern(lengths: Floats) -> Floats:
    distance = np.sqrt(5) * lengths
    return np.asarray((1 + distance * (1 + distance / 3)) * np.exp(-distance))
