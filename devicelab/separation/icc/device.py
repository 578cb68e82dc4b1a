"""What a profile describes: channels, and the ways between their values and colour."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.models.names import JUXTAPOSED_MODELS
from devicelab.separation.gamut.boundary import Colours
from devicelab.separation.limits import Limits, ink_column
from devicelab.separation.separator import Separator

_NAMED_SPACES = ("CMY", "CMYK")


@dataclass(frozen=True, slots=True, eq=False)
class Device:
    """Colours are absolute Lab. Values are ink amounts, for which 0 is bare paper in RGB too."""

    limits: Limits  # of the values that the profile may ask for
    separate: Callable[[Floats], Floats]  # for colours in gamut
    exact: Colours  # of any values at all
    quick: Colours  # of those within `known`
    known: Limits

    @property
    def names(self) -> tuple[str, ...]:
        return self.limits.space.names or self.limits.space.fields

    @property
    def signature(self) -> str:
        if self.limits.space.is_rgb:
            return "RGB"
        letters = "".join(self.names).upper()
        named = letters in _NAMED_SPACES and len(letters) == len(self.names)
        return letters if named else f"{len(self.names):X}CLR"


def printer_device(separator: Separator) -> Device:
    """Its channels are the model's, or else the inks that were picked, in the order given."""
    model, picked, space = separator.model, separator.settings.inks, separator.model.space
    columns = list(range(len(space)))
    if picked is not None:
        columns = list(dict.fromkeys(ink_column(space, name) for name in picked))
    own_space = DeviceSpace(
        tuple(space.fields[at] for at in columns),
        space.names and tuple(space.names[at] for at in columns),
    )
    whole = Separator(model)

    def narrowed(limits: Limits) -> Limits:
        upper = limits.upper[columns]
        return replace(limits, space=own_space, upper=upper, total=min(limits.total, upper.sum()))

    def device_values(ink: Floats) -> Floats:
        spread = np.zeros((len(ink), len(space)))
        spread[:, columns] = ink
        return space.ink_amounts(spread)

    def exact(ink: Floats) -> Floats:
        if model.name in JUXTAPOSED_MODELS:  # they have no colour past a sum of 1
            ink = ink / np.maximum(ink.sum(axis=1, keepdims=True), 1)
        return model.predict(device_values(ink)).lab

    return Device(
        limits=narrowed(separator.limits),
        separate=lambda lab: space.ink_amounts(separator.from_lab(lab).device)[:, columns],
        exact=exact,
        quick=lambda ink: whole.predict_lab(device_values(ink)),
        known=narrowed(whole.limits),
    )
