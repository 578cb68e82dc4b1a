from collections import Counter
from itertools import islice, product, takewhile

from hypothesis import example, given
from hypothesis import strategies as st

from drivers.escp2.weave import weave


@given(nozzles=st.integers(4, 96), pitch=st.integers(1, 12), passes=st.integers(1, 4))
@example(nozzles=48, pitch=6, passes=2)
@example(nozzles=90, pitch=8, passes=1)
def test_every_row_and_phase_is_reached_once_going_forward(nozzles, pitch, passes):
    rows = 2 * nozzles * pitch
    schedule = weave(nozzles=nozzles, pitch=pitch, passes=passes)
    used = list(takewhile(lambda each: each.y < rows, schedule))
    reached = Counter(
        (row, each.phase)
        for each in used
        for row in range(each.y, min(rows, each.y + each.lines * pitch), pitch)
    )
    assert reached == Counter(product(range(rows), range(passes)))
    ys = [each.y for each in used]
    assert ys == sorted(ys) and ys[0] == 0
    assert all(0 < each.lines <= nozzles for each in used)


def test_the_photo_1200_feeds_23_rows_and_uses_46_nozzles():
    first, second = islice(weave(nozzles=48, pitch=6, passes=2), 50, 52)
    assert (second.y - first.y, first.lines) == (23, 46)
