"""How far a fresh print and reading may lie from a prediction.

A small Gaussian process on three bands gives the shape: its variance grows away from the patches,
and its colour says how visible an error is there. The model's leave-one-out errors give the size.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, from_roots, lab_to_bands, noise_share, to_roots
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.regression import MOST_EXACT_PATCHES, inverse_factor, row_noise
from devicelab.models.settings import GENERAL_N, Hyperparameters
from devicelab.models.training import Training

MOST_ANCHORS = 1000  # a query costs their square

_USUAL_REACH = 2.0  # the 95th percentile of colour errors over their mean
_HALF_TRUST_PATCHES = 500  # with so many, their own percentile counts as much as that rule
_FLATTERY = 0.25  # patches for each tuned number: tuning has seen the held-out ones
_DARKEST_ROOT = 0.03
_STEP = 1e-3  # of a root: small enough for CIEDE2000 to grow in step with it


@dataclass(frozen=True, eq=False)
class Uncertainty:
    kernel: Kernel
    noise: Floats  # the variance of one reading of a mid grey; a scalar
    anchors: Floats  # patches by inks
    anchor_noise: Floats
    anchor_roots: Floats  # of the three cone bands
    errors: Floats  # 3 by 3: each row is an independent error of those roots, at unit variance
    floor: Floats  # CIEDE2000; a scalar
    _placed: Placed = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_placed", self.kernel.place(self.anchors))

    @cached_property
    def _whitening(self) -> Floats:
        """The inverse factor of the anchors' covariance.

        It is costly, and most uses of a model never ask for it.
        """
        return inverse_factor(self._placed, self.anchor_noise)

    @cached_property
    def _weights(self) -> Floats:
        return self._whitening.T @ (self._whitening @ self.anchor_roots)

    def de95(self, ink: Floats) -> Floats:
        roots, variance = self.posterior(ink)
        noise = self.noise * noise_share(from_roots(roots[:, 1], GENERAL_N))
        expected = np.sqrt(variance + noise) * _visibility(roots, self.errors)
        return np.asarray(np.hypot(expected, self.floor))

    def posterior(self, ink: Floats) -> tuple[Floats, Floats]:
        """The roots of the cone bands, and their variance on the scale of the kernel."""
        from scipy.linalg import blas

        placed = self.kernel.place(ink)
        covariance = placed.covariance(self._placed)
        explained = blas.dtrmm(1.0, self._whitening.T, covariance.T, trans_a=True)
        variance = placed.variance() - np.einsum("ap,ap->p", explained, explained)
        return covariance @ self._weights, np.maximum(variance, 0)

    def held_out_variance(self) -> Floats:
        """Return the variance at each anchor, as predicted from the other anchors alone."""
        whole = 1 / np.einsum("pq,pq->q", self._whitening, self._whitening)
        return np.asarray(np.maximum(whole - self.anchor_noise, 0))

    def arrays(self) -> dict[str, Floats]:
        own = {part.name: getattr(self, part.name) for part in fields(self)[1:] if part.init}
        return own | self.kernel.arrays()

    @classmethod
    def from_arrays(cls, **arrays: Floats) -> "Uncertainty":
        stored = [part.name for part in fields(Kernel) if part.name in arrays]
        kernel = Kernel.from_arrays(**{name: arrays.pop(name) for name in stored})
        count = len(arrays["anchors"])
        shapes = {"noise": (), "floor": (), "anchor_noise": (count,), "anchor_roots": (count, 3)}
        if count > MOST_ANCHORS or any(arrays[name].shape != shapes[name] for name in shapes):
            raise ValueError("impossible anchors")
        if arrays["errors"].shape != (3, 3) or not arrays["errors"].any() or arrays["noise"] <= 0:
            raise ValueError("impossible errors")
        if (arrays["anchor_noise"] <= 0).any():
            raise ValueError("anchors that cannot be factored")
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return cls(kernel, **arrays)


def calibrate(settings: Hyperparameters, training: Training, held_out: Floats) -> Uncertainty:
    """Return an uncertainty that is scaled to the model's held-out errors.

    `held_out` is the bands of each row of `training`, as the model predicts them without it.
    """
    rows = training.sampled_rows(MOST_EXACT_PATCHES)
    ink, noise = training.ink[rows], row_noise(settings, training)[rows]
    lab = bands_to_lab(np.array([training.bands[rows], held_out[rows]]), training.wavelengths_nm)
    roots, predicted = to_roots(lab_to_bands(lab), GENERAL_N)
    anchors = _most_telling(settings.kernel.place(ink), noise)
    shape = Uncertainty(
        kernel=settings.kernel,
        noise=np.array(settings.noise),
        anchors=ink[anchors],
        anchor_noise=noise[anchors],
        anchor_roots=roots[anchors],
        errors=np.eye(3),
        floor=np.zeros(()),
    )
    _, variance = shape.posterior(ink)
    variance[anchors] = shape.held_out_variance()
    deviation = np.sqrt(variance + noise)

    scaled = (roots - predicted) / deviation[:, None]
    errors = np.linalg.cholesky(scaled.T @ scaled / len(rows) + 1e-9 * np.eye(3)).T
    expected = deviation * _visibility(predicted, errors)
    # The process is never quite right about where it errs, so a part is expected everywhere.
    floor = np.median(expected)
    reach = _reach(delta_e(lab[0], lab[1]) / np.hypot(expected, floor))
    reach *= 1 + _FLATTERY * len(settings.free) / len(rows)
    return replace(shape, errors=reach * errors, floor=np.array(reach * floor))


def widened(uncertainty: Uncertainty, ink: Floats, errors: Floats) -> Uncertainty:
    """Return the uncertainty with its floor raised until it allows for these held-out errors."""
    lacking = (_USUAL_REACH * errors.mean()) ** 2 - uncertainty.de95(ink).mean() ** 2
    return replace(uncertainty, floor=np.sqrt(uncertainty.floor**2 + max(lacking, 0)))


def _reach(ratios: Floats) -> float:
    """Estimate the bound that 95 % of new ratios will stay under.

    A few ratios tell their mean, but not their tail.
    """
    trust = len(ratios) ** 2 / (len(ratios) ** 2 + _HALF_TRUST_PATCHES**2)
    reach = trust * np.quantile(ratios, 0.95) + (1 - trust) * _USUAL_REACH * ratios.mean()
    return max(float(reach), 1e-3)


def _visibility(roots: Floats, errors: Floats) -> Floats:
    """The CIEDE2000 that `errors` make at each colour."""
    size = float(np.linalg.norm(errors))
    steps = np.vstack([np.zeros(3), errors * _STEP / size])[:, None]
    lab = bands_to_lab(from_roots(np.maximum(roots, _DARKEST_ROOT) + steps, GENERAL_N), None)
    return np.asarray(np.linalg.norm(delta_e(lab[0], lab[1:]), axis=0) * size / _STEP)


def _most_telling(placed: Placed, noise: Floats) -> NDArray[np.intp]:
    """Choose patches in turn, each the one that those before it explain least."""
    from scipy.linalg import lapack

    if len(placed) <= MOST_ANCHORS:
        return np.arange(len(placed))
    covariance = placed.lower_covariance()
    np.fill_diagonal(covariance, np.diag(covariance) + noise.min())
    pivots = lapack.dpstrf(covariance.T, overwrite_a=True)[1]
    return np.asarray(pivots[:MOST_ANCHORS] - 1, dtype=np.intp)
