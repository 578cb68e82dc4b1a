"""A model with the measurements that speak for it: what most sections are about."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, resample
from devicelab.core.differences import summarize_differences
from devicelab.core.measurements import Measurements
from devicelab.models.model import Indices, Model
from devicelab.models.scoring import query_for
from devicelab.report.wording import css_colours, inks_text, line_colours

_MOST_POINTS = 400
_RAMP_STEPS = 21


@dataclass(frozen=True, eq=False)
class Trial:
    """Measured patches beside the predictions for them."""

    measured: Measurements  # its device values are in the model's order
    lab: Floats
    spectra: Floats | None  # on the measured bands; None unless both sides have spectra
    method: str  # completes "patches that ..."
    de95: Floats | None = None
    is_independent: bool = True  # whether the predictions were made without these patches

    @classmethod
    def of(cls, model: Model, measured: Measurements, method: str) -> "Trial":
        predicted = model.predict(query_for(model, "the model", measured))
        nm, spectra = measured.wavelengths_nm, None
        if predicted.spectra is not None and model.wavelengths_nm is not None and nm is not None:
            spectra = resample(predicted.spectra, model.wavelengths_nm, nm)
        return cls(measured, predicted.lab, spectra, method, predicted.de95)

    @cached_property
    def errors(self) -> Floats:
        return delta_e(self.measured.lab, self.lab)

    @cached_property
    def figures(self) -> dict[str, Any]:
        return summarize_differences(self.measured, self.lab, self.spectra)

    @cached_property
    def ranked(self) -> Indices:
        """Best first."""
        return np.argsort(self.errors, kind="stable")

    @cached_property
    def shown(self) -> Indices:
        """As many as a plot can hold, from the best to the worst in even steps."""
        return self.ranked[spread(len(self.ranked), _MOST_POINTS)]

    def inks_of(self, row: int) -> str:
        space, device = self.measured.space, self.measured.device
        assert space is not None and device is not None
        return inks_text(space, device[row])


@dataclass(frozen=True, eq=False)
class Subject:
    model: Model
    trial: Trial | None
    fitted: Measurements | None  # the patches behind the model, in its order, where they are known
    held_out: Measurements | None = None  # others, on which any model may be scored
    to_complete: str | None = None  # the command that adds the slow sections, if they are left out

    @cached_property
    def solids(self) -> Floats:
        """The most of each ink that the model covers."""
        return np.array(self.model.largest_inks or [1.0] * len(self.model.space))

    @cached_property
    def ramp_levels(self) -> Floats:
        """Inks by steps, from paper to solid."""
        return np.outer(self.solids, np.linspace(0, 1, _RAMP_STEPS))

    @cached_property
    def ramp_lab(self) -> Floats:
        """Inks by steps by Lab, as the model has them."""
        inks = len(self.solids)
        amounts = self.ramp_levels[..., None] * np.eye(inks)[:, None]
        device = self.model.space.ink_amounts(amounts.reshape(-1, inks))
        return self.model.predict(device).lab.reshape(inks, _RAMP_STEPS, 3)

    @property
    def solid_colours(self) -> list[str]:
        return css_colours(self.ramp_lab[:, -1])

    @property
    def ink_line_colours(self) -> list[str]:
        return line_colours(self.ramp_lab[:, -1])

    @property
    def patches(self) -> Measurements | None:
        """The largest set of measurements at hand."""
        return self.fitted or (self.trial.measured if self.trial else None)


def spread(count: int, most: int) -> Indices:
    """Places in even steps, with the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
