import json

import pytest

from tests.commands import QUICK, devicelab, edit_rig, figures, refusal


def problems(*arguments):
    found = json.loads(devicelab("doctor", *arguments, "--json", status=1).stdout)["findings"]
    return {finding["check"]: finding["text"] for finding in found if finding["is_problem"]}


def test_a_sound_rig_has_no_problem_and_is_described(tmp_path):
    devicelab("init", tmp_path, "--simulate")
    shown = devicelab("doctor", tmp_path).stdout
    assert "PROBLEM" not in shown
    assert all(word in shown for word in ("simulated", "Stylus Photo 1200", "LM", "SpectroScan"))
    assert figures("status", tmp_path)["state"] == "new"


def test_all_problems_are_listed_together(tmp_path):
    devicelab("init", tmp_path)
    edit_rig(tmp_path, "command = []", 'command = ["no-such-program"]')
    found = problems(tmp_path, "--instrument-at", tmp_path / "ttyGone")
    assert found.keys() == {"operator", "printer", "instrument"}
    assert "--printer-at" in found["printer"] and "Plug" in found["instrument"]


def test_a_wrong_filter_and_a_wrong_rig_file_are_problems(tmp_path):
    devicelab("init", tmp_path, "--simulate")
    edit_rig(tmp_path, 'filter = "none"', 'filter = "d65"')
    assert problems(tmp_path).keys() == {"filter"}
    edit_rig(tmp_path, '"d65"', '"blue"')
    assert problems(tmp_path).keys() == {"rig file"}


def test_the_tables_chores(tmp_path):
    devicelab("init", tmp_path, "--simulate")
    devicelab("doctor", tmp_path, "--centre")
    assert "> ;D000010E067E04" in (tmp_path / "logs/spots-wire.txt").read_text()  # 155, 115 mm
    devicelab("doctor", tmp_path, "--first-contact")
    assert len(json.loads((tmp_path / "logs/first-contact.json").read_text())["facts"]) > 5
    assert "Heard 0 bytes" in devicelab("doctor", tmp_path, "--listen", 5).stdout


@pytest.mark.long
def test_the_test_sheet_tells_which_ink_is_where(lab):
    model = figures("status", lab)["model"]
    shown = devicelab("doctor", lab, "--test-sheet").stdout
    assert "of its size" in shown and "Head 5 (LC) holds G" in shown
    assert (figures("status", lab)["model"], figures("status", lab)["sheets_printed"]) == (model, 2)
    assert "nothing to do" in devicelab("characterize", lab, *QUICK).stderr
    assert "no plan" in refusal("characterize", lab, "--plan", "test-sheet")
