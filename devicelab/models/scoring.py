"""How well a model predicts patches that it has not seen."""

from itertools import pairwise
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, resample, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.core.everyday import GREY_CHROMA
from devicelab.core.formulas import delta_e_76, delta_e_94
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.models.model import Model, first_overfull
from devicelab.models.published.calibration import Unsuitable
from devicelab.models.published.tiles import without_tiles

_USUAL = Viewing()
_LIGHTNESS_EDGES = (0, 25, 50, 75, 100)


def score_model(model: Model, held_out: Measurements, viewing: Viewing = _USUAL) -> dict[str, Any]:
    """Score the model on held-out patches, and return the figures under their JSON keys.

    Those that need spectra are None for Lab alone. Tiles of dots are left out, as ink values do not
    describe them.
    """
    held_out = without_tiles(held_out)
    if not len(held_out):
        raise DevicelabError(f"{held_out.source} has no patches to score on. Measure some.")
    predicted = model.predict(query_for(model, f"the model {model.name}", held_out))
    nm, spectra = held_out.wavelengths_nm, held_out.spectra
    rms = index = None
    if nm is None or spectra is None or model.wavelengths_nm is None or predicted.spectra is None:
        check_lab_viewing(viewing, held_out.source if nm is None else f"The model {model.name}")
        lab, predicted_lab = held_out.lab, predicted.lab
    else:
        trial = resample(predicted.spectra, model.wavelengths_nm, nm)
        lab, predicted_lab = viewing.lab(spectra, nm), viewing.lab(trial, nm)
        rms = _summary(spectral_rms(spectra, trial))
        index = _summary(metamerism_index(spectra, trial, nm, viewing))
    errors = delta_e(lab, predicted_lab)
    band = np.searchsorted(_LIGHTNESS_EDGES[1:-1], lab[:, 0], side="right")
    return {
        **viewing_keys(viewing),
        "patches": len(held_out),
        "ciede2000": _summary(errors),
        "cie94": _summary(delta_e_94(lab, predicted_lab)),
        "cie76": _summary(delta_e_76(lab, predicted_lab)),
        "spectral_rms": rms,
        "metamerism_index": index,
        "greys": _summary(errors[np.hypot(lab[:, 1], lab[:, 2]) <= GREY_CHROMA]),
        "by_lightness": {
            f"{low}-{high}": _summary(errors[band == at])
            for at, (low, high) in enumerate(pairwise(_LIGHTNESS_EDGES))
        },
    }


def query_for(model: Model, model_title: str, patches: Measurements) -> Floats:
    """Return the patches' device values in the model's order.

    A refusal names the file and the patch.
    """
    device = patches.device_in(model.space, model_title)
    ink = model.space.ink_amounts(device)
    if model.traits.is_side_by_side and (row := first_overfull(ink)) is not None:
        raise Unsuitable(
            f"Patch {patches.ids[row]} of {patches.source} has {100 * ink[row].sum():.4g} % of "
            f"ink, but {model_title} is for inks side by side. Keep each sum within 100 %."
        )
    return device


def viewing_keys(viewing: Viewing) -> dict[str, Any]:
    return {
        "illuminant": viewing.illuminant,
        "observer": viewing.observer_degrees,
        "metamerism_illuminant": viewing.for_metamerism.illuminant,
    }


def check_lab_viewing(viewing: Viewing, owner: str) -> None:
    if viewing != _USUAL:
        raise DevicelabError(
            f"{owner} has Lab alone, which holds for {_USUAL} and not for {viewing}. "
            "Use spectra, or leave out the illuminant and the observer."
        )


def _summary(errors: Floats) -> dict[str, float] | None:
    if not len(errors):
        return None
    return {
        "patches": len(errors),
        "mean": float(errors.mean()),
        "sd": float(errors.std()),
        "median": float(np.median(errors)),
        "p95": float(np.percentile(errors, 95)),
        "max": float(errors.max()),
    }
