"""Every workflow runs on every pair of printer and reader, the manual's toys among them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.rig.catalogue import PRINTERS, READERS
from docs.examples import toy_reader
from docs.examples.toy_printer import ToyPrinter
from tests.commands import devicelab, figures

STOPPED = 3
PLAN = """format_version = 1
targets = [
    { name = "ramps", generator = "ramps", levels_percent = [0, 15, 30, 45, 60, 80, 100] },
    { name = "mixtures", generator = "random", count = 24 },
    { name = "aside", generator = "random", count = 10, role = "verify" },
]
"""


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    monkeypatch.setitem(PRINTERS, "toy", ToyPrinter)
    monkeypatch.setitem(READERS, "toy", toy_reader.ToyReader)


class User:
    """Runs a command to its end, and measures in another program whatever it waits for."""

    def __init__(self, folder, printer, instrument):
        self.folder, self.lab = folder, folder / "lab"
        self.noise = np.random.default_rng(0)
        simulate = ["--simulate"] * (printer != "toy")
        options = ("--printer", printer, "--instrument", instrument, "--inks", "K,C", *simulate)
        devicelab("init", self.lab, *options)
        (folder / "plan.toml").write_text(PLAN)

    def run(self, verb, *options, status=0):
        result = devicelab(verb, self.lab, *options, "--json", status=None)
        while result.exit_code == STOPPED and (out := figures("status", self.lab)["waiting_for"]):
            assert all((self.lab / page).is_file() for page in out["pages"])
            readings = self.measure(self.lab / out["ti2"])
            again = ("--again", "replace")
            result = devicelab(
                "target", "import", self.lab, readings, *again, "--json", status=None
            )
            if verb == "match":  # it needs its list of colours again
                result = devicelab(verb, self.lab, *options, "--json", status=None)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout)

    def measure(self, ti2):
        chart = read_measurements(ti2)
        spectra = np.array([toy_reader.spectrum_of(inks) for inks in chart.device])
        spectra *= self.noise.normal(1, 0.001, spectra.shape)
        measured = replace(
            chart, spectra=spectra, wavelengths_nm=toy_reader.WAVELENGTHS_NM, stated_lab=None
        )
        write_measurements(measured, path := self.folder / "measured.txt")
        return path


def weaken_cyan(monkeypatch):
    monkeypatch.setattr(toy_reader, "DENSITIES", toy_reader.DENSITIES * [[1], [0.8], [1]])


def print_a_picture(user, printer):
    """Its size and place are true millimetres at 720, 360 and 90 dpi."""
    Image.new("RGB", (8, 4), (90, 140, 170)).save(sky := user.folder / "sky.png", dpi=(8, 8))
    keys, margin_mm = ("width_mm", "height_mm", "left_mm", "top_mm"), 25.4 / 8
    printed = figures("print", user.lab, sky, "--width", "20mm", "--left", "1in", "--centre")
    assert printed["printed"] == (printer != "external")
    expected = 20, 10, margin_mm + 25.4, (279.4 - 10) / 2
    assert [printed[key] for key in keys] == pytest.approx(expected, abs=0.3)

    job, preview = user.folder / f"sky{'.npy' * (printer == 'toy')}", user.folder / "page.png"
    options = ("--paper-size", "4x6in", "--centre", "-o", job, "--preview", preview)
    written = figures("print", user.lab, sky, *options)
    assert [written[key] for key in keys] == pytest.approx((25.4, 12.7, 38.1, 69.85), abs=0.3)
    with Image.open(preview) as page:
        pixels, dpi = np.asarray(page), page.info["dpi"][0]
    inked = np.argwhere((pixels != pixels[0, 0]).any(axis=2)) / dpi
    assert np.divide(pixels.shape[:2], dpi) == pytest.approx((6, 4), abs=0.02)
    assert [*inked[0], *inked[-1]] == pytest.approx((2.75, 1.5, 3.25, 2.5), abs=0.02)
    if printer == "toy":
        assert np.load(job).shape == (45, 90, 2)


@pytest.mark.parametrize("instrument", ["toy", "external"])
def test_the_toys_characterize_and_check(instrument, tmp_path, monkeypatch):
    user = User(tmp_path, "toy", instrument)
    assert user.run("characterize", "--plan", tmp_path / "plan.toml")["verification"]["mean"] < 0.3
    user.run("check")
    assert figures("status", user.lab)["check"] == {"passed": True, "cause": None}
    print_a_picture(user, "toy")
    weaken_cyan(monkeypatch)
    user.run("check", status=1)
    assert figures("status", user.lab)["check"] == {"passed": False, "cause": "C"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("printer", "instrument"),
    [
        *((p, i) for p in ("photo-1200", "external") for i in ("spectroscan", "spectrolino")),
        *((printer, "external") for printer in ("photo-1200", "external", "toy")),
        ("toy", "toy"),
    ],
)
def test_every_workflow(printer, instrument, tmp_path, monkeypatch):
    user = User(tmp_path, printer, instrument)
    lab = user.lab
    user.run("doctor", "--test-sheet")
    first = user.run("characterize", "--plan", tmp_path / "plan.toml")
    assert first["verification"]["mean"] < 1
    user.run("check")
    user.run("linearize")
    assert figures("linearize", lab, "--show")["inks"].keys() == {"K", "C"}
    devicelab("linearize", lab, "--off")

    known = read_measurements(lab / first["export"])
    write_measurements(
        Measurements("", ("a", "b"), stated_lab=known.lab[20:22]), tmp_path / "c.txt"
    )
    assert (
        user.run("match", tmp_path / "c.txt", "-o", tmp_path / "i.txt", "--rounds", 1)["mean"] < 1.5
    )

    assert user.run("rerun", "--target", "ramps")["version"] == 2
    assert user.run("rerun", "--patches", known.ids[20])["version"] == 3
    weaken_cyan(monkeypatch)
    if printer != "toy":
        devicelab("sim", "change-ink", lab, "C", "--strength", -20)
    adapted = user.run("rerun", "--changed-ink", "C")
    assert adapted["version"] == 4 and adapted["verification"]["mean"] < 1
    user.run("check")
    assert figures("status", lab)["papers"]["default"]["holds"]

    print_a_picture(user, printer)
