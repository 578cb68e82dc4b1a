import pytest

from devicelab.analysis.ink_arrival import Ends


@pytest.mark.parametrize(
    ("ends", "agree"),
    [
        (Ends(gap=0.5, top_moved=0.3, bottom_moved=0.8), False),  # most of a small change
        (Ends(gap=0.5, top_moved=1.6, bottom_moved=2.0), True),  # little of a large one
        (Ends(gap=0.7, top_moved=30.0, bottom_moved=30.5), False),
        (Ends(gap=0.3, top_moved=0.1, bottom_moved=0.3), True),  # a bottle just like the last
        (Ends(gap=0.5, top_moved=0.4, bottom_moved=0.2), True),  # ink does not turn old again
    ],
)
def test_the_ends_are_judged_by_the_size_of_the_change(ends, agree):
    assert (ends.gap <= ends.allowed_gap(tolerance=1.0)) == agree
