"""One lab's story: a gradual new orange, a purge, an interrupted rerun, and what may follow."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.history.truth import true_colours
from devicelab.lab.events import Reported
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.records import Purpose
from devicelab.models.store import load_model
from drivers.instruments.abilities import Identity
from drivers.instruments.spectroscan import SpectroScan
from tests.commands import devicelab, exported, figures, refusal, warning_kinds
from tests.releases.archives import unpacked

pytestmark = pytest.mark.long

NEW_ORANGE = ("--changed-ink", "O")
STOPPED = 3


def interrupted(method, when, *arguments):
    """Run a command up to the first call of the journal's method that `when` picks out."""
    original = getattr(Journal, method)

    def interrupting(journal, *given, **named):
        if when(journal, *given):
            raise KeyboardInterrupt
        return original(journal, *given, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Journal, method, interrupting)
        devicelab(*arguments, status=STOPPED)


def before_printing(*arguments):
    """Far enough to record the run, with no ink spent."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("devicelab.engine.loop.print_sheets", interrupt)
        devicelab(*arguments, status=STOPPED)
    return figures("status", arguments[1])


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    lab = unpacked("formats-1", tmp_path_factory.mktemp("story"))
    seen = SimpleNamespace(lab=lab, first=figures("status", lab))
    devicelab("sim", "change-ink", lab, "O", "--gradual")
    seen.mixture = devicelab("rerun", lab, *NEW_ORANGE, status=STOPPED).stderr
    seen.declined = figures("status", lab)
    devicelab("purge", lab, "O")

    def in_mid_sheet(journal, spot, *_):
        return spot.purpose is Purpose.PATCH and len(journal.readings(spot.sheet)) > 70

    interrupted("add_reading", in_mid_sheet, "rerun", lab, *NEW_ORANGE)
    seen.stopped = figures("status", lab)
    seen.refusals = [refusal(c, lab, "--changed-ink", "C") for c in ("rerun", "declare")]
    interrupted("add_event", lambda *a: isinstance(a[2], Reported), "rerun", lab, *NEW_ORANGE)
    seen.done = figures("rerun", lab, *NEW_ORANGE)
    seen.confirmation = figures("check", lab)
    return seen


@pytest.fixture
def lab(story, tmp_path):
    return shutil.copytree(story.lab, tmp_path / "lab")


def test_no_model_is_adapted_to_a_mixture(story):
    assert "devicelab purge" in story.mixture
    assert (story.declined["state"], story.declined["model"]) == ("waiting", story.first["model"])
    everything = exported(story.lab, "--all").columns
    rows = zip(everything["SHEET"], everything["FLAG"], strict=True)
    assert {flag for sheet, flag in rows if sheet == "2"} == {"rejected"}


def test_a_missing_model_is_told_of_and_built_again(story):
    assert [warning["kind"] for warning in story.first["warnings"]] == ["model-missing"]
    assert "built again" in story.mixture
    aside = exported(unpacked("formats-1", story.lab.parent / "first"), "--target", "verification")
    errors = delta_e(
        load_model(story.lab / story.first["model"]).predict(aside.device).lab, aside.lab
    )
    assert errors.mean() == pytest.approx(story.first["verification"]["mean"], abs=0.05)


def test_an_interrupted_rerun_keeps_the_old_model_and_prints_once(story):
    assert (story.stopped["state"], story.stopped["model"]) == ("stopped", story.first["model"])
    assert all("unfinished" in text for text in story.refusals)
    assert story.done["sheets_printed"] == story.stopped["sheets_printed"] == 3
    assert story.done["patches_measured"] - story.first["patches_measured"] == 120
    assert story.done["verification"]["patches"] >= 30
    assert story.done["papers"]["default"]["fills"] == {"K": 1, "O": 2, "C": 1}
    of_the_mixture = {"mixture", "within-sheet"}
    assert {each["kind"] for each in story.done["warnings"]} - of_the_mixture == {"provisional"}
    assert story.confirmation["confirmed"] == ["O"]
    assert {"mixture"} <= set(warning_kinds(story.lab)) <= of_the_mixture


def test_the_adapted_model_is_as_good_as_the_old_one_was(story):
    old, new = (load_model(story.lab / each["model"]) for each in (story.first, story.done))
    inks = np.random.default_rng(0).uniform(0, 0.8, (60, 3))
    with Lab(story.lab) as lab:
        query = Measurements("query", tuple(map(str, range(60))), new.space, inks)
        truth = true_colours(lab, query, None, print).lab
    old_mean, new_mean = (delta_e(each.predict(inks).lab, truth).mean() for each in (old, new))
    assert new_mean < story.first["verification"]["mean"] + 0.15 < old_mean


def test_the_export_has_the_new_orange_only_and_the_old_rest(story):
    current = exported(story.lab)
    sheets = np.array(current.columns["SHEET"])
    assert set(sheets[current.device[:, 1] > 0]) == {"3"} and set(sheets) == {"1", "3"}


@pytest.mark.parametrize(("answer", "run", "fill"), [(True, 5, 3), (False, 4, 2), (None, 4, 2)])
def test_the_same_command_again_asks_if_it_is_the_next_bottle(lab, monkeypatch, answer, run, fill):
    monkeypatch.setattr("devicelab.cli.terminal.TerminalOperator.answer", lambda *_: answer)
    status = before_printing("rerun", lab, *NEW_ORANGE)
    assert (status["run"]["number"], status["papers"]["default"]["fills"]["O"]) == (run, fill)


def test_versions_are_listed_compared_and_gone_back_to(lab):
    first, second = figures("versions", lab)["versions"]
    assert (first["current"], second["current"], second["sheets"]) == (False, True, [1, 3])
    assert (first["fills"]["O"], second["fills"]["O"]) == (1, 2)
    compared = figures("versions", lab, "--compare", 1, 2)
    assert compared["mean"] > 0.5 and compared["changed"] == {"inks": ["O"], "paper": False}

    assert "out of date" in devicelab("versions", lab, "--restore", 1).stderr
    assert figures("status", lab)["model"] == first["model"]
    assert set(exported(lab).columns["SHEET"]) == {"1"} and not exported(lab).device[:, 1].any()
    devicelab("versions", lab, "--restore", 2)
    assert figures("status", lab)["papers"]["default"]["out_of_date"] is None
    assert set(exported(lab).columns["SHEET"]) == {"1", "3"}


def test_a_target_is_printed_again_and_supersedes_its_old_patches(lab):
    status = figures("rerun", lab, "--target", "ramps")
    ramps, moved = exported(lab, "--target", "ramps"), status["tables"][0]["rows"]
    assert len(ramps) == 6 and set(ramps.columns["SHEET"]) == {"5"}
    assert moved[0]["patches"] == 4 and 0 < moved[0]["mean"] < 0.5  # old orange is no match
    assert status["version"] == 3 and status["verification"]["mean"] < 0.5
    assert exported(lab, "--all").columns["FLAG"].count("superseded") == 4


def test_patches_are_measured_again_without_printing(lab):
    before = figures("status", lab)
    status = figures("rerun", lab, "--patches", "3-20,3-21")
    assert [status[key] - before[key] for key in ("sheets_printed", "patches_measured")] == [0, 0]
    assert exported(lab, "--all").columns["REASON"].count("run 5 measured it again") == 2
    assert status["version"] == 3 and 0 < status["tables"][0]["rows"][0]["max"] < 0.3


def test_giving_up_measuring_again_puts_the_old_readings_back(lab):
    before = exported(lab)

    def after_a_few(journal, spot, *_):
        return sum(not each.rejected for each in journal.readings(3) if each.spot.patch) > 25

    interrupted("add_reading", after_a_few, "rerun", lab, "--sheet", 3)
    assert len(exported(lab)) < len(before)
    devicelab("rerun", lab, "--abandon")
    after = exported(lab)
    assert (after.ids, after.columns) == (before.ids, before.columns)
    assert np.array_equal(after.spectra, before.spectra)


def test_a_dirty_tile_replaces_no_reading_of_a_finished_sheet(lab, monkeypatch):
    monkeypatch.setattr("devicelab.rig.readers.spots.reader._MOST_SETBACKS", 0)
    before = exported(lab)
    devicelab("sim", "dirty-tile", lab)
    stopped = devicelab("rerun", lab, "--patches", "3-20", status=STOPPED)
    assert "Clean the white tile" in stopped.stderr and "--sheet 3" in stopped.stderr
    devicelab("rerun", lab, "--abandon")
    assert np.array_equal(exported(lab).spectra, before.spectra)


def test_prints_of_an_undeclared_new_ink_never_join_the_old_readings(lab):
    before = exported(lab)
    devicelab("sim", "change-ink", lab, "C", "--strength", 20)
    stopped = devicelab("rerun", lab, "--target", "paper", status=STOPPED)
    assert "--changed-ink C --paper default" in stopped.stderr
    assert figures("status", lab)["version"] == 2 and exported(lab).ids == before.ids

    status = figures("characterize", lab, "--plan", "quick", "--seed", 1)
    assert "of the ink C have moved" in status["warnings"][-1]["text"]
    assert set(exported(lab).columns["SHEET"]) == {"6"}
    assert "superseded" in exported(lab, "--all").columns["FLAG"]
    devicelab("versions", lab, "--restore", 2)
    assert set(exported(lab).columns["SHEET"]) == {"1", "3"}


def test_another_instrument_is_refused_before_ink_is_spent(lab, monkeypatch):
    connect, other_head = SpectroScan.connect, Identity("SpectroScan", "999", "1", "GMDI")
    monkeypatch.setattr(SpectroScan, "connect", lambda table: connect(table) and other_head)
    stopped = devicelab("rerun", lab, "--target", "ramps", status=STOPPED)
    assert "serial number 999" in stopped.stderr
    assert figures("status", lab)["run"]["number"] == 4


def test_the_cure_for_a_restored_version_records_no_new_fill(lab):
    assert "--changed-ink O" in devicelab("versions", lab, "--restore", 1).stderr
    assert before_printing("rerun", lab, *NEW_ORANGE)["papers"]["default"]["fills"]["O"] == 2
