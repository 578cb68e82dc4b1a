"""A kernel and a noise level as one vector of free numbers, with a weak prior on it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.coverage import curves_from_slopes, slope_gradient
from devicelab.models.kernel import Kernel


class Belief(NamedTuple):
    usual: float
    deviation: float
    lowest: float
    highest: float
    between_inks: float | None = None  # one ink's deviation from their mean; None if all share it
    size: int = 1  # how many numbers, for each ink or for all


GENERAL_N = 2.0  # the root of reflectance for which one set of settings serves all bands
GREY_CHANNELS = 3  # equal values of so many channels make a grey

_CURVE_STEPS = 7
_CURVE_STIFFNESS = 1.0
_LOG_ORDERS = np.log(np.arange(1, 11))  # of the ripple's terms
_STEP_PLACES = np.linspace(-1, 1, _CURVE_STEPS)

BELIEFS = {
    "fade": Belief(0.5, 0.3, -1, 0.99, np.inf),
    "log spread": Belief(-1.5, 1.5, -6, 0.5, 0.7),
    "log ripple": Belief(-3.5, 1.5, -9, -0.5, 0.7),  # of the first term
    "fall": Belief(2.0, 2.0, 0.5, 6, 1.0),  # the power by which later terms fall
    "tilt": Belief(0.0, 1.0, -3, 3, 0.5),
    "log sharpness": Belief(0.8, 1.5, -3, 4, 0.7),
    "dimming": Belief(0.6, 1.0, 0, 4, 0.5),
    "log slopes": Belief(0.0, 1.5, -5, 5, 1.0, _CURVE_STEPS),  # of the coverage curve
    # The spacing is the coverage curve, made steeper toward the solid and toward both ends.
    "solid detail": Belief(0.0, 1.0, -3, 3, 0.5),
    "end detail": Belief(0.0, 1.0, -3, 3, 0.5),
    "log crowding": Belief(-0.5, 1.0, -5, 3),
    "log crease": Belief(-1.5, 1.5, -5, 3),
    "log local": Belief(-3.0, 1.0, -8, 0),
    "log noise": Belief(-10.0, 2.0, -16, -2),  # of the variance
    "log grey": Belief(-5.0, 1.0, -10, -1),
    "log grey narrowness": Belief(3.0, 0.5, 1.5, 4),
    "log grey sharpness": Belief(2.5, 0.5, 0.5, 4),
}
# A second account of a printer, which a few patches cannot tell from the first: the local term is
# long and strong, has no crease, and takes over much of the mixing.
BROAD_BELIEFS = {
    "log sharpness": Belief(-0.5, 1.5, -3, 4, 0.7),
    "dimming": Belief(1.2, 1.0, 0, 4, 0.5),
    "log crowding": Belief(-1.0, 1.0, -5, 3),
    "log crease": Belief(-12.0, 1.0, -12, -12),
    "log local": Belief(0.0, 1.0, 0, 0),
}
_GREY = ("log grey", "log grey narrowness", "log grey sharpness")
_OF_A_DRIVER = (*_GREY, "log crease")


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    inks: int
    free: Floats
    neugebauer: bool = False  # if so, there is no ripple, no local term and no grey term
    broad: bool = False  # if so, `BROAD_BELIEFS` hold

    @classmethod
    def usual(cls, inks: int) -> "Hyperparameters":
        return cls(inks, np.array([belief.usual for belief in _beliefs(inks, broad=False)]))

    @property
    def expected(self) -> Floats:
        """The mean of the prior."""
        return np.array([belief.usual for belief in _beliefs(self.inks, self.broad)])

    def broadened(self) -> "Hyperparameters":
        """Return a start for tuning under the broad beliefs."""
        free = self.free.copy()
        for name, belief in BROAD_BELIEFS.items():
            free[_places(self.inks).get(name, slice(0))] = belief.usual
        return replace(self, free=free, broad=True)

    @property
    def bounds(self) -> Floats:
        return np.array(
            [(belief.lowest, belief.highest) for belief in _beliefs(self.inks, self.broad)]
        )

    @property
    def prior_precision(self) -> Floats:
        """The precision matrix of the prior.

        It holds that values stay near their usual ones, inks resemble each other, and curves are
        smooth.
        """
        precision = np.diag([belief.deviation**-2 for belief in _beliefs(self.inks, self.broad)])
        unlike = np.eye(self.inks) - 1 / self.inks
        for name, own in _places(self.inks).items():
            if between_inks := BELIEFS[name].between_inks:
                precision[own, own] += np.kron(unlike, np.eye(BELIEFS[name].size)) / between_inks**2
        bends, own = np.diff(np.eye(_CURVE_STEPS), n=2, axis=0), _places(self.inks)["log slopes"]
        precision[own, own] += np.kron(np.eye(self.inks), _CURVE_STIFFNESS * bends.T @ bends)
        return precision

    @property
    def noise(self) -> float:
        """The variance of one reading, on the scale of the kernel."""
        return float(np.exp(self.free[_places(self.inks)["log noise"]][0]))

    @cached_property
    def kernel(self) -> Kernel:
        free = {name: self.free[own] for name, own in _places(self.inks).items()}
        slopes = free["log slopes"].reshape(self.inks, -1)
        detail = np.outer(free["solid detail"], _STEP_PLACES)
        detail += np.outer(free["end detail"], _STEP_PLACES**2)
        kernel = Kernel(
            curves=curves_from_slopes(slopes),
            fade=free["fade"],
            spread=np.exp(free["log spread"]),
            ripple=np.exp(free["log ripple"][:, None] - np.outer(free["fall"], _LOG_ORDERS)),
            tilt=free["tilt"],
            spacing=curves_from_slopes(slopes + detail),
            sharpness=np.exp(free["log sharpness"]),
            crowding=np.exp(free["log crowding"][0]),
            crease=np.exp(free.get("log crease", [-np.inf])[0]),
            local=np.exp(free["log local"][0]),
            dimming=free["dimming"],
            grey=np.exp([free.get(name, [-np.inf])[0] for name in _GREY]),
        )
        if not self.neugebauer:
            return kernel
        return replace(kernel, ripple=0 * kernel.ripple, local=0 * kernel.local, grey=np.zeros(3))

    def gradient(self, by_kernel: Kernel, by_noise: float) -> Floats:
        """Carry gradients by `kernel` and `noise` back to `free`."""
        kernel = self.kernel
        by_log_ripple = by_kernel.ripple * kernel.ripple
        by_detail = slope_gradient(kernel.spacing, by_kernel.spacing)
        by_name = {
            "fade": by_kernel.fade,
            "log spread": by_kernel.spread * kernel.spread,
            "log ripple": by_log_ripple.sum(axis=1),
            "fall": -by_log_ripple @ _LOG_ORDERS,
            "tilt": by_kernel.tilt,
            "log sharpness": by_kernel.sharpness * kernel.sharpness,
            "dimming": by_kernel.dimming,
            "log slopes": slope_gradient(kernel.curves, by_kernel.curves) + by_detail,
            "solid detail": by_detail @ _STEP_PLACES,
            "end detail": by_detail @ _STEP_PLACES**2,
            "log crowding": by_kernel.crowding * kernel.crowding,
            "log crease": by_kernel.crease * kernel.crease,
            "log local": by_kernel.local * kernel.local,
            "log noise": by_noise * self.noise,
            **dict(zip(_GREY, by_kernel.grey * kernel.grey, strict=True)),
        }
        return np.concatenate([np.ravel(by_name[name]) for name in _places(self.inks)])


@cache
def _places(inks: int) -> dict[str, slice]:
    """Return where each belief's numbers lie in the vector, ink by ink."""
    places, start = {}, 0
    for name, belief in BELIEFS.items():
        if name not in _OF_A_DRIVER or inks == GREY_CHANNELS:
            places[name] = slice(start, start + belief.size * (inks if belief.between_inks else 1))
            start = places[name].stop
    return places


def _beliefs(inks: int, broad: bool) -> list[Belief]:
    """Return the belief about each number of the vector."""
    held = BELIEFS | BROAD_BELIEFS if broad else BELIEFS
    return [held[name] for name, own in _places(inks).items() for _ in range(own.start, own.stop)]
