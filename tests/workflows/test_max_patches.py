"""A budget of patches."""

import pytest

from tests.commands import SMALL, devicelab, exported, figures, refusal
from tests.outside import shared_file


@pytest.mark.parametrize(("most", "finds_limits"), [(60, False), (400, True)])
def test_the_budget_counts_every_patch_and_is_used(tmp_path, most, finds_limits):
    shown = figures("characterize", tmp_path, "--simulate", "--max-patches", most, "--dry-run")
    assert (shown["patches"], shown["finds_limits"]) == (most, finds_limits)


def test_a_budget_that_is_too_small_is_refused_before_a_lab_is_made(tmp_path):
    for options in (("--simulate", "--max-patches", 30), (*SMALL, "--max-patches", 60)):
        assert "--max-patches" in refusal("characterize", tmp_path / "lab", *options)
        assert not (tmp_path / "lab").exists()


@pytest.mark.long
def test_a_goal_stops_at_the_budget_and_goes_on_when_it_is_raised(tmp_path):
    lab, goal = tmp_path / "lab", ("--accuracy", 0.01)
    devicelab("init", lab, "--simulate", "--inks", "C,M,Y")
    status = figures("characterize", lab, *goal, "--max-patches", 60)
    assert (status["patches_measured"], status["accuracy"]["reached"]) == (60, False)
    assert status["accuracy"]["max_patches"] == 60
    assert figures("characterize", lab, *goal, "--max-patches", 60) == status
    assert figures("characterize", lab)["patches_measured"] == 60
    status = figures("characterize", lab, *goal, "--max-patches", 130)
    assert (status["patches_measured"], status["run"]["number"]) == (130, 1)


@pytest.mark.long
def test_a_replay_chooses_among_the_files_patches(tmp_path):
    replay = ("--simulate", "--replay", shared_file("data/rgb-epson-p800-matte.txt"))
    command = ("characterize", tmp_path / "lab", *replay, "--max-patches", 100)
    least, most = figures(*command, "--dry-run")["expected_mean"]
    status = figures(*command)
    assert status["patches_measured"] == len(exported(tmp_path / "lab")) == 100
    assert least < status["verification"]["mean"] < most < 1.5
