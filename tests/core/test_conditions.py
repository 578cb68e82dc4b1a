import pytest

from devicelab.core.conditions import combined, disagreements
from devicelab.core.measurements import Conditions


@pytest.mark.parametrize(
    ("name", "value", "other", "agree"),
    [
        ("filter", "M2", "UVCUT", True),
        ("filter", "No", "M0", True),
        ("filter", "No", "M1", False),
        ("filter", "D65", "M1", False),
        ("instrument", "GretagMacbeth SpectroScan", "spectroscan", True),
        ("instrument", "i1iSis ; Serial number 605", "X-Rite i1 iSis", True),
        ("instrument", "i1iSis ; Serial number 605", "i1iSis ; Serial number 606", False),
        ("instrument", "i1Pro", "i1Pro 2", False),
        ("backing", "White", "white backing", True),
        ("backing", "white", "black", False),
        ("standard", "GMDI", "XRGA", False),
    ],
)
def test_spellings_of_one_condition_agree(name, value, other, agree):
    both = [Conditions(**{name: value}), Conditions(**{name: other})]
    sentences = disagreements([("a", both[0]), ("unstated", Conditions()), ("b", both[1])])
    assert [value in each and other in each for each in sentences] == ([] if agree else [True])
    assert getattr(combined(both), name) == (value if agree else f"{value} + {other}")
