"""Predicting each patch without it, for models whose leave-one-out would be dear."""

from collections.abc import Callable

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import in_chunks
from devicelab.models.published.calibration import Built, Calibration, Unsuitable
from devicelab.models.published.options import Options

FOLDS = 5


def cross_validated(
    build: Callable[[Calibration, Options], Built],
    data: Calibration,
    options: Options,
    whole: Built,
) -> Floats:
    """Predict each row's bands by a model built without its fold, or give NaN if there is none.

    The model's own patches have folds of their own. So the others meet a model that has all its
    primaries, as a new patch would. Tiles of dots are not predicted, as no query is one.
    """
    own = np.zeros(len(data.ink), dtype=np.bool_) if whole.own is None else whole.own
    held_out = np.full_like(data.training.bands, np.nan)
    for group in (own, ~own):
        rows = np.random.RandomState(0).permutation(np.flatnonzero(group & (data.tiles < 0)))
        for fold in filter(len, np.array_split(rows, FOLDS)):
            rest = data.without(fold)
            try:
                predictor = build(rest, whole.layout or options).predictor
            except Unsuitable:
                continue
            held_out[fold] = in_chunks(predictor.reflectance, data.ink[fold])
    return held_out
