"""A target leaves the lab as TIFF and .ti2, and comes back as readings."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from devicelab.core.measurements import Conditions
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.store import load_model
from targets import strips
from tests.commands import advised, devicelab, exported, figures, refusal
from tests.outside import program

I1_PRO = Conditions(instrument="i1 Pro 2", filter="M1", standard="XRGA", backing="white")


@pytest.fixture(scope="module")
def waiting(finished_lab, tmp_path_factory):
    """A lab that waits for chart.ti2, and readings of it by its own model."""
    folder = tmp_path_factory.mktemp("elsewhere")
    lab = shutil.copytree(finished_lab, folder / "lab")
    devicelab("target", "export", lab, "--plan", "quick", "-o", folder / "chart.tif")
    chart = read_measurements(folder / "chart.ti2")
    model = load_model(lab / figures("status", lab)["model"])
    spectra = model.predict(chart.device).spectra
    spectra = spectra + np.random.default_rng(0).normal(0, 2e-4, spectra.shape)
    readings = replace(
        chart, wavelengths_nm=model.wavelengths_nm, spectra=spectra, conditions=I1_PRO, columns={}
    )
    return folder, chart, readings


@pytest.fixture
def lab(waiting, tmp_path):
    return shutil.copytree(waiting[0] / "lab", tmp_path / "lab")


def saved(lab, readings, name="readings.txt"):
    write_measurements(readings, lab.with_name(name))
    return lab.with_name(name)


def bare(readings):
    return replace(readings, space=None, device=None)


def test_each_patch_lies_where_the_ti2_says(waiting):
    folder, chart, _ = waiting
    page = tifffile.imread(folder / "chart.tif")
    px_per_mm = strips.PIXELS_AN_INCH / 25.4
    for location, device in zip(chart.columns["SAMPLE_LOC"], chart.device, strict=True):
        x = round((11.1 + 8.04 * (ord(location[0]) - ord("A"))) * px_per_mm)
        y = round((21 + 11.007 * int(location[1:])) * px_per_mm)
        assert_allclose(page[y - 25 : y + 25, x - 22 : x + 22] / 65535 - device, 0, atol=1e-5)


def test_chartread_takes_the_chart_and_keeps_its_ids(waiting, tmp_path):
    folder, chart, _ = waiting
    shutil.copy(folder / "chart.ti2", tmp_path)
    typed = b"50 1 2\n" * len(chart) + b"d\n"
    command = [program("chartread"), "-xl", "chart"]
    subprocess.run(command, cwd=tmp_path, input=typed, capture_output=True, timeout=20)
    read = read_measurements(tmp_path / "chart.ti3")
    assert read.ids == chart.ids
    assert_allclose(read.device_in(chart.space, "the chart"), chart.device)


def test_the_lab_waits_and_writes_the_same_chart_again(waiting, lab, tmp_path):
    assert figures("status", lab)["state"] == "waiting"
    assert "target import" in refusal("characterize", lab)
    assert "target import" in refusal("target", "export", lab, "-o", tmp_path / "other.tif")
    devicelab("target", "export", lab, "--plan", "quick", "-o", tmp_path / "chart.tif")
    for name in ("chart.tif", "chart.ti2"):
        assert (tmp_path / name).read_bytes() == (waiting[0] / name).read_bytes()


def test_shuffled_readings_in_parts_give_a_verified_version_once(waiting, lab):
    _, chart, readings = waiting
    before = figures("status", lab)["readings"]
    rows = np.random.default_rng(1).permutation(len(chart))
    part = saved(lab, bare(readings.select(rows[:120])), "part.csv")
    assert "--partial" in devicelab("target", "import", lab, part, status=3).stderr
    other = saved(lab, replace(readings, conditions=replace(I1_PRO, filter="M2")))
    assert "filter M1, but" in refusal("target", "import", lab, other)

    whole = saved(lab, readings.select(rows), "whole.ti3")
    done = figures("target", "import", lab, whole)
    assert (done["state"], done["version"], done["imported"]) == ("finished", 2, len(chart) - 120)
    assert done["verification"]["mean"] < 1.5
    origins = [file["name"] for s in done["run"]["stages"][1:] for file in s["findings"]["files"]]
    assert origins == ["part.csv", "whole.ti3"]

    again = figures("target", "import", lab, part, whole)
    assert (again["version"], again["imported"], again["readings"]) == (2, 0, before + len(chart))
    out = exported(lab)
    assert (out.ids, replace(out.conditions, printing=None)) == (chart.ids, I1_PRO)
    assert_allclose(out.spectra, readings.spectra, atol=1e-6)
    devicelab("check", lab, status=3)  # it is measured as the model was
    assert figures("status", lab)["waiting_for"]["ti2"]


def test_another_rips_model_is_kept_apart_and_a_patch_can_be_corrected(waiting, lab):
    readings = waiting[2]
    smudged = replace(readings.select([40]), spectra=readings.spectra[[40]] / 2)
    devicelab("target", "import", lab, saved(lab, smudged), "--printed-with", "a RIP", status=3)
    assert "--again replace" in refusal("target", "import", lab, saved(lab, readings))
    done = figures("target", "import", lab, saved(lab, readings), "--again", "replace")
    assert (done["version"], figures("status", lab)["version"]) == (2, 1)
    out = exported(lab)
    assert "a RIP" in out.conditions.printing
    assert_allclose(out.spectra, readings.spectra, atol=1e-6)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda r: replace(bare(r), ids=tuple(map(str, range(len(r))))), "never joined"),
        (lambda r: replace(r, device=r.device[::-1]), "other ink values"),
        (lambda r: replace(r, spectra=r.spectra[::-1]), "do not follow"),
        (lambda r: replace(r, spectra=None, stated_lab=r.lab), "no spectra"),
        (lambda r: replace(r, spectra=None), "without readings"),
    ],
)
def test_readings_that_are_not_of_the_chart_leave_no_trace(waiting, lab, spoil, cause):
    before = figures("status", lab)
    assert cause in refusal("target", "import", lab, saved(lab, spoil(waiting[2])))
    assert figures("status", lab) == before


def test_a_real_lab_takes_no_simulated_readings_and_none_after_a_change(waiting, tmp_path):
    lab = tmp_path / "real"
    devicelab("init", lab)
    plan = tmp_path / "big.toml"
    plan.write_text(
        'format_version = 1\n[[targets]]\nname = "a"\ngenerator = "random"\ncount = 600'
    )
    pages = figures("target", "export", lab, "--plan", plan, "-o", tmp_path / "big.tif")["pages"]
    assert pages == [str(tmp_path / f"big_0{page}.tif") for page in (1, 2)]
    chart = read_measurements(tmp_path / "big.ti2")
    assert len(set(chart.columns["SAMPLE_LOC"])) == len(chart)
    some = replace(bare(waiting[2].select([0])), ids=chart.ids[:1])
    assert "simulator" in refusal(
        "target", "import", lab, saved(lab, replace(some, simulated=True))
    )
    assert "unfinished" in refusal("declare", lab, "--changed-ink", "O")
    devicelab("characterize", lab, "--abandon")
    assert "abandoned" in refusal("target", "import", lab, saved(lab, some))


@pytest.mark.long
def test_a_run_makes_no_model_of_a_reversed_strip_until_it_is_mended(waiting, lab):
    readings = waiting[2]
    rows = np.arange(len(readings))
    rows[100:112] = rows[100:112][::-1].copy()
    spoiled = replace(readings, spectra=readings.spectra[rows])
    assert "reversed" in refusal("target", "import", lab, saved(lab, spoiled))

    mixed = np.random.default_rng(0).permutation(len(readings))  # which hides the strip
    said = refusal("target", "import", lab, saved(lab, spoiled.select(mixed)))
    assert "reversed" in said
    assert figures("status", lab)["version"] == 1
    devicelab(*advised(said, "export")[0])
    assert (lab / "readings.txt").exists()
    mended = figures("target", "import", lab, saved(lab, readings), "--again", "replace")
    assert mended["version"] == 2
