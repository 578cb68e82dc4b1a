"""Rigs that other programs print and measure for, and labs that start from a measured chart."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements, counted_ids
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.workflows import finishing
from docs.examples import toy_reader
from tests.commands import advised, devicelab, exported, figures, refusal
from tests.outside import program, shared_file

STOPPED = 3
RGB = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B"))


@pytest.fixture(autouse=True)
def no_profiles(monkeypatch):
    monkeypatch.setattr(finishing, "leave_profile", lambda *_: None)


def external_lab(folder, inks, patches):
    devicelab("init", folder, "--printer", "external", "--instrument", "external", "--inks", inks)
    devicelab("characterize", folder, "--max-patches", patches, status=STOPPED)
    return folder


def out_with_the_user(lab, key):
    paths = figures("status", lab)["waiting_for"][key]
    return lab / (paths if isinstance(paths, str) else paths[0])


def as_i1profiler_would(lab, name, seed=0):
    """Its own order, its own IDs and its own places, from the patch list alone."""
    chart, rng = (
        read_measurements(out_with_the_user(lab, "patch_list")),
        np.random.default_rng(seed),
    )
    chart = chart.select(rng.permutation(len(chart)))
    spectra = np.array([toy_reader.spectrum_of(1 - each) for each in chart.device])
    places = tuple(f"{chr(ord('A') + row // 12)}{row % 12 + 1}" for row in range(len(chart)))
    readings = replace(
        chart,
        ids=counted_ids(len(chart)),
        spectra=spectra * rng.normal(1, 0.002, spectra.shape),
        wavelengths_nm=toy_reader.WAVELENGTHS_NM,
        columns={"SAMPLE_NAME": places},
    )
    write_measurements(readings, lab.with_name(name))
    return lab.with_name(name), readings


@pytest.mark.parametrize("inks", ["RGB", "K,C,M,Y", "K,C,M,Y,O,LC"])
def test_ghostscript_finds_the_tiffs_values_in_the_pdf(inks, tmp_path):
    lab = external_lab(tmp_path / "lab", inks, 84)
    tiff, names = tifffile.imread(out_with_the_user(lab, "pages")) / 65535, inks.split(",")
    device = "tiff24nc" if inks == "RGB" else "tiffsep"
    drawing = [program("gs"), "-q", "-r180", f"-sDEVICE={device}", "-dUseFastColor", "-o"]
    subprocess.run([*drawing, tmp_path / "page.tif", out_with_the_user(lab, "pdfs")], check=True)
    if inks == "RGB":
        page = np.asarray(Image.open(tmp_path / "page.tif")) / 255
    else:
        words = {"K": "Black", "C": "Cyan", "M": "Magenta", "Y": "Yellow", "O": "Orange"}
        words["LC"] = "Light Cyan"
        plates = [np.asarray(Image.open(tmp_path / f"page({words[ink]}).tif")) for ink in names]
        page = 1 - np.dstack(plates) / 255
    top, left = (np.subtract(page.shape[:2], tiff.shape[:2]) // 2).tolist()
    assert page.shape[:2] == (1980, 1530) and np.ptp(tiff) == 1
    assert np.abs(page[top : top + len(tiff), left : left + tiff.shape[1]] - tiff).max() < 0.005


def test_renumbered_readings_find_their_patches_by_their_values(tmp_path):
    lab = external_lab(tmp_path / "lab", "RGB", 63)
    assert "\t255.00" in out_with_the_user(lab, "patch_list").read_text()
    whole, readings = as_i1profiler_would(lab, "first.txt")
    write_measurements(replace(readings, device=readings.device * 0.9), other := tmp_path / "o.txt")
    assert "another chart" in refusal("target", "import", lab, other)
    (empty := tmp_path / "e.csv").write_text(
        "RGB_R,RGB_G,RGB_B," + ",".join(f"{nm}nm" for nm in range(400, 701, 10))
    )
    assert "e.csv" in refusal("target", "import", lab, empty)
    write_measurements(readings.select(range(30)), part := tmp_path / "part.txt")
    devicelab("target", "import", lab, part, status=STOPPED)
    done = figures("target", "import", lab, whole)
    assert (done["imported"], done["readings"], done["patches_measured"]) == (33, 63, 63)
    kept = exported(lab)
    meant = np.array([toy_reader.spectrum_of(1 - each) for each in kept.device])
    assert kept.spectra == pytest.approx(meant, rel=0.02)

    devicelab("check", lab, status=STOPPED)
    last_month, checked = as_i1profiler_would(lab, "check.txt", seed=1)
    write_measurements(checked.select(range(3, len(checked))), cut := tmp_path / "cut.txt")
    assert figures("target", "import", lab, last_month)["check"]["passed"]
    devicelab("check", lab, status=STOPPED)
    for stale in (last_month, whole, cut):
        assert "Nothing was imported" in refusal("target", "import", lab, stale, "--partial")
    assert figures("status", lab)["waiting_for"]


def test_places_of_another_layout_are_not_taken_for_ours(tmp_path):
    lab = external_lab(tmp_path / "lab", "RGB", 63)
    _, readings = as_i1profiler_would(lab, "first.txt")
    places = tuple(f"{chr(ord('A') + row % 21)}{row // 21 + 1}" for row in range(len(readings)))
    bare = replace(readings, space=None, device=None, columns={"SAMPLE_NAME": places})
    write_measurements(bare, path := tmp_path / "bare.txt")
    assert "bare.txt" in refusal("target", "import", lab, path)
    assert figures("status", lab)["readings"] == 0


@pytest.mark.long
def test_a_match_refuses_the_file_of_its_last_round(tmp_path):
    lab, colours = external_lab(tmp_path / "lab", "RGB", 63), tmp_path / "colours.txt"
    first, readings = as_i1profiler_would(lab, "first.txt")
    devicelab("target", "import", lab, first)
    wanted = np.array([toy_reader.spectrum_of(each) for each in ([0.3, 0.5, 0.2], [0.6, 0.2, 0.4])])
    write_measurements(
        Measurements("", ("1", "2"), wavelengths_nm=readings.wavelengths_nm, spectra=wanted),
        colours,
    )
    match = ("match", lab, colours, "-o", tmp_path / "rgb.txt", "--tolerance", 0.05)
    devicelab(*match, status=STOPPED)
    round_1, _ = as_i1profiler_would(lab, "round-1.txt", seed=1)
    devicelab("target", "import", lab, round_1, status=STOPPED)
    status = figures("status", lab)
    assert status["state"] == "waiting" and advised(status["message"], "match")
    devicelab(*match, status=STOPPED)
    assert "very readings" in refusal("target", "import", lab, round_1)


def fakeread(lab, printer, *options):
    """Play the chart that the lab waits for, with ArgyllCMS's model of a printer."""
    chart = lab.with_name("chart.ti1")
    chart.write_text(out_with_the_user(lab, "ti2").read_text().replace("CTI2", "CTI1", 1))
    reading = [program("fakeread"), "-s", "-R", "0.05", *options, printer]
    subprocess.run([*reading, chart.with_suffix("")], check=True, capture_output=True)
    return chart.with_suffix(".ti3")


