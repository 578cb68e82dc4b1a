"""The default model: the mean of several Gaussian processes on roots of reflectance.

No one Yule-Nielsen n suits every printer, and a kernel for each third of the spectrum sees what a
shared one cannot but is easier to overfit. Their errors differ, so their mean beats each of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models import regression
from devicelab.models.bands import from_roots, thirds, to_roots, visual_weights
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.screening import discounted
from devicelab.models.settings import GENERAL_N, Hyperparameters
from devicelab.models.training import Trained, Training
from devicelab.models.tuning import TUNING_PATCHES, seen_roots, specialize, tune
from devicelab.models.uncertainty import Uncertainty, calibrate

_WHOLE_SPECTRUM = ((3.5, 0.375), (1.5, 0.375))  # n, and the share in the mean
_THIRDS_SHARE = 1 - sum(share for _, share in _WHOLE_SPECTRUM)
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
        for name in (part.name for part in fields(Kernel)):
            arrays[name] = np.array([getattr(member.kernel, name) for member in self.members])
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
            Member(Kernel(**{name: part[at] for name, part in rest.items()}), *own)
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


def train(training: Training, start: Hyperparameters) -> Trained:
    general = tune(start, training.sample(_POLISHING_PATCHES), GENERAL_N, _POLISHING_EVALUATIONS)
    weighted = discounted(training, general)
    members, held_out = [], np.zeros_like(training.bands)
    for settings, n, share in _tuned_members(weighted, general):
        found = regression.regress(settings, weighted, n)
        members.append(Member(settings.kernel, n, share, found.weights))
        held_out += share * from_roots(found.held_out, n)
    uncertainty = calibrate(general, training, held_out)
    return Trained(CalibratedProcess(found.centres, tuple(members), uncertainty), held_out)


def _tuned_members(
    training: Training, general: Hyperparameters
) -> Iterator[tuple[Hyperparameters, float, Floats]]:
    """Yield each member's hyperparameters, n and share.

    In a large set each member is tuned on other patches.
    """
    everywhere = np.ones(training.bands.shape[1])
    if len(training) > regression.MOST_EXACT_PATCHES:  # so many leave the prior little to decide
        yield general, GENERAL_N, everywhere
        return

    def suited_to(sample: Training, values: Floats) -> Hyperparameters:
        return specialize(general, GENERAL_N, sample, values, _MEMBER_EVALUATIONS)

    for seed, (n, share) in enumerate(_WHOLE_SPECTRUM, 1):
        sample = training.sample(TUNING_PATCHES, seed)
        yield suited_to(sample, seen_roots(sample, n)), n, share * everywhere
    visibility = np.abs(visual_weights(training.wavelengths_nm)).sum(axis=1)
    sample = training.sample(TUNING_PATCHES)
    for window in thirds(training.wavelengths_nm):
        values = to_roots(sample.bands, GENERAL_N) @ (window * visibility)[:, None]
        yield suited_to(sample, values), GENERAL_N, _THIRDS_SHARE * window
