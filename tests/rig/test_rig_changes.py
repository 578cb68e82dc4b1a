import json

import pytest

from devicelab.core.errors import DevicelabError
from devicelab.history.in_use import model_at
from devicelab.lab.folder import Lab
from devicelab.rig.print_settings import settings_to_print_with
from tests.commands import QUICK, devicelab, edit_rig, warning_kinds

TOTAL, EACH = 'total_limit_percent = "auto"', 'ink_limit_percent = "auto"'


def to_print_with(folder):
    said = []
    with Lab(folder) as lab:
        return settings_to_print_with(lab, lab.journal.runs()[0], said.append), said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('halftone = "auto"', 'halftone = "blue-noise"', "halftone went from floyd to blue-noise"),
        ('full_scale_percent = "auto"', "full_scale_percent = 40", "went from 50 to 40"),
        ("both_directions = false", "both_directions = true", "went from false to true"),
        ('"G", "O"', '"O", "G"', "to K, C, M, Y, O, G"),
        ('kind = "matte"', 'kind = "photo"', "from matte to photo"),
        ('"photo-1200"', '"photo-1400"', "from photo-1200 to photo-1400"),
        ("papers.default", "papers.rag", "no longer has the paper 'default'"),
    ],
)
def test_an_edit_that_spoils_the_model_stops_printing(lab, old, new, words):
    edit_rig(lab, old, new)
    with pytest.raises(DevicelabError, match=words) as caught:
        to_print_with(lab)
    assert str(caught.value).count("Put it") == 1


def test_lowered_limits_apply_and_raised_ones_do_not(lab):
    edit_rig(lab, "drying_minutes = 60", "drying_minutes = 30")
    assert to_print_with(lab)[1] == []
    edit_rig(lab, TOTAL, "total_limit_percent = 300")
    edit_rig(lab, EACH, "ink_limit_percent = { Y = 90 }")
    settings, (lowered, raised) = to_print_with(lab)
    assert settings.recipe.limit_of_each == (1, 1, 1, 0.9, 1, 1)
    assert settings.recipe.total_limit == 2.5
    assert "limit of Y went from 100 to 90" in lowered and "still holds" in lowered
    assert "from 250 to 300" in raised and "--seed 1" in raised


def test_doctor_and_the_next_run_explain_an_edit(lab):
    edit_rig(lab, 'halftone = "auto"', 'halftone = "blue-noise"')
    findings = json.loads(devicelab("doctor", lab, "--json", status=1).stdout)["findings"]
    [problem] = [each["text"] for each in findings if each["is_problem"]]
    assert "from floyd to blue-noise" in problem and "--seed 1" in problem
    assert problem in devicelab("characterize", lab, *QUICK).stderr
    assert "floyd to blue-noise" in devicelab("characterize", lab, "--seed", 1, "--dry-run").stdout


def test_a_lowered_limit_binds_the_labs_model_file_too(lab):
    edit_rig(lab, TOTAL, "total_limit_percent = 120")
    assert model_at(lab / "models/run-001.model", None, print).recipe.total_limit == 1.2


def test_status_sees_a_spoiling_edit_after_a_harmless_one(lab):
    edit_rig(lab, "drying_minutes = 60", "drying_minutes = 30")
    assert warning_kinds(lab) == warning_kinds(lab) == []
    edit_rig(lab, 'halftone = "auto"', 'halftone = "blue-noise"')
    assert warning_kinds(lab) == warning_kinds(lab) == ["rig-edited"]
