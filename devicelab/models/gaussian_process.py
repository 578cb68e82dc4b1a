"""The default model: the mean of several Gaussian processes on roots of reflectance.

Two serve the whole spectrum, one with a short local term and one with a long one. A kernel for
each third of the spectrum sees what a shared one cannot, but is easier to overfit. Their errors
differ, so their mean beats each of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models import regression
from devicelab.models.bands import from_roots, thirds, to_roots, visual_weights
from devicelab.models.grey_balance import with_imagined_greys
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.screening import discounted
from devicelab.models.settings import GENERAL_N, Hyperparameters
from devicelab.models.training import Trained, Training
from devicelab.models.tuning import specialize, tune, tuning_sample
from devicelab.models.uncertainty import Uncertainty, calibrate

_THIRDS_SHARE = 0.25  # of the mean
_BROAD_SHARE = 0.5  # of the rest
_BROAD_EVALUATIONS = 30
_MEMBER_EVALUATIONS = 10
_POLISHING_PATCHES = 1000  # only so many lie close enough to tell noise from fine detail
_POLISHING_EVALUATIONS = 15
_UNCERTAINTY = "de95_"  # begins the names of its arrays


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    kernel: Kernel
    n: float
    share: Floats  # of each band in the mean
    weights: Floats  # centres by bands


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    centres: Floats  # patches by inks
    members: tuple[Member, ...]
    _placed: list[Placed] = field(init=False, default_factory=list, repr=False)

    def __post_init__(self) -> None:
        self._placed.extend(member.kernel.place(self.centres) for member in self.members)

    def reflectance(self, ink: Floats) -> Floats:
        total = np.zeros((len(ink), len(self.members[0].share)))
        for member, centres in zip(self.members, self._placed, strict=True):
            roots = member.kernel.place(ink).covariance(centres) @ member.weights
            total += member.share * from_roots(roots, member.n)
        return total

    def jacobian(self, ink: Floats) -> Floats:
        """The derivative of `reflectance`: patches by bands by inks."""
        total = np.zeros((len(ink), len(self.members[0].share), ink.shape[1]))
        for member, centres in zip(self.members, self._placed, strict=True):
            roots, slopes = member.kernel.with_slopes(ink, centres, member.weights)
            by_root = member.share * member.n * from_roots(roots, member.n - 1)
            total += by_root[..., None] * slopes
        return total

    def arrays(self) -> dict[str, Floats]:
        """Return the arrays that define the prediction.

        All but the centres have one entry for each member on their first axis.
        """
        arrays = {"centres": self.centres}
        for name in ("n", "share", "weights"):
            arrays[name] = np.array([getattr(member, name) for member in self.members])
        kernels = [member.kernel.arrays() for member in self.members]
        for name in kernels[0]:
            arrays[name] = np.array([kernel[name] for kernel in kernels])
        return arrays

    @staticmethod
    def from_arrays(
        centres: Floats, n: Floats, share: Floats, weights: Floats, **rest: Floats
    ) -> "GaussianProcess":
        if (n <= 1).any() or (share < 0).any():
            raise ValueError("an impossible n or share")
        doubt = {
            name.removeprefix(_UNCERTAINTY): rest.pop(name)
            for name in list(rest)
            if name.startswith(_UNCERTAINTY)
        }
        members = tuple(
            Member(Kernel.from_arrays(**{name: part[at] for name, part in rest.items()}), *own)
            for at, own in enumerate(zip(n, share, weights, strict=True))
        )
        if not doubt:
            return GaussianProcess(centres, members)
        if doubt["anchors"].shape[1:] != centres.shape[1:]:
            raise ValueError("anchors of other inks")
        return CalibratedProcess(centres, members, Uncertainty.from_arrays(**doubt))


@dataclass(frozen=True, eq=False)
class CalibratedProcess(GaussianProcess):
    uncertainty: Uncertainty

    def de95(self, ink: Floats) -> Floats:
        """The CIEDE2000 within which a fresh print and reading falls 95 % of the time."""
        return self.uncertainty.de95(ink)

    def arrays(self) -> dict[str, Floats]:
        doubt = self.uncertainty.arrays()
        return super().arrays() | {_UNCERTAINTY + name: doubt[name] for name in doubt}


def train(training: Training, start: Hyperparameters, *, is_rgb: bool = False) -> Trained:
    sample = tuning_sample(training, _POLISHING_PATCHES)
    general = tune(start, sample, GENERAL_N, _POLISHING_EVALUATIONS)
    weighted = discounted(training, general)
    steadied = with_imagined_greys(weighted, general) if is_rgb else weighted
    members, held_out = [], np.zeros_like(training.bands)
    for settings, share in _tuned_members(weighted, general):
        found = regression.regress(settings, steadied, GENERAL_N)
        members.append(Member(settings.kernel, GENERAL_N, share, found.weights))
        # The imagined greys lean on every row, so no row is held out from them.
        alone = found if steadied is weighted else regression.regress(settings, weighted, GENERAL_N)
        held_out += share * from_roots(alone.held_out, GENERAL_N)
    uncertainty = calibrate(general, training, held_out)
    return Trained(CalibratedProcess(found.centres, tuple(members), uncertainty), held_out)


def _tuned_members(
    training: Training, general: Hyperparameters
) -> Iterator[tuple[Hyperparameters, Floats]]:
    """Yield each member's hyperparameters, and its share of each band."""
    everywhere = np.ones(training.bands.shape[1])
    if len(training) > regression.MOST_EXACT_PATCHES:  # so many leave the prior little to decide
        yield general, everywhere
        return
    sample = tuning_sample(training)
    broad = tune(general.broadened(), sample, GENERAL_N, _BROAD_EVALUATIONS)
    yield general, (1 - _BROAD_SHARE) * (1 - _THIRDS_SHARE) * everywhere
    yield broad, _BROAD_SHARE * (1 - _THIRDS_SHARE) * everywhere
    visibility = np.abs(visual_weights(training.wavelengths_nm)).sum(axis=1)
    for window in thirds(training.wavelengths_nm):
        values = to_roots(sample.bands, GENERAL_N) @ (window * visibility)[:, None]
        own = specialize(general, GENERAL_N, sample, values, _MEMBER_EVALUATIONS)
        yield own, _THIRDS_SHARE * window
