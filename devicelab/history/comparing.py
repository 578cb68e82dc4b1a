"""How far two models of a lab are from each other."""

from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.records import RunSettings
from devicelab.models.model import Model
from devicelab.plans.plan import legal_inks
from targets.patches import random_legal

_COMPARED_INK_VALUES = 1000


def model_differences(one: Model, other: Model, settings: RunSettings) -> tuple[Floats, Floats]:
    """Return random legal device values, and the difference between the two models at each.

    The values are the same on every call.
    """
    inks = random_legal(legal_inks(settings), _COMPARED_INK_VALUES, np.random.default_rng(0))
    device = settings.space.ink_amounts(inks)
    return device, delta_e(one.predict(device).lab, other.predict(device).lab)


def summary_of(differences: Floats) -> dict[str, Any]:
    return {
        "patches": len(differences),
        "mean": float(differences.mean()),
        "p95": float(np.percentile(differences, 95)),
        "max": float(differences.max()),
    }
