import numpy as np
import pytest

from devicelab.analysis.print_faults import InkSamples, print_faults

PAPER = np.array([95.0, 1.0, -4.0])
# ISO 12647-2 aims for coated paper, and typical extended-gamut and light inks.
SOLIDS = {
    "K": (16, 0, 0),
    "C": (56, -35, -53),
    "M": (48, 75, -5),
    "Y": (89, -4, 92),
    "O": (68, 52, 75),
    "G": (60, -75, 0),
    "LC": (75, -25, -28),
    "LM": (72, 38, -12),
}


def samples(ink, tint_shares=(0.5, 0.5, 0.5), last_share=0.1):
    def mixed(shares):
        return PAPER + np.outer(shares, SOLIDS[ink] - PAPER)

    return InkSamples(mixed(tint_shares), mixed([1]), mixed([last_share])[0])


def kinds(inks):
    return [fault.kind for fault in print_faults(PAPER, list(inks), inks, clogs=())]


def test_ordinary_inks_pass_and_so_does_a_name_that_we_do_not_know():
    assert kinds({name: samples(name) for name in SOLIDS} | {"SEPIA": samples("O")}) == []


@pytest.mark.parametrize(
    ("one", "other"), ["GO", "CG", "MO", "YO", "KC", ("C", "LC"), ("LC", "LM")]
)
def test_swapped_inks_are_noticed(one, other):
    assert kinds({one: samples(other), other: samples(one)}) == ["swapped-inks"]


@pytest.mark.parametrize(
    "spoiled",
    [{"tint_shares": (0.5, 0.5, 0.1)}, {"last_share": 0}, {"tint_shares": (0, 0, 0)}],
)
def test_an_ink_that_fails_anywhere_down_the_sheet_is_missing_and_not_clogged(spoiled):
    faults = print_faults(PAPER, ["M"], {"M": samples("M", **spoiled)}, clogs=[(0,)])
    assert [fault.kind for fault in faults] == ["ink-runs-out"]


def test_dark_tints_do_not_make_the_pale_nozzle_pattern_look_bare():
    assert kinds({"K": samples("K", tint_shares=(0.95, 0.95, 0.95))}) == []
