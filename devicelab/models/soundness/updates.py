"""Judging new patches by the model that they update. A few cannot judge each other."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.models.model import Model
from devicelab.models.soundness.causes import not_following, of_stretches
from devicelab.models.soundness.finding import Finding, Places
from devicelab.models.soundness.pairing import aligned
from devicelab.models.soundness.sketch import Guess, distance, evened, some_rows

_MOST_MATCHED = 300
_FAR = 8.0  # a colour difference that counts as another patch's colour
_LEAST_GAIN = 2.5  # the factor by which another row's colour must be nearer
_MOVED_SHARE = 0.2
_FEWEST_MOVED = 2
_UNRELATED = 0.7  # the median error, over the colours' mean distance from their mean


def against_the_old(
    old: Model, new: Measurements, changed_inks: Sequence[int], places: Places, stands_alone: bool
) -> Finding | None:
    """Return a finding if the old model shows that the new readings are out of place.

    A change moves colours, but not onto each other's places. Patches that agree with each other,
    and so stand alone, may be far from the old model.
    """
    from scipy.optimize import linear_sum_assignment

    device = new.device_in(old.space, "the model")
    expected, colours = evened(old.predict(device).lab), evened(new.lab)
    rows = some_rows(len(new), _MOST_MATCHED)
    apart = distance(expected[rows, None], colours[rows])
    own, matched = np.diag(apart), apart[linear_sum_assignment(apart)]
    moved = (own > _FAR) & (own > _LEAST_GAIN * matched)
    is_mended = own.mean() > _LEAST_GAIN * matched.mean()
    if is_mended and moved.sum() >= max(_FEWEST_MOVED, _MOVED_SHARE * len(rows)):
        usual = np.full(len(new), max(float(np.median(matched)), 1.0))
        stretches = aligned(Guess(expected, usual, distance(expected, colours)), colours)
        if sum(map(len, stretches)) >= moved.sum():
            return of_stretches(stretches, places)
        where = places.of_some(rows[moved].tolist())
        return not_following(
            places, "scrambled", f"by the old model, other rows have those of {where}"
        )
    unchanged = ~old.space.ink_amounts(device)[:, list(changed_inks)].any(axis=1)
    if stands_alone or unchanged.sum() <= _FEWEST_MOVED:
        return None
    expected, colours = expected[unchanged], colours[unchanged]
    errors = distance(expected - expected.mean(axis=0), colours - colours.mean(axis=0))
    spread = distance(expected, expected.mean(axis=0)).mean()
    if np.median(errors) > max(_FAR, _UNRELATED * spread):
        detail = "they agree neither with each other nor with the old model"
        cure = "See that the readings are of these patches and in their order."
        return not_following(places, "scrambled", detail, cure)
    return None
