import json
import zipfile

import pytest

from devicelab.lab import schema
from devicelab.models import store
from devicelab.rig import sections
from tests.commands import devicelab, figures
from tests.lab.test_journal import sql
from tests.releases.archives import ARCHIVES, unpacked
from tests.releases.make import contents


@pytest.mark.parametrize("name", ARCHIVES)
@pytest.mark.long
def test_what_a_release_stored_opens_whole_and_works_on(name, tmp_path):
    lab = unpacked(name, tmp_path)
    expected, found = json.loads((tmp_path / "contents.json").read_text()), contents(tmp_path)
    assert found.pop("numbers") == pytest.approx(expected.pop("numbers"), abs=1e-4)
    assert found == expected

    devicelab("versions", lab, "--restore", figures("status", lab)["version"])
    assert figures("check", lab)["passed"]


def test_the_formats_of_today_have_an_archive(tmp_path):
    lab = unpacked(ARCHIVES[-1], tmp_path)
    assert sql(lab, "PRAGMA user_version") == [(schema.FORMAT_VERSION,)]
    assert f"format_version = {sections.FORMAT_VERSION}\n" in (lab / "rig.toml").read_text()
    with zipfile.ZipFile(tmp_path / "gp.model") as model:
        assert json.loads(model.read("model.json"))["version"] == store.FORMAT_VERSION
