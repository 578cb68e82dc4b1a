"""A kernel and a noise level as one vector of free numbers, with a weak prior on it."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.coverage import curves_from_slopes, slope_gradient
from devicelab.models.kernel import Kernel


class _Belief(NamedTuple):
    usual: float
    deviation: float
    lowest: float
    highest: float
    between_inks: float = np.inf  # the deviation of one ink from the mean of all


GENERAL_N = 2.0  # the root of reflectance for which one set of settings serves all bands

_CURVE_STEPS = 7
_CURVE_STIFFNESS = 1.0
_LOG_ORDERS = np.log(np.arange(1, 11))  # of the ripple's terms

_FOR_EACH_INK = (
    _Belief(0.5, 0.3, -1, 0.99),  # fade
    _Belief(-1.5, 1.5, -6, 0.5, 0.7),  # log spread
    _Belief(-3.5, 1.5, -9, -0.5, 0.7),  # log of the first ripple
    _Belief(2.0, 2.0, 0.5, 6, 1.0),  # the power by which later ripples fall
    _Belief(0.8, 1.5, -3, 4, 0.7),  # log sharpness
    _Belief(0.4, 1.0, 0, 3, 0.5),  # dimming
    *[_Belief(0.0, 1.5, -5, 5, 1.0)] * _CURVE_STEPS,  # log slopes of the coverage curve
)
_FOR_ALL = (
    _Belief(-4.0, 1.0, -8, 0),  # log local
    _Belief(-10.0, 2.0, -16, -2),  # log noise variance
)
_FIRST_SLOPE = len(_FOR_EACH_INK) - _CURVE_STEPS


@dataclass(frozen=True, slots=True, eq=False)
class Hyperparameters:
    free: Floats
    neugebauer: bool = False  # if so, there is no ripple and no local term

    @classmethod
    def usual(cls, inks: int) -> "Hyperparameters":
        return cls(np.array([belief.usual for belief in _beliefs(inks)]))

    @property
    def inks(self) -> int:
        return len(self.free) // len(_FOR_EACH_INK)

    @property
    def bounds(self) -> Floats:
        return np.array([(belief.lowest, belief.highest) for belief in _beliefs(self.inks)])

    @property
    def prior_precision(self) -> Floats:
        return _prior_precision(self.inks)

    @property
    def noise(self) -> float:
        """The variance of one reading, on the scale of the kernel."""
        return float(np.exp(self.free[-1]))

    @property
    def kernel(self) -> Kernel:
        rows = self.free[: -len(_FOR_ALL)].reshape(self.inks, -1)
        fade, log_spread, log_ripple, fall, log_sharpness, dimming = rows[:, :_FIRST_SLOPE].T
        log_local, _ = self.free[-len(_FOR_ALL) :]
        kernel = Kernel(
            curves=curves_from_slopes(rows[:, _FIRST_SLOPE:]),
            fade=fade,
            spread=np.exp(log_spread),
            ripple=np.exp(log_ripple[:, None] - fall[:, None] * _LOG_ORDERS),
            sharpness=np.exp(log_sharpness),
            local=np.exp(log_local),
            dimming=dimming,
        )
        if self.neugebauer:
            return replace(kernel, ripple=0 * kernel.ripple, local=0 * kernel.local)
        return kernel

    def gradient(self, by_kernel: Kernel, by_noise: float) -> Floats:
        """Carry gradients by `kernel` and `noise` back to `free`."""
        kernel = self.kernel
        by_log_ripple = by_kernel.ripple * kernel.ripple
        rows = np.column_stack(
            [
                by_kernel.fade,
                by_kernel.spread * kernel.spread,
                by_log_ripple.sum(axis=1),
                -by_log_ripple @ _LOG_ORDERS,
                by_kernel.sharpness * kernel.sharpness,
                by_kernel.dimming,
                slope_gradient(kernel.curves, by_kernel.curves),
            ]
        )
        rest = [by_kernel.local * kernel.local, by_noise * self.noise]
        return np.append(rows, np.array(rest))


def _beliefs(inks: int) -> tuple[_Belief, ...]:
    return _FOR_EACH_INK * inks + _FOR_ALL


@cache
def _prior_precision(inks: int) -> Floats:
    """Return the precision matrix of the prior.

    It holds that values stay near their usual ones, inks resemble each other, and curves are
    smooth.
    """
    precision = np.diag([belief.deviation**-2 for belief in _beliefs(inks)])
    likeness = np.diag([belief.between_inks**-2 for belief in _FOR_EACH_INK])
    bends = np.diff(np.eye(len(_FOR_EACH_INK))[_FIRST_SLOPE:], n=2, axis=0)
    of_inks = precision[: -len(_FOR_ALL), : -len(_FOR_ALL)]
    of_inks += np.kron(np.eye(inks) - 1 / inks, likeness)
    of_inks += np.kron(np.eye(inks), _CURVE_STIFFNESS * bends.T @ bends)
    return precision
