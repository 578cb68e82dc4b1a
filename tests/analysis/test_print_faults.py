from dataclasses import replace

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
    "LK": (45, 1, 3),
    "LLK": (72, 1, 0),
    "R": (50, 68, 52),
}


def samples(ink, tint_shares=(0.5, 0.5, 0.5), last_share=0.1):
    def mixed(shares):
        return PAPER + np.outer(shares, SOLIDS[ink] - PAPER)

    return InkSamples(mixed(tint_shares), mixed([1]), mixed([last_share])[0])


def kinds(inks):
    heads = {name: head for head, name in enumerate(inks)}
    return [fault.kind for fault in print_faults(PAPER, heads, inks, clogs=())]


def test_ordinary_inks_pass_and_so_does_a_name_that_we_do_not_know():
    assert kinds({name: samples(name) for name in SOLIDS} | {"SEPIA": samples("O")}) == []


@pytest.mark.parametrize(
    "pair", ["G O", "C G", "M O", "Y O", "K C", "C LC", "LC LM", "K LK", "LK LLK", "LK LC", "R O"]
)
def test_swapped_inks_are_noticed(pair):
    one, other = pair.split()
    assert kinds({one: samples(other), other: samples(one)}) == ["swapped-inks"]


@pytest.mark.parametrize(
    "spoiled",
    [{"tint_shares": (0.5, 0.5, 0.1)}, {"last_share": 0}, {"tint_shares": (0, 0, 0)}],
)
def test_an_ink_that_fails_anywhere_down_the_sheet_is_missing_and_not_clogged(spoiled):
    faults = print_faults(PAPER, {"M": 0}, {"M": samples("M", **spoiled)}, clogs=[(0,)])
    assert [fault.kind for fault in faults] == ["ink-runs-out"]


def test_dark_tints_do_not_make_the_pale_nozzle_pattern_look_bare():
    assert kinds({"K": samples("K", tint_shares=(0.95, 0.95, 0.95))}) == []


def test_a_fault_names_the_printers_head_and_not_the_place_in_the_model():
    [fault] = print_faults(PAPER, {"K": 1, "C": 2}, {"C": samples("C")}, clogs=[(1,)])
    assert fault.inks == ("C",) and "head 3" in fault.text


def test_a_dark_ink_with_a_low_limit_is_not_taken_for_its_light_one():
    black = replace(samples("K", tint_shares=(0.2, 0.2, 0.2)), tint_value=0.1)
    assert kinds({"K": black, "LK": replace(samples("LK"), tint_value=0.5)}) == []
