"""A model with the measurements that speak for it: what most sections are about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements
from devicelab.models.model import Model
from devicelab.report.trial import Trial, own_trial
from devicelab.report.wording import css_colours, line_colours

_RAMP_STEPS = 21


@dataclass(frozen=True, eq=False)
class Subject:
    model: Model
    trial: Trial | None
    fitted: Measurements | None  # the patches behind the model, in its order, where they are known
    held_out: Measurements | None = None  # others, on which any model may be scored
    to_complete: str | None = None  # the command that adds the slow sections, if they are left out

    @cached_property
    def own_trial(self) -> Trial | None:
        return own_trial(self.model)

    @cached_property
    def suspect_ids(self) -> frozenset[str]:
        return frozenset(self.model.provenance.get("suspect_ids", ()))

    @cached_property
    def solids(self) -> Floats:
        """The most of each ink that the model covers."""
        return np.array(self.model.largest_inks or [1.0] * len(self.model.space))

    @cached_property
    def ramp_levels(self) -> Floats:
        """The amounts along each ink's ramp from paper to solid, as inks by steps."""
        return np.outer(self.solids, np.linspace(0, 1, _RAMP_STEPS))

    @cached_property
    def ramp_lab(self) -> Floats:
        """The Lab that the model predicts along each ink's ramp, as inks by steps by 3."""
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
    def line_colour_by_ink(self) -> dict[str, str]:
        return dict(zip(self.model.space.labels, self.ink_line_colours, strict=True))

    @cached_property
    def patches(self) -> Measurements | None:
        """The largest set of measurements at hand, less those that the fit did not believe."""
        if self.fitted is None:
            return self.trial.measured if self.trial else None
        rows = [row for row, name in enumerate(self.fitted.ids) if name not in self.suspect_ids]
        return self.fitted.select(rows)
