"""Measured patches beside a model's predictions for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, resample
from devicelab.core.differences import summarize_differences
from devicelab.core.measurements import Measurements
from devicelab.models.bands import bands_to_lab
from devicelab.models.model import Indices, Model
from devicelab.models.scoring import query_for
from devicelab.models.training import Mask
from devicelab.report.wording import inks_text

MOST_POINTS = 400  # in one plot

_WORST_SHOWN = 20
_INK_DECIMALS = 3  # files round their values
_FEWEST_NEW_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Trial:
    measured: Measurements  # its device values are in the model's order
    lab: Floats
    spectra: Floats | None  # on the measured bands; None unless both sides have spectra
    method: str  # completes "200 patches ..."
    de95: Floats | None = None
    is_independent: bool = True  # whether the predictions were made without these patches
    is_everyday: bool = False  # whether they were chosen as a sample of everyday colours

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
        figures = summarize_differences(self.measured, self.lab, self.spectra)
        return figures | {"everyday": self.is_everyday}

    @cached_property
    def ranked(self) -> Indices:
        """The rows in order of their errors, best first."""
        return np.argsort(self.errors, kind="stable")

    @cached_property
    def shown(self) -> Indices:
        """As many rows as a plot can hold: the others in even steps, and then all of the worst."""
        others, worst = self.ranked[:-_WORST_SHOWN], self.ranked[-_WORST_SHOWN:]
        return np.append(others[spread(len(others), MOST_POINTS - _WORST_SHOWN)], worst)

    def inks_of(self, row: int) -> str:
        space, device = self.measured.space, self.measured.device
        assert space is not None and device is not None
        return inks_text(space, device[row])


def spread(count: int, most: int) -> Indices:
    """Return up to `most` indices in even steps, with the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def own_patches(model: Model) -> Measurements | None:
    """Return the patches that the model's file carries, if it has any."""
    if (evidence := model.evidence) is None:
        return None
    nm = model.wavelengths_nm
    return Measurements(
        source="the model",
        ids=evidence.ids,
        space=model.space,
        device=evidence.device,
        wavelengths_nm=nm,
        spectra=None if nm is None else evidence.bands,
        stated_lab=bands_to_lab(evidence.bands, None) if nm is None else None,
        conditions=model.conditions,
        simulated=model.simulated,
    )


def own_trial(model: Model) -> Trial | None:
    """The model's own patches, each as it was predicted without that patch."""
    evidence, patches = model.evidence, own_patches(model)
    if evidence is None or patches is None or evidence.method is None:
        return None
    rows = np.flatnonzero(np.isfinite(evidence.held_out).all(axis=1))
    if not len(rows):
        return None
    bands, nm = evidence.held_out[rows], model.wavelengths_nm
    method = f"of its own, held out of the fit in turn ({evidence.method})"
    spectra = None if nm is None else bands
    return Trial(patches.select(rows.tolist()), bands_to_lab(bands, nm), spectra, method)


def trial_against(model: Model, file: Measurements) -> Trial:
    """Try the model on the file's patches that are new to it, or on all if next to none is new."""
    name = Path(file.source).name
    new = np.flatnonzero(~_were_fitted(model, file))
    if len(new) < _FEWEST_NEW_SHARE * len(file):
        trial = Trial.of(model, file, f"of {name}, whose ink values it was fitted to")
        return replace(trial, is_independent=False)
    others = f" (its other {len(file) - len(new)} were fitted)" * (len(new) < len(file))
    return Trial.of(model, file.select(new.tolist()), f"of {name} that the fit never saw{others}")


def _were_fitted(model: Model, file: Measurements) -> Mask:
    """Mark the file's patches that the model was fitted to.

    They are known by ink values where the model still has those, and else by the names of file and
    patch.
    """
    assert file.device is not None
    centres = model.predictor.arrays().get("centres")
    known = [model.evidence.device] if model.evidence else []
    known += [] if centres is None else [model.space.ink_amounts(centres)]
    seen = {tuple(row) for values in known for row in values.round(_INK_DECIMALS).tolist()}
    sources = {Path(source).name for source in model.provenance.get("sources", ())}
    names = set(model.provenance.get("patch_ids", ()) if Path(file.source).name in sources else ())
    rows = zip(file.ids, file.device.round(_INK_DECIMALS).tolist(), strict=True)
    return np.array([name in names or tuple(values) in seen for name, values in rows])
