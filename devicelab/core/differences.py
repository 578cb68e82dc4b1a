"""How far predictions are from measurements."""

from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e, spectral_rms
from devicelab.core.everyday import kinds_among
from devicelab.core.measurements import Measurements


def summarize_differences(
    measured: Measurements, lab: Floats, spectra: Floats | None
) -> dict[str, Any]:
    """Return the figures of a verification, under their JSON keys."""
    rms = None
    if spectra is not None and measured.spectra is not None:
        rms = spectral_rms(measured.spectra, spectra)
    errors = delta_e(measured.lab, lab)
    kinds = {kind: _spread(errors[own]) for kind, own in kinds_among(measured.lab).items()}
    return error_figures(errors, rms) | {"kinds": kinds}


def error_figures(errors: Floats, rms: Floats | None) -> dict[str, Any]:
    """Return summary figures from each patch's CIEDE2000 and spectral RMS."""
    return {
        **(_spread(errors) or {}),
        "spectral_rms": None if rms is None else float(rms.mean()),
        "spectral_rms_max": None if rms is None else float(rms.max()),
        "metric": DIFFERENCE_NAME,
    }


def _spread(errors: Floats) -> dict[str, float] | None:
    if not len(errors):
        return None
    return {
        "patches": len(errors),
        "mean": float(errors.mean()),
        "p95": float(np.percentile(errors, 95)),
        "max": float(errors.max()),
    }
