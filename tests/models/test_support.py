import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements
from devicelab.models.store import load_model, save_model
from devicelab.models.support import Support
from tests.models.published.prints import grid, quick, ramps
from tests.outside import shared_file
from tests.releases.archives import ARCHIVES, unpacked
from tests.separation.printers import readings

CHARTS = (
    "cmyk-fogra51.txt",
    "cmyk-it874-barbieri.txt",
    "cmyk-proof-spectroscan.ti3",
    "rgb-epson-p800-matte.txt",
)
CMY = ("C", "M", "Y")


def around(ink):
    """Within the limits that a model of these patches has."""
    return Support.around(ink, ink.max(axis=0), ink.sum(axis=1).max())


@pytest.fixture(scope="module")
def of_greys():
    return quick(readings(CMY, np.linspace(0, 1, 18)[:, None] * np.ones(3)), "gp")


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["model.json"])
    change(header)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"model.json": json.dumps(header)}).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(("inks", "count"), [(3, 40), (4, 60), (6, 100), (6, 600), (8, 300)])
def test_patches_scattered_within_the_limits_support_all_of_them(inks, count):
    ink = np.random.default_rng(count).random((count, inks))
    assert not around(ink / np.maximum(ink.sum(axis=1, keepdims=True) / 2.5, 1)).is_partial


def test_ramps_and_solid_overprints_support_all_mixtures():
    assert not around(np.vstack([grid(4, (0, 1)), ramps(4)])).is_partial


@pytest.mark.parametrize("name", CHARTS)
@pytest.mark.parametrize("count", [100, None])
def test_a_real_chart_supports_all_mixtures(name, count):
    chart = read_measurements(shared_file(f"data/{name}"))
    ink = np.random.default_rng(0).permutation(chart.space.ink_amounts(chart.device))
    assert not around(ink[:count]).is_partial


def test_the_part_of_the_device_that_a_chart_leaves_out_is_cut_off():
    ink = np.random.default_rng(1).random((600, 4))
    support = around(ink[ink[:, 0] < ink[:, 1]][:200])
    assert not support.lacks(ink[ink[:, 0] < ink[:, 1]]).any()
    assert support.lacks(ink[ink[:, 0] > ink[:, 1] + 0.15]).all()
    assert support.share == pytest.approx(0.5, abs=0.06)


def test_new_patches_widen_it_and_take_nothing_away(of_greys):
    blues = np.linspace(0, 1, 12)[:, None] * [1, 1, 0]
    wider = of_greys.support.widened(blues, np.ones(3), 3)
    assert of_greys.support.lacks(blues[-1])
    assert not wider.lacks(np.array([[1, 1, 0], [0.6, 0.6, 0.3], [1, 1, 1]])).any()
    assert wider.lacks(np.eye(3)).all()


def test_a_file_keeps_the_support_that_its_patches_do_not_show(of_greys, tmp_path):
    save_model(replace(of_greys, stated_support=Support.whole(3)), tmp_path / "m")
    assert not load_model(tmp_path / "m").support.is_partial


def test_a_file_from_before_supports_gets_that_of_its_patches(of_greys, tmp_path):
    save_model(of_greys, tmp_path / "m")
    old = load_model(rewritten(tmp_path / "m", lambda header: header.pop("support")))
    assert old.support.lacks(np.array([[0.4, 0.4, 0.4], [0.4, 0.6, 0.4]])).tolist() == [False, True]


@pytest.mark.parametrize("cuts", [[[0, 0, 0, 1]], [[1, 0]]])
def test_impossible_cuts_are_refused(of_greys, tmp_path, cuts):
    save_model(of_greys, tmp_path / "m")
    with pytest.raises(DevicelabError):
        load_model(rewritten(tmp_path / "m", lambda header: header["support"].update(cuts=cuts)))


@pytest.mark.parametrize("name", ARCHIVES)
def test_the_models_of_earlier_releases_lose_no_mixtures(name, tmp_path):
    unpacked(name, tmp_path)
    models = [load_model(path) for path in tmp_path.rglob("*.model")]
    assert models
    assert not any(model.support.is_partial for model in models)


def test_a_labs_model_loses_no_mixtures(finished_lab):
    (path,) = finished_lab.rglob("*.model")
    assert not load_model(path).support.is_partial
