"""From measurements to a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.core.printing import PrintRecipe
from devicelab.models import gaussian_process
from devicelab.models.bands import bands_to_lab, lab_to_bands
from devicelab.models.model import Model
from devicelab.models.names import DEFAULT_MODEL
from devicelab.models.training import Training


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    model: Model
    loo_lab: Floats  # each row as predicted without it and without its repeats
    loo_errors: Floats  # CIEDE2000 of each row against that
    suspects: tuple[int, ...]  # rows, counted from 0, that the model was fitted without


def fit_model(
    measurements: Measurements,
    name: str = DEFAULT_MODEL,
    *,
    recipe: PrintRecipe | None = None,
    provenance: Mapping[str, Any] | None = None,
) -> Fit:
    space, nm = measurements.space, measurements.wavelengths_nm
    assert space is not None and measurements.device is not None
    ink = space.ink_amounts(measurements.device)
    bands = lab_to_bands(measurements.lab) if measurements.spectra is None else measurements.spectra
    distinct, group, count = np.unique(ink, axis=0, return_inverse=True, return_counts=True)
    total = np.zeros((len(distinct), bands.shape[1]))
    np.add.at(total, group, bands)
    training = Training(distinct, total / count[:, None], count * 1.0, nm)
    trained = gaussian_process.train(training, name == "ynsn")
    loo_lab = bands_to_lab(trained.held_out, nm)[group]
    errors = delta_e(loo_lab, measurements.lab)
    record = {"sources": [measurements.source], "patch_ids": list(measurements.ids)}
    model = Model(
        name,
        space,
        nm,
        recipe,
        measurements.conditions,
        measurements.simulated,
        None if space.is_rgb else float(ink.sum(axis=1).max()),
        {**record, **(provenance or {})},
        trained.predictor,
    )
    suspects = np.flatnonzero(errors > max(3, 10 * np.median(errors)))
    return Fit(model, loo_lab, errors, tuple(map(int, suspects)))
