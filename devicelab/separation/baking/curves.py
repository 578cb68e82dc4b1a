"""Coverage: an ink amount on a scale whose equal steps change that ink's ramp equally.

Every model is far simpler in coverage than in ink, so the baked form and the solver work in it.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Model, in_chunks

SEGMENTS = 512

_NODES = np.linspace(0, 1, SEGMENTS + 1)
_RAMP = np.linspace(0, 1, 161) ** 1.5  # ramps bend most in the highlights
_STRAIGHT_SHARE = 0.05  # keeps a curve rising where more ink changes nothing


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    amounts: Floats  # inks by nodes: the ink amounts at equal steps of coverage

    @classmethod
    def of(cls, model: Model, upper: Floats) -> "Curves":
        amounts = []
        for solid in np.diag(upper):
            roots = np.sqrt(in_chunks(model.predictor.reflectance, _RAMP[:, None] * solid))
            way = np.append(0, np.linalg.norm(np.diff(roots, axis=0), axis=1).cumsum())
            way += (_STRAIGHT_SHARE * way[-1] + 1e-9) * _RAMP
            amounts.append(np.interp(_NODES, way / way[-1], _RAMP) * solid.max())
        return cls(np.array(amounts))

    def coverage(self, ink: Floats) -> Floats:
        """Convert ink amounts to coverages. Inks are on the last axis of both."""
        each = [
            np.interp(ink[..., at], own, _NODES * (own[-1] > 0))
            for at, own in enumerate(self.amounts)
        ]
        return np.stack(each, axis=-1)

    def ink(self, coverage: Floats) -> Floats:
        place = np.clip(coverage, 0, 1).astype(float) * SEGMENTS
        below = np.minimum(place.astype(np.intp), SEGMENTS - 1)
        place -= below
        below += np.arange(len(self.amounts)) * (SEGMENTS + 1)
        return np.asarray(
            self.amounts.take(below) * (1 - place) + self.amounts.take(below + 1) * place
        )

    def slopes(self, coverage: Floats) -> Floats:
        """Return the slope of each ink's amount by its coverage."""
        below = np.minimum((coverage * SEGMENTS).astype(np.intp), SEGMENTS - 1)
        return np.asarray(SEGMENTS * np.diff(self.amounts)[np.arange(len(self.amounts)), below])

    def tables(self) -> Floats:
        """Return the amounts, their slopes, and their bends where they curve up.

        The shape is inks by 3 by nodes.
        """
        slopes = np.gradient(self.amounts, _NODES, axis=1)
        bends = np.maximum(np.gradient(slopes, _NODES, axis=1), 0)
        return np.stack([self.amounts, slopes, bends], axis=1)
