"""The ink values that a separation may use, and rounding that keeps to them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.models.model import Model
from devicelab.models.support import Support
from devicelab.separation.settings import THESIS_STEP, SeparationSettings

_HAIR = 1e-12  # keeps a sum within its limit in whatever order it is added
_STEP_SLACK = 1e-7  # a limit of 0.29 is 28.999999999999996 hundredths


@dataclass(frozen=True, slots=True, eq=False)
class Limits:
    """The limits of a separation, in ink amounts, for which 0 is bare paper in RGB too."""

    space: DeviceSpace
    upper: Floats  # of each ink; 0 for one that is left out
    total: float  # never above the sum of `upper`
    support: Support | None = None  # None where it cuts nothing off

    @property
    def used(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.upper > 0)

    def confined(self, ink: Floats) -> Floats:
        """Clip ink amounts, draw them into the support, and then scale them down to the total."""
        ink = np.clip(ink, 0, self.upper)
        if self.support:
            ink = self.support.drawn_in(ink, self.upper)
        if self.total < self.upper.sum():
            most = self.total - _HAIR
            ink *= (most / np.maximum(ink @ np.ones(len(self.upper)), most))[..., None]
        return ink

    def rounded(self, device: Floats, steps: int) -> NDArray[np.int32]:
        """Round to the nearest whole numbers from 0 to `steps` that pass no limit.

        Channels are on the last axis.
        """
        exact = self.space.ink_amounts(device).reshape(-1, len(self.upper)) * steps
        whole = np.clip(np.rint(exact), 0, np.floor(self.upper * steps + _STEP_SLACK))
        most = np.floor(self.total * steps + _STEP_SLACK)
        over = np.flatnonzero(whole @ np.ones(len(self.upper)) > most)
        if len(over):
            legal = np.minimum(self.confined(exact[over] / steps) * steps, whole[over])
            down = np.floor(legal)
            spare = most - down.sum(axis=1, keepdims=True)
            rank = np.argsort(np.argsort(down - legal, axis=1, kind="stable"), axis=1)
            whole[over] = down + ((rank < spare) & (legal > down))
        counts = whole.astype(np.int32).reshape(device.shape)
        return steps - counts if self.space.is_rgb else counts


def is_juxtaposed(model: Model) -> bool:
    """Return whether the model's inks lie side by side, so that they and the paper sum to 1."""
    halftone = model.recipe and model.recipe.halftone
    return model.traits.is_side_by_side or halftone == "juxtaposed"


def own_limits(model: Model) -> Limits:
    """The model's limits, within the most ink that it has seen. They leave its support aside."""
    upper = np.ones(len(model.space))
    if model.largest_inks is not None:
        upper = np.minimum(upper, model.largest_inks)
    totals = [model.largest_total_ink, 1.0 if is_juxtaposed(model) else None]
    if model.recipe is not None:
        upper = np.minimum(upper, model.recipe.limit_of_each)
        totals.append(model.recipe.total_limit)
    total = min(float(each) for each in [*totals, upper.sum()] if each is not None)
    return Limits(model.space, upper, total)


def limits_for(model: Model, settings: SeparationSettings) -> Limits:
    """The user's limits, which can only tighten the model's own, and the model's support."""
    support = model.support if model.support.is_partial else None
    limits = replace(tightened(own_limits(model), settings), support=support)
    if support and support.lacks(limits.confined(0 * limits.upper)):
        raise DevicelabError(
            "These limits leave none of the ink values that the model has patches for. "
            "Raise them, or use more inks."
        )
    return limits


def tightened(own: Limits, settings: SeparationSettings) -> Limits:
    space = own.space
    if space.is_rgb and (settings.total_limit is not None or settings.ink_limits or settings.inks):
        raise DevicelabError(
            "The model is for RGB device values, behind which the printer's driver chooses the "
            f"inks. Leave out the ink limits and {option('inks')}."
        )
    upper = own.upper.copy()
    for name, limit in settings.ink_limits:
        at = ink_column(space, name) if name else slice(None)
        upper[at] = np.minimum(upper[at], limit)
    if settings.inks is not None:
        kept = [ink_column(space, name) for name in settings.inks]
        upper[np.setdiff1d(np.arange(len(space)), kept)] = 0
    total = min(own.total, np.inf if settings.total_limit is None else settings.total_limit)
    upper = np.minimum(upper, total)
    if not (upper > 0).any():
        raise DevicelabError("These limits leave no ink to print with. Raise one of them.")
    return Limits(space, upper, min(total, float(upper.sum())))


def step_for(model: Model, settings: SeparationSettings) -> float:
    """Return how far multistage may move an ink to match the colour.

    That is as far as it takes, unless the user says or the model is of the plan after Taplin.
    """
    if settings.step is not None:
        return settings.step
    return THESIS_STEP if model.provenance.get("plan") == "taplin" else 1.0


def ink_column(space: DeviceSpace, name: str) -> int:
    numbers = [str(place + 1) for place in range(len(space))]
    for spellings in (space.names or (), space.fields, numbers):
        known = [each.upper() for each in spellings]
        if name.strip().upper() in known:
            return known.index(name.strip().upper())
    raise DevicelabError(f"The model has no ink {name!r}. Choose from {space}.")
