"""A lab on a printer with light inks, from its first model to a changed bottle."""

import pytest

from tests.commands import devicelab, figures, refusal

pytestmark = pytest.mark.long


def test_eight_inks_are_modelled_checked_and_mended(tmp_path):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--printer", "r3000", "--simulate")
    status = figures("characterize", lab, "--plan", "quick")
    assert not status["warnings"] and status["verification"]["mean"] < 0.8
    replayed = ("--simulate", "--replay", lab / status["export"])
    devicelab("init", tmp_path / "eight", "--printer", "r3000", *replayed)
    assert "8 inks" in refusal("init", tmp_path / "six", *replayed)
    assert figures("check", lab)["passed"]
    devicelab("sim", "change-ink", lab, "LC", "--strength", 12)
    assert figures("check", lab, status=1)["cause"] == "LC"
    mended = figures("rerun", lab, "--changed-ink", "LC")
    assert (mended["version"], len(mended["run"]["sheets"])) == (2, 1)
    assert figures("check", lab)["passed"]
