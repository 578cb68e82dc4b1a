"""The default model: the mean of several Gaussian processes on roots of reflectance.

No one Yule-Nielsen n suits every printer, and a kernel for each third of the spectrum sees what a
shared one cannot but is easier to overfit. Their errors differ, so their mean beats each of them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import from_roots, thirds, to_roots, visual_weights
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.regression import regress
from devicelab.models.settings import Settings
from devicelab.models.training import Trained, Training
from devicelab.models.tuning import TUNING_PATCHES, specialize, tune

_WHOLE_SPECTRUM = ((3.0, 1 / 3), (1.5, 1 / 3))  # n, and the share in the mean
_THIRDS_N = 2.5
_THIRDS_SHARE = 1 - sum(share for _, share in _WHOLE_SPECTRUM)
_WHOLE_EVALUATIONS = 35
_THIRD_EVALUATIONS = 15


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    kernel: Kernel
    n: float
    share: Floats  # of each band in the mean
    weights: Floats  # centres by bands


@dataclass(frozen=True, slots=True, eq=False)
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

    def arrays(self) -> dict[str, Floats]:
        """All but the centres have one entry a member on their first axis."""
        arrays = {"centres": self.centres}
        for name in ("n", "share", "weights"):
            arrays[name] = np.array([getattr(member, name) for member in self.members])
        for name in (part.name for part in fields(Kernel)):
            arrays[name] = np.array([getattr(member.kernel, name) for member in self.members])
        return arrays

    @classmethod
    def from_arrays(
        cls, centres: Floats, n: Floats, share: Floats, weights: Floats, **kernels: Floats
    ) -> "GaussianProcess":
        if (n <= 0).any() or (share < 0).any():
            raise ValueError("an impossible n or share")
        members = (
            Member(Kernel(**{name: part[at] for name, part in kernels.items()}), *own)
            for at, own in enumerate(zip(n, share, weights, strict=True))
        )
        return cls(centres, tuple(members))


def train(training: Training, start: Settings) -> Trained:
    members, held_out = [], np.zeros_like(training.bands)
    for settings, n, share in _tuned_members(training, start):
        found = regress(settings, training, n)
        members.append(Member(settings.kernel, n, share, found.weights))
        held_out += share * from_roots(found.held_out, n)
    return Trained(GaussianProcess(found.centres, tuple(members)), held_out)


def _tuned_members(training: Training, start: Settings) -> Iterator[tuple[Settings, float, Floats]]:
    """Settings, n and share. In a large set each member is tuned on other patches."""
    for seed, (n, share) in enumerate(_WHOLE_SPECTRUM, 1):
        settings = tune(start, training.sample(TUNING_PATCHES, seed), n, _WHOLE_EVALUATIONS)
        yield settings, n, np.full(training.bands.shape[1], share)
    visibility = np.abs(visual_weights(training.wavelengths_nm)).sum(axis=1)
    sample = training.sample(TUNING_PATCHES)
    for window in thirds(training.wavelengths_nm):
        values = to_roots(sample.bands, _THIRDS_N) @ (window * visibility)
        settings = specialize(start, sample, values, _THIRD_EVALUATIONS)
        yield settings, _THIRDS_N, _THIRDS_SHARE * window
