"""Patches that are further from a model than its own uncertainty allows."""

from collections.abc import Sequence

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch
from devicelab.models.model import Model


def disagreeing(model: Model, measured: Sequence[MeasuredPatch]) -> dict[str, float]:
    """Return, by name, the errors of the patches that are further from the model than they may be.

    The patches are taken to be ones that the model was not fitted to.
    """
    if not measured:
        return {}
    predicted = model.predict(np.array([each.patch.device for each in measured]))
    errors = delta_e(predicted.lab, np.array([each.lab for each in measured]))
    assert predicted.de95 is not None
    # A model of a coarse grid can be too sure of itself, and then all patches miss.
    overreach = max(1.0, float(np.median(errors / predicted.de95)) / thresholds.USUAL_SHARE_OF_DE95)
    limits = overreach * np.maximum(
        thresholds.LEAST_SUSPECT_DE, thresholds.SUSPECT_TIMES_DE95 * predicted.de95
    )
    rows = np.flatnonzero(errors > limits).tolist()
    return {measured[row].patch.name: float(errors[row]) for row in rows}
