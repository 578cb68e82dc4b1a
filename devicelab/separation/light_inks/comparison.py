"""How well a method keeps the colours of CMYK, and whether its ramps only darken."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.separation.light_inks.paths import PROCESS_INKS

RAMP_STEPS = np.linspace(0, 1, 21)  # as in Agar's training ramps


def errors_of(wanted_lab: Floats, lab: Floats) -> dict[str, float]:
    """Return the RMS of CIE76, which is Agar's figure, and the mean, p95 and max of CIEDE2000."""
    errors = delta_e(wanted_lab, lab)
    return {
        "rms_cie76": float(np.sqrt(np.square(wanted_lab - lab).sum(axis=1).mean())),
        "mean": float(errors.mean()),
        "p95": float(np.percentile(errors, 95)),
        "max": float(errors.max()),
    }


def lightness_rises(lab_of: Callable[[Floats], Floats]) -> dict[str, float]:
    """Return the most that L* rises with more ink, on the ramp of each of the 15 CMYK mixtures."""
    groups = [group for size in range(1, 5) for group in combinations(range(4), size)]
    solids = np.array([np.isin(range(4), group) for group in groups], np.float64)
    cmyk = (solids[:, None] * RAMP_STEPS[:, None]).reshape(-1, 4)
    lightness = lab_of(cmyk)[:, 0].reshape(len(groups), -1)
    rises = (lightness - np.minimum.accumulate(lightness, axis=1)).max(axis=1)
    names = ("".join(PROCESS_INKS[ink] for ink in group) for group in groups)
    return dict(zip(names, rises.tolist(), strict=True))
