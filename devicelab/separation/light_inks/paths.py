"""The ink values that use light ink before dark, as a space of four amounts.

An amount of cyan is in values of the dark ink. Light cyan supplies it until that is at its limit,
and the dark ink adds the rest. So too for magenta; yellow and black are themselves.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.separation.separator import Separator

PROCESS_INKS = ("C", "M", "Y", "K")
LIGHT_INKS = ("LC", "LM")

_RAMP = np.linspace(0, 1, 129)
_MOST_STRENGTH = 0.9


def has_light_inks(space: DeviceSpace) -> bool:
    names = {name.upper() for name in space.names or ()}
    return names >= set(PROCESS_INKS) and not names.isdisjoint(LIGHT_INKS)


class Paths:
    def __init__(self, separator: Separator) -> None:
        space, upper = separator.model.space, separator.limits.upper
        if not has_light_inks(space):
            raise DevicelabError(
                f"The model has the inks {space}, and light-ink separation needs C, M, Y and K "
                "with LC, LM or both. For other inks, use the command `separate`."
            )
        names = [name.upper() for name in space.names or ()]
        self.separator = separator
        self._process = [names.index(ink) for ink in PROCESS_INKS]
        self._lightened = [at for at, ink in enumerate(LIGHT_INKS) if ink in names]
        self._light = [names.index(LIGHT_INKS[at]) for at in self._lightened]
        self._dark = [self._process[at] for at in self._lightened]
        self._strengths = np.array(list(map(self._strength, self._light, self._dark)))
        self.most = upper[self._process].copy()
        self.most[self._lightened] += self._strengths * upper[self._light]

    def plain(self, cmyk: Floats) -> Floats:
        """Return device values for this CMYK with no light ink, brought within the limits."""
        device = np.zeros((len(cmyk), len(self.separator.limits.upper)))
        device[:, self._process] = cmyk
        return self.separator.limits.confined(device)

    def within_limits(self, cmyk: Floats) -> Floats:
        return self.plain(cmyk)[:, self._process]

    def device(self, amounts: Floats) -> Floats:
        """Convert amounts to device values of light and dark inks.

        Past the total limit, which Agar's press lacks, light ink gives way to dark.
        """
        limits, strengths = self.separator.limits, self._strengths
        device = np.zeros((len(amounts), len(limits.upper)))
        device[:, self._process] = amounts
        light = self._all_light(amounts) * self.light_share(amounts)
        device[:, self._light] = light
        dark = amounts[:, self._lightened] - light * strengths
        device[:, self._dark] = np.where(dark > 1e-12, dark, 0)
        return limits.confined(device)

    def light_share(self, amounts: Floats) -> Floats:
        """Return how much of its light ink the total limit leaves to each row, as a column."""
        added = self._all_light(amounts) @ (1 - self._strengths)  # by using light ink for dark
        room = self.separator.limits.total - amounts.sum(axis=1)
        return np.asarray(np.clip(room / np.maximum(added, 1e-12), 0, 1)[:, None])

    def lab(self, amounts: Floats) -> Floats:
        return self.separator.predict_lab(self.device(amounts))

    def _all_light(self, amounts: Floats) -> Floats:
        most = self.separator.limits.upper[self._light]
        return np.asarray(np.minimum(amounts[:, self._lightened] / self._strengths, most))

    def _strength(self, light: int, dark: int) -> float:
        """Return how much dark ink is as dark as one part of the light ink."""
        upper, lab = self.separator.limits.upper, self.separator.predict_lab
        solids = np.diag(upper)
        if not (upper[light] and upper[dark]):
            return _MOST_STRENGTH
        darkness = np.maximum.accumulate(-lab(_RAMP[:, None] * solids[dark])[:, 0])
        like = np.interp(-lab(solids[[light]])[0, 0], darkness, _RAMP * upper[dark])
        return float(np.clip(like / upper[light], 0.02, _MOST_STRENGTH))
