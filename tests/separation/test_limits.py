import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from devicelab.core.device_space import DeviceSpace
from devicelab.separation.limits import Limits

SHARES = st.floats(0, 1)


@given(
    st.lists(st.tuples(SHARES, SHARES), min_size=1, max_size=8),
    SHARES,
    st.sampled_from([100, 255, 65535, 1_000_000]),
)
def test_rounding_passes_no_limit_and_moves_by_at_most_a_step(inks, share, steps):
    wanted, upper = np.array(inks).T
    space = DeviceSpace.of_inks("KCMYGOVB"[: len(inks)])
    limits = Limits(space, upper, max(share * upper.sum(), 1e-3))
    ink = limits.confined(wanted[None])
    counts = limits.rounded(ink, steps)
    assert ink.sum() <= limits.total
    assert counts.sum() <= limits.total * steps + 1e-6
    assert (counts >= 0).all() and (counts <= upper * steps + 1e-6).all()
    assert abs(counts - ink * steps).max() <= 1
