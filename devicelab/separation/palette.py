"""A printer's inks within their limits, with their colours relative to the paper."""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.media import to_absolute, to_relative
from devicelab.separation.solver.engine import Aim, Bias, Engine, Stage, predicted
from devicelab.separation.starts import Examples

WHITE = np.array([100.0, 0, 0])

_USUAL_PAPER_LAB = (95.0, 0.0, 0.0)


class Palette:
    """Mixtures are coverages, and colours are by the baked form under the light to match."""

    def __init__(self, forms: Forms, limits: Limits) -> None:
        self.forms, self.limits, self.curves = forms, limits, forms.baked.curves
        self.engine = Engine(self.curves, limits)
        self.examples = Examples(forms, limits)
        self.inks = len(limits.upper)

    @cached_property
    def paper_lab(self) -> Floats:
        """The Lab of bare paper, or of a usual paper if the model has no support there.

        Such a model guesses wildly, which would tint every picture.
        """
        bare = np.zeros((1, self.inks))
        if self.forms.model.support.lacks(bare)[0]:
            return np.array(_USUAL_PAPER_LAB)
        return np.asarray(self.forms.exact(bare).lab[0, :3])

    def lab(self, coverage: Floats) -> Floats:
        return to_relative(predicted(self.forms.colour, coverage).lab[:, :3], self.paper_lab)

    def exact_lab(self, coverage: Floats) -> Floats:
        """Return the colours by the model itself."""
        return to_relative(self.forms.exact(self.curves.ink(coverage)).lab[:, :3], self.paper_lab)

    def legal(self, coverage: Floats) -> Floats:
        return self.curves.coverage(self.limits.confined(self.curves.ink(coverage)))

    def aim(self, lab: Floats, metric: Floats) -> Aim:
        """Return an aim at relative colours, whose misses are weighed by `metric`."""
        return Aim(to_absolute(lab, self.paper_lab), lab[:, :0], metric)

    def descend(self, aim: Aim, start: Floats, bias: Bias, steps: int) -> Floats:
        stage = Stage(self.forms.coarse_colour, None, (1,), steps)
        return self.engine.descend(stage, aim, start, bias, self.engine.bounds)

    def approach(self, aim: Aim, start: Floats, steps: int, pull: float = 0.05) -> Floats:
        """Descend with no rule but to stay near the start."""
        return self.descend(aim, start, Bias(start, np.array([pull] * self.inks)), steps)
