import numpy as np
import pytest

from devicelab.run.measuring.print_checks import InkSamples, print_faults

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


def samples(ink, tint_shares=(0.5, 0.5, 0.5), cell_shares=(0.3, 0.3, 0.3)):
    def mixed(shares):
        return PAPER + np.outer(shares, SOLIDS[ink] - PAPER)

    return InkSamples(mixed(tint_shares), mixed([1]), mixed(cell_shares))


def kinds(inks):
    return [fault.kind for fault in print_faults(PAPER, inks, nozzle_limit=1.0)]


def test_ordinary_inks_pass_and_so_does_a_name_that_we_do_not_know():
    assert kinds({name: samples(name) for name in SOLIDS} | {"SEPIA": samples("O")}) == []


@pytest.mark.parametrize(
    ("one", "other"), ["GO", "CG", "MO", "YO", "KC", ("C", "LC"), ("LC", "LM")]
)
def test_swapped_inks_are_noticed(one, other):
    assert kinds({one: samples(other), other: samples(one)}) == ["swapped-inks"]


@pytest.mark.parametrize(
    ("spoiled", "kind"),
    [
        ({"tint_shares": (0.5, 0.5, 0.1)}, "ink-runs-out"),
        ({"cell_shares": (0, 0, 0)}, "ink-runs-out"),
        ({"tint_shares": (0, 0, 0), "cell_shares": (0, 0, 0)}, "ink-runs-out"),
        ({"cell_shares": (0.3, 0.26, 0.3)}, "clogged-nozzle"),
    ],
)
def test_missing_ink_is_told_from_a_clogged_nozzle(spoiled, kind):
    assert kinds({"M": samples("M", **spoiled)}) == [kind]


def test_a_smudge_on_a_nozzle_cell_is_no_clog():
    green = samples("G", cell_shares=(0.3, 0.3, 0.3, 0.3))
    green.nozzle_cells[2, 0] -= 4
    assert kinds({"G": green}) == []
