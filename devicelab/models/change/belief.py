"""Whether new patches show a change at all, or only the old model's own error."""

import numpy as np

from devicelab.core.arrays import Floats

_USUAL_SHARE = 0.5  # an unchanged printer's mean error, as a share of DE95
_SHARE_SCATTER = 0.4  # of one patch's share
_MOST_SHARE = 2.0  # so that one bad reading proves nothing
_DOUBTFUL, _CERTAIN = 2.5, 4.5  # standard errors


def belief_in_change(old_errors: Floats, de95: Floats, held_out_errors: Floats) -> float:
    """Return how strongly the errors show that the printer has changed, from 0 to 1.

    Each array has one CIEDE2000 a patch. Either sign of a change will do: the old model misses by
    more than it expects to, or the adapted one predicts patches that it has not seen better than
    the old one does.
    """
    root_count = np.sqrt(len(old_errors))
    excess = np.minimum(old_errors / de95, _MOST_SHARE).mean() - _USUAL_SHARE
    gains = (old_errors - held_out_errors) / de95
    signs = excess / _SHARE_SCATTER, gains.mean() / max(gains.std(), 1e-9)
    return float(np.interp(root_count * max(signs), (_DOUBTFUL, _CERTAIN), (0, 1)))
