"""What a profile describes: channels, and the ways between their values and colour."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_fields import ink_name
from devicelab.models.model import Model
from devicelab.separation.gamut.boundary import Colours
from devicelab.separation.limits import Limits, ink_column
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings

_NAMED_SPACES = ("CMY", "CMYK")
_SLOPE_STEP, _MOST_OVERFILL = 0.1, 0.6


@dataclass(frozen=True, slots=True, eq=False)
class Device:
    """The device that a profile describes.

    Colours are absolute Lab. Values are ink amounts, for which 0 is bare paper in RGB too.
    """

    limits: Limits  # of the values that the profile may ask for
    values: Callable[[Floats], Floats]  # its own, for the model's ink amounts
    exact: Colours  # of any values at all
    quick: Colours  # of those within `known`
    known: Limits

    @property
    def names(self) -> tuple[str, ...]:
        return self.limits.space.labels

    @property
    def counts_light(self) -> bool:
        """Whether the largest value of a channel is bare paper."""
        return self.signature in ("RGB", "GRAY")

    @property
    def signature(self) -> str:
        if self.limits.space.is_rgb:
            return "RGB"
        if len(self.names) == 1:
            return "GRAY"
        letters = "".join(map(ink_name, self.names)).upper()
        named = letters in _NAMED_SPACES and len(letters) == len(self.names)
        return letters if named else f"{len(self.names):X}CLR"


def table_separator(model: Model, settings: SeparationSettings) -> Separator:
    """Return a separator for up to a million nodes.

    It bakes a costly model, which would itself take minutes over so many.
    """
    return Separator(model, settings, exact=False if model.traits.is_costly else None)


def printer_device(separator: Separator, names: tuple[str, ...] | None = None) -> Device:
    """Return the device that a profile describes. `names` replace the model's channel names."""
    model, space = separator.model, separator.model.space
    columns = _channels(space, separator.settings.inks, keeps_order=names is not None)
    if names is not None:
        _check_names(names, space, len(columns))
    own_space = DeviceSpace(
        tuple(space.fields[at] for at in columns),
        names or (space.names and tuple(space.names[at] for at in columns)),
    )
    whole = (
        separator
        if separator.settings == SeparationSettings()
        else table_separator(model, SeparationSettings())
    )

    def narrowed(limits: Limits) -> Limits:
        upper = limits.upper[columns]
        support = limits.support and replace(
            limits.support, normals=limits.support.normals[:, columns]
        )
        return Limits(own_space, upper, min(limits.total, upper.sum()), support)

    def device_values(ink: Floats) -> Floats:
        spread = np.zeros((len(ink), len(space)))
        spread[:, columns] = ink
        return space.ink_amounts(spread)

    device = Device(
        limits=narrowed(separator.limits),
        values=lambda ink: ink[:, columns],
        exact=lambda ink: model.predict(device_values(ink)).lab,
        quick=lambda ink: whole.predict_lab(device_values(ink)),
        known=narrowed(whole.limits),
    )
    if not model.traits.is_side_by_side:
        return device
    anything = Limits(own_space, np.ones(len(columns)), len(columns))
    return replace(
        device, exact=_overfilling(device.exact), quick=_overfilling(device.quick), known=anything
    )


def _overfilling(colours: Colours) -> Colours:
    """Extend `colours` past a sum of 1, where inks side by side have none but a table has nodes.

    Those nodes carry on the slope at that sum, or the cells that it cuts would come out too light.
    """

    def continued(ink: Floats) -> Floats:
        total = ink.sum(axis=1, keepdims=True)
        full = ink / np.maximum(total, 1)
        lab, over = colours(full), total[:, 0] > 1
        if over.any():
            slope = (lab[over] - colours(full[over] * (1 - _SLOPE_STEP))) / _SLOPE_STEP
            lab[over] += slope * _MOST_OVERFILL * np.tanh((total[over] - 1) / _MOST_OVERFILL)
        return lab

    return continued


def _channels(
    space: DeviceSpace, picked: tuple[str, ...] | None, *, keeps_order: bool
) -> list[int]:
    """Return the model's column for each channel of the profile.

    Process inks alone take the order that every program knows.
    """
    own = sorted(name.upper() for name in space.names or ())
    if picked is None and not keeps_order:
        picked = next((tuple(named) for named in _NAMED_SPACES if sorted(named) == own), None)
    if picked is None:
        return list(range(len(space)))
    return list(dict.fromkeys(ink_column(space, name) for name in picked))


def _check_names(names: tuple[str, ...], space: DeviceSpace, channels: int) -> None:
    if space.is_rgb:
        raise DevicelabError(
            f"The model is for RGB, which has no inks. Leave out {option('ink_names')}."
        )
    if not all(names) or not len(names) == len({name.upper() for name in names}) == channels:
        raise DevicelabError(
            f"The profile has {channels} channels. Give {option('ink_names')} a different name "
            "for each."
        )
