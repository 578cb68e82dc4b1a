"""The ink values that use light ink before dark, as a space of four amounts.

An amount of cyan is in values of the dark ink. Light cyan supplies it until that is at its limit,
and the dark ink adds the rest. So too for magenta, and for black with its greys, lightest first.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.separation.separator import Separator

PROCESS_INKS = ("C", "M", "Y", "K")
_DARK_OF = {"LC": "C", "LM": "M", "LLK": "K", "LK": "K"}

_RAMP = np.linspace(0, 1, 129)
_MOST_STRENGTH = 0.9


def has_light_inks(space: DeviceSpace) -> bool:
    names = {name.upper() for name in space.names or ()}
    return names >= set(PROCESS_INKS) and not names.isdisjoint(_DARK_OF)


class Paths:
    def __init__(self, separator: Separator) -> None:
        space, upper = separator.model.space, separator.limits.upper
        if not has_light_inks(space):
            raise DevicelabError(
                f"The model has the inks {space}, and light-ink separation needs C, M, Y and K "
                "with any of LC, LM, LK and LLK. For other inks, use the command `separate`."
            )
        names = [name.upper() for name in space.names or ()]
        self.separator = separator
        self._process = [names.index(ink) for ink in PROCESS_INKS]
        self._light = [names.index(ink) for ink in _DARK_OF if ink in names]
        self.lightened = [PROCESS_INKS.index(_DARK_OF[names[at]]) for at in self._light]
        darks = [self._process[at] for at in self.lightened]
        self._strengths = np.array(list(map(self._strength, self._light, darks)))
        self._supplies = self._strengths[:, None] * np.eye(4)[self.lightened]
        self.most = upper[self._process] + upper[self._light] @ self._supplies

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
        limits = self.separator.limits
        device = np.zeros((len(amounts), len(limits.upper)))
        device[:, self._light] = light = self._all_light(amounts) * self.light_share(amounts)
        dark = amounts - light @ self._supplies
        device[:, self._process] = np.where(dark > 1e-12, dark, 0)
        return limits.confined(device)

    def light_share(self, amounts: Floats) -> Floats:
        """Return how much of its light ink the total limit leaves to each row, as a column."""
        added = self._all_light(amounts) @ (1 - self._strengths)  # by using light ink for dark
        room = self.separator.limits.total - amounts.sum(axis=1)
        return np.asarray(np.clip(room / np.maximum(added, 1e-12), 0, 1)[:, None])

    def lab(self, amounts: Floats) -> Floats:
        return self.separator.predict_lab(self.device(amounts))

    def _all_light(self, amounts: Floats) -> Floats:
        left, light = amounts.copy(), []
        most = self.separator.limits.upper[self._light]
        for ink, strength, limit in zip(self.lightened, self._strengths, most, strict=True):
            light.append(np.clip(left[:, ink] / strength, 0, limit))
            left[:, ink] -= light[-1] * strength
        return np.column_stack(light)

    def _strength(self, light: int, dark: int) -> float:
        """Return how much dark ink is as dark as one part of the light ink."""
        upper, lab = self.separator.limits.upper, self.separator.predict_lab
        solids = np.diag(upper)
        if not (upper[light] and upper[dark]):
            return _MOST_STRENGTH
        darkness = np.maximum.accumulate(-lab(_RAMP[:, None] * solids[dark])[:, 0])
        like = np.interp(-lab(solids[[light]])[0, 0], darkness, _RAMP * upper[dark])
        return float(np.clip(like / upper[light], 0.02, _MOST_STRENGTH))