def argyll_printer(folder, name):
    """An ArgyllCMS spectral model of three made-up inks behind a driver."""
    devicelab(
        "init", folder / name, "--printer", "external", "--instrument", "external", "--inks", "RGB"
    )
    devicelab("characterize", folder / name, "--max-patches", 63, status=STOPPED)
    chart = read_measurements(out_with_the_user(folder / name, "ti2"))
    nm = toy_reader.WAVELENGTHS_NM
    densities = 1.2 * np.exp(-np.square((nm - np.array([[630], [540], [440]])) / 60))
    spectra = 0.01 + 0.88 * 10 ** -((1 - chart.device) @ densities)
    measured = replace(chart, spectra=spectra, wavelengths_nm=nm, stated_lab=None, columns={})
    write_measurements(measured, folder / f"{name}.ti3")
    subprocess.run(
        [program("mppprof"), "-ql", "-s", folder / name], check=True, capture_output=True
    )
    return folder / f"{name}.mpp"


@pytest.mark.long
def test_fakeread_plays_a_rig_through_a_change(tmp_path):
    printer, less_magenta = argyll_printer(tmp_path, "printer"), ("-1", "0.85")  # a power of G
    lab = external_lab(tmp_path / "lab", "RGB", 168)
    assert figures("target", "import", lab, fakeread(lab, printer))["verification"]["mean"] < 0.5

    def checked(status, *options):
        devicelab("check", lab, status=STOPPED)
        readings = fakeread(lab, printer, *options)
        return devicelab("target", "import", lab, readings, status=status).stdout

    checked(0)
    said = checked(1, *less_magenta)
    assert "magentas" in said and figures("status", lab)["check"]["cause"] == "ink"
    devicelab(*advised(said, "rerun")[0], status=STOPPED)
    adapted = figures("target", "import", lab, fakeread(lab, printer, *less_magenta))
    assert adapted["version"] == 2 and adapted["verification"]["mean"] < 0.5
    checked(0, *less_magenta)


