"""In place of gamut mapping, for a printer with too few inks or patches to surround its greys."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.gamut.boundary import Colours
from devicelab.separation.gamut.media import to_absolute, to_relative

_STEPS = 33
_PROBES = 20 * np.array([[0, 1, 0], [0, 0, 1], [0, -1, 0], [0, 0, -1]])
_LEAST_TINT = 3.0  # in CIELAB: a printer that follows the probes less has its tones alone


@dataclass(frozen=True, eq=False)
class ToneScale:
    """A stand-in for `GamutMapping` that fits the lightness and leaves the rest to a separator."""

    nearest: Colours  # from absolute Lab to the nearest that can be printed
    paper_lab: Floats

    def __call__(self, lab: Floats) -> Floats:
        tones, tints = self._tones, lab[:, 1:].T
        lightness = tones[0, 0] + lab[:, 0] / 100 * (tones[-1, 0] - tones[0, 0])
        if self._has_one_tint:  # any other would only disturb the tones
            tints = np.array([np.interp(lightness, tones[:, 0], tones[:, axis]) for axis in (1, 2)])
        return to_absolute(np.column_stack([lightness, *tints]), self.paper_lab)

    @property
    def black(self) -> Floats:
        """The darkest tone, relative to the paper."""
        return np.asarray(self._tones[0])

    @cached_property
    def _tones(self) -> Floats:
        """The tones nearest to grey, from the darkest to the lightest, relative to the paper."""
        found = self.nearest(np.linspace(0, self.paper_lab, _STEPS))
        return to_relative(found[found[:, 0].argsort()], self.paper_lab)

    @cached_property
    def _has_one_tint(self) -> bool:
        tones = self._tones
        middle = np.array([(tones[0, 0] + tones[-1, 0]) / 2, 0, 0])
        found = self.nearest(to_absolute(middle + _PROBES, self.paper_lab))
        lightness, *tints = to_relative(found, self.paper_lab).T
        own = [np.interp(lightness, tones[:, 0], tones[:, axis]) for axis in (1, 2)]
        return bool(np.hypot(*np.subtract(tints, own)).max() < _LEAST_TINT)
