"""A changed printer as a default model again, so that a chain of updates costs no more than one."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, lab_to_bands, to_roots
from devicelab.models.gaussian_process import CalibratedProcess, train
from devicelab.models.model import Model, in_chunks
from devicelab.models.settings import GENERAL_N, Hyperparameters
from devicelab.models.training import Training
from devicelab.models.uncertainty import widened
from targets import patches

_LEAST_CENTRES = 800  # enough to follow a change closely between them
_TINTS = 6
_USUAL_ERROR = 1.0  # CIEDE2000, of a model that does not say
_MOST_CENTRES = 2500
_SLACK = 1e-3  # of the noise's variance: the centres are met almost exactly
_JITTER = 1e-11


def spread_over(model: Model) -> Floats:
    """Return ink amounts spread over all that the model covers, the most telling first."""
    inks = len(model.space)
    upper = model.largest_inks or (1.0,) * inks
    legal = patches.LegalInks(inks, max(upper), model.largest_total_ink or inks, upper)
    plain = np.vstack([patches.paper(legal), patches.solids(legal), patches.ramps(legal, _TINTS)])
    rest = patches.space_filling(legal, _LEAST_CENTRES, plain, np.random.default_rng(0))
    return np.array(list(dict.fromkeys(map(tuple, np.vstack([plain, rest]).tolist()))))


def as_process(model: Model, spread: Floats, wavelengths_nm: Floats | None) -> CalibratedProcess:
    """Return the model's own Gaussian process, or else one fitted to its predictions.

    With no wavelengths, the process is one of Lab alone.
    """
    predictor = model.predictor
    keeps_bands = (wavelengths_nm is None) == (model.wavelengths_nm is None)
    if keeps_bands and isinstance(predictor, CalibratedProcess):
        return predictor
    bands = in_chunks(predictor.reflectance, spread)
    if not keeps_bands:
        bands = lab_to_bands(bands_to_lab(bands, model.wavelengths_nm))
    training = Training(spread, bands, np.ones(len(spread)), wavelengths_nm)
    copy = cast(
        CalibratedProcess, train(training, Hyperparameters.usual(len(model.space))).predictor
    )
    # The copy is far surer of the model than the model can be of the printer.
    errors = _held_out_errors(model)
    return replace(copy, uncertainty=widened(copy.uncertainty, spread, errors))


def _held_out_errors(model: Model) -> Floats:
    if model.evidence is None or model.evidence.method is None:
        return np.array([_USUAL_ERROR])
    both = np.array([model.evidence.bands, model.evidence.held_out])
    errors = delta_e(*bands_to_lab(both, model.wavelengths_nm))
    return np.asarray(errors[np.isfinite(errors)])


def rebuilt(
    old: CalibratedProcess,
    now: Callable[[Floats], Floats],
    new_ink: Floats,
    spread: Floats,
    wavelengths_nm: Floats | None,
) -> CalibratedProcess:
    """Return `old` plus its difference from `now`, which is taken at the centres.

    The new patches become centres too, and then as many of `spread` as make enough.
    """
    room = max(_MOST_CENTRES - len(old.centres), 0)
    known = set(map(tuple, old.centres.tolist()))
    added = [row for row in new_ink.tolist() if tuple(row) not in known][:room]
    known.update(map(tuple, added))
    wanting = max(_LEAST_CENTRES - len(known), 0)
    added += [row for row in spread.tolist() if tuple(row) not in known][:wanting]
    centres = np.vstack([old.centres, *added])

    before, after = in_chunks(old.reflectance, centres), now(centres)
    members = []
    for member in old.members:
        covariance = member.kernel.place(centres).lower_covariance()
        slack = _SLACK * old.uncertainty.noise
        np.fill_diagonal(covariance, np.diag(covariance) * (1 + _JITTER) + slack)
        factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        weights = cho_solve(factor, to_roots(after, member.n) - to_roots(before, member.n))
        weights[: len(old.centres)] += member.weights
        members.append(replace(member, weights=weights))
    process = CalibratedProcess(centres, tuple(members), old.uncertainty)
    lab = bands_to_lab(in_chunks(process.reflectance, old.uncertainty.anchors), wavelengths_nm)
    roots = to_roots(lab_to_bands(lab), GENERAL_N)
    return replace(process, uncertainty=replace(old.uncertainty, anchor_roots=roots))