@pytest.mark.long
@pytest.mark.parametrize("name", ["formats/i1profiler_M2.txt", "data/cmyk-it874-barbieri.txt"])
def test_a_lab_starts_from_a_real_chart_and_checks_against_it(name, tmp_path):
    file, lab = shutil.copy(shared_file(name), tmp_path), tmp_path / "lab"
    devicelab("init", lab, "--from", file)
    chart, status = read_measurements(tmp_path / file), figures("status", lab)
    assert status["patches_measured"] == len(chart) and status["verification"]["mean"] < 0.8
    assert exported(lab).ids == chart.ids

    def next_month(darker, status):
        devicelab("check", lab, status=STOPPED)
        wanted = read_measurements(out_with_the_user(lab, "ti2"))
        apart = np.abs(wanted.device_in(chart.space, "")[:, None] - chart.device).max(axis=2)
        spectra = darker * np.array([chart.spectra[each < 1e-4].mean(axis=0) for each in apart])
        again = replace(
            wanted, spectra=spectra, wavelengths_nm=chart.wavelengths_nm, stated_lab=None
        )
        write_measurements(replace(again, conditions=chart.conditions), tmp_path / "again.txt")
        return figures("target", "import", lab, tmp_path / "again.txt", status=status)["check"]

    assert next_month(0.999, 0)["passed"]
    assert not next_month(0.95, 1)["passed"]
    assert "--new-chart" in refusal("rerun", lab, "--sheet", 1)


def test_a_new_chart_becomes_a_model_once(tmp_path):
    def chart(name, seed, order=slice(None)):
        device = np.random.default_rng(seed).integers(0, 256, (40, 3))[order] / 255
        spectra = np.array([toy_reader.spectrum_of(1 - each) for each in device])
        nm = toy_reader.WAVELENGTHS_NM
        patches = Measurements(
            name, counted_ids(40), RGB, device, wavelengths_nm=nm, spectra=spectra
        )
        write_measurements(patches, tmp_path / name)
        return tmp_path / name

    devicelab("init", lab := tmp_path / "lab", "--from", chart("old.txt", 0))
    assert "Warning" not in devicelab("report", lab, "--quick", "-o", tmp_path / "r.html").stderr
    devicelab("declare", lab, "--changed-ink")
    again = chart("again.txt", 0, slice(None, None, -1))
    assert "--restore 1" in refusal("target", "import", lab, again, "--new-chart")
    done = figures("target", "import", lab, chart("new.txt", 1), "--new-chart")
    assert (done["version"], done["readings"]) == (2, 80)


def test_a_chart_that_no_lab_could_use_leaves_no_folder(tmp_path):
    lab, real = tmp_path / "lab", shared_file("formats/i1profiler_M2.txt")
    assert "without readings" in refusal(
        "init", lab, "--from", real.with_name("i1profiler-chart.txf")
    )
    assert "own dots" in refusal("init", lab, "--from", real, "--printer", "photo-1200")
    assert "bands" in refusal("init", lab, "--from", real, "--instrument", "dtp41")
    assert not lab.exists()
