"""Every model that suits a data set, in order of its error on held-out patches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.models.fitting import Fitter
from devicelab.models.names import MODEL_NAMES
from devicelab.models.published.calibration import Unsuitable
from devicelab.models.published.tiles import has_tile
from devicelab.models.scoring import check_lab_viewing, score_model, viewing_keys

_HELD_OUT_SHARE = 0.2
_LEAST_HELD_OUT = 5


def rank_models(
    fitted: Measurements,
    held_out: Measurements,
    viewing: Viewing,
    progress: Callable[[str], None] = lambda name: None,
) -> dict[str, Any]:
    """Fit and score every model, and return the figures under the keys of `rank --json`.

    The models are in order of mean CIEDE2000.
    """
    fitter = Fitter(fitted)
    if fitted.spectra is None:
        check_lab_viewing(viewing, fitted.source)
    ranked, unsuited = [], {}
    for name in MODEL_NAMES:
        progress(name)
        try:
            model = fitter.fit(name, cross_validate=False).model
            scores = score_model(model, held_out, viewing)
        except Unsuitable as error:
            unsuited[name] = str(error)
        else:
            ranked.append({"model": name, "found": model.found, **scores})
    if not ranked:
        raise DevicelabError(next(iter(unsuited.values())))
    return {
        **viewing_keys(viewing),
        "simulated": fitted.simulated,
        "fitted_patches": len(fitted),
        "held_out_patches": ranked[0]["patches"],
        "suspects": fitter.suspect_ids,
        "models": sorted(ranked, key=lambda figures: figures["ciede2000"]["mean"]),
        "unsuited": unsuited,
    }


def split(measurements: Measurements) -> tuple[Measurements, Measurements]:
    """Split the patches into those to fit and a seeded fifth to hold out, keeping repeats together.

    Primaries, ramps and halftones on solids stay in the fit, as the published models are made of
    them. Only where there is little else are some of those halftones held out.
    """
    ink, group = Fitter(measurements).distinct_ink()
    ordinary = np.bincount(group, weights=has_tile(measurements)) == 0
    tints = ((ink > 0) & (ink < ink.max(axis=0, initial=0))).sum(axis=1)
    for least_tints in (2, 1):
        free = np.flatnonzero(ordinary & (tints >= least_tints))
        if (count := round(_HELD_OUT_SHARE * len(free))) >= _LEAST_HELD_OUT:
            held = np.isin(group, np.random.RandomState(0).permutation(free)[:count])
            fitted, held_out = (np.flatnonzero(rows).tolist() for rows in (~held, held))
            return measurements.select(fitted), measurements.select(held_out)
    raise DevicelabError(
        f"{measurements.source} has {len(free)} different halftones, too few to hold some out. "
        "Measure more, or give some patches the ROLE verify."
    )
