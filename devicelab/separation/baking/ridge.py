"""The ridge along an RGB driver's greys, which is too narrow for a polynomial to follow."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.gaussian_process import GaussianProcess
from devicelab.models.kernel import off_grey
from devicelab.models.model import Model
from devicelab.separation.baking.curves import Curves

TONES = 65  # evenly spaced; the ridge's height runs straight between them


@dataclass(frozen=True, slots=True, eq=False)
class Ridge:
    """A height for each tone, which falls off as exp(-(narrowness x the distance from grey)^2)."""

    curves: Curves
    narrowness: float

    @classmethod
    def of(cls, model: Model, curves: Curves) -> "Ridge | None":
        if not isinstance(model.predictor, GaussianProcess):
            return None
        amplitude, narrowness, _ = model.predictor.members[0].kernel.grey
        return cls(curves, float(narrowness)) if amplitude else None

    def values(self, coverage: Floats) -> Floats:
        """Return the share of each tone's height at these coverages, tones by patches."""
        ink = self.curves.ink(coverage)
        away = np.abs(ink.mean(axis=1) * (TONES - 1) - np.arange(TONES)[:, None])
        nearness = np.exp(-(np.minimum(self.narrowness * off_grey(ink), 6) ** 2))
        return np.asarray(np.maximum(1 - away, 0) * nearness)

    def scattered(self, each: int, random: np.random.RandomState) -> Floats:
        """Draw ink values on and beside the ridge, `each` for every tone."""
        count, inks = each * TONES, len(self.curves.amounts)
        aside = random.uniform(0, 1.5, (count, 1)) * random.standard_normal((count, inks))
        return np.clip(np.linspace(0, 1, count)[:, None] + aside / self.narrowness, 0, 1)
