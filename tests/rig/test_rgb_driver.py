"""A printer behind its driver: through a private CUPS with the real filters, and simulated."""

import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from devicelab.cli.terminal import TerminalOperator
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.workflows import finishing
from docs.examples import toy_reader
from tests.commands import advised, devicelab, edit_rig, figures, refusal, warning_kinds
from tests.fakes.cups_server import cups_server
from tests.outside import shared_file

STOPPED = 3
_HEADER_BYTES = 4 + 1796


@pytest.fixture
def no_profiles(monkeypatch):
    monkeypatch.setattr(finishing, "leave_profile", lambda *_: None)


@pytest.fixture
def cups(monkeypatch):
    def fail(self, call):
        raise AssertionError(f"the job would wait for ever: {call.text}")

    monkeypatch.setattr(TerminalOperator, "alert", fail)
    with cups_server(with_driver=True) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture
def lab(cups, tmp_path):
    devicelab(
        "init", lab := tmp_path / "lab", "--printer", "rgb-driver", "--instrument", "external"
    )
    edit_rig(lab, 'address = ""', f'address = "{cups.address}"')
    return lab


class Printed:
    """A CUPS raster of one page, as a driver gets it."""

    def __init__(self, job):
        assert job[:4] == b"3SaR"
        self.media, self.correction = (job[at : at + 64].rstrip(b"\0") for at in (132, 196))
        self.dpi, _, self._left_pt, _, _, self._top_pt = struct.unpack_from("<6I", job, 280)
        self.page_pt, (columns, rows) = (struct.unpack_from("<2I", job, at) for at in (356, 376))
        self.rgb = np.frombuffer(job, np.uint8, offset=_HEADER_BYTES).reshape(rows, columns, 3)

    def within(self, left_mm, top_mm, width_mm, height_mm):
        x_mm, y_mm = self._left_pt * 25.4 / 72, (self.page_pt[1] - self._top_pt) * 25.4 / 72
        edges = np.add([left_mm - x_mm, top_mm - y_mm] * 2, [0, 0, width_mm, height_mm])
        left, top, right, bottom = np.round(edges * self.dpi / 25.4).astype(int)
        return self.rgb[top:bottom, left:right]


def measured(lab):
    chart = read_measurements(lab / figures("status", lab)["waiting_for"]["ti2"])
    inks = np.roll(1 - chart.device, 1, axis=1) * [0.5, 1, 1]
    spectra = np.array([toy_reader.spectrum_of(each) for each in inks])
    readings = replace(chart, spectra=spectra, wavelengths_nm=toy_reader.WAVELENGTHS_NM)
    write_measurements(replace(readings, stated_lab=None), path := lab.with_name("readings.txt"))
    return path


def test_after_the_filters_every_patch_has_its_value_and_its_place(lab, cups):
    hostile = ("fit-to-page=true", "print-scaling=fill", "number-up=2", "orientation-requested=4")
    cups.run("lpoptions", "-p", cups.queue, *(word for each in hostile for word in ("-o", each)))
    edit_rig(lab, "options = {}", 'options = { MediaType = "Glossy" }')
    devicelab("characterize", lab, "--max-patches", 462, status=STOPPED)
    [page] = map(Printed, cups.jobs)
    assert (page.page_pt, page.media, page.correction) == ((612, 792), b"Glossy", b"Uncorrected")
    chart = read_measurements(lab / figures("status", lab)["waiting_for"]["ti2"])
    assert len(chart) == 462
    for location, device in zip(chart.columns["SAMPLE_LOC"], chart.device, strict=True):
        left_mm = 26 + 8.043 * (ord(location[0]) - ord("A"))
        top_mm = 33.73 + 11.007 * (int(location[1:]) - 1)
        patch = page.within(left_mm + 0.15, top_mm + 0.15, 7.7, 9.7)
        assert patch.size and (patch == np.round(255 * device)).all(), location


@pytest.mark.long
def test_a_changed_queue_stops_the_model_until_a_check_accepts_it(lab, cups, tmp_path, no_profiles):
    devicelab("characterize", lab, "--max-patches", 84, status=STOPPED)
    paper = figures("target", "import", lab, measured(lab))["papers"]["default"]
    assert paper["holds"] and paper["driver"]["MediaType"] == "Matte"
    Image.new("RGB", (8, 8), (90, 140, 170)).save(sky := tmp_path / "sky.png")
    place = figures("print", lab, sky, "--width", "30mm")
    devicelab("separate", lab, sky, "-o", tmp_path / "sky.tif")
    meant = tifffile.imread(tmp_path / "sky.tif")[0, 0] / 257
    picture = Printed(cups.jobs[-1]).within(
        place["left_mm"] + 0.2, place["top_mm"] + 0.2, 29.6, 29.6
    )
    assert picture.size and np.abs(picture - meant).max() < 0.6
    devicelab("print", lab, tmp_path / "sky.tif", "--width", "30mm")
    assert (Printed(cups.jobs[-1]).rgb == Printed(cups.jobs[-2]).rgb).all()

    cups.run("lpadmin", "-p", cups.queue, "-o", "MediaType=Glossy")
    assert "MediaType went from Matte to Glossy" in refusal("print", lab, sky)
    assert figures("status", lab)["papers"]["default"]["doubts"] == ["driver-changed"]
    assert len(cups.jobs) == 3
    devicelab("check", lab, status=STOPPED)
    assert figures("target", "import", lab, measured(lab))["papers"]["default"]["holds"]

    cups.run(
        "lpadmin", "-p", "other", "-E", "-v", "folder:/", "-P", str(cups.folder / "driver.ppd")
    )
    assert "queue went" in refusal("print", lab, sky, "--printer-at", "cups:other")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cups:epson", "cups:canon", "no queue canon"),
        ("cups:epson", "usb", "cups:QUEUE"),
        ("options = {}", 'options = { MediaType = "Mate" }', "Matte, Glossy"),
        ("options = {}", 'options = { PageSize = "A4" }', "would scale"),
        ("options = {}", 'options = { PageSize = "Letter.Art" }', "cut the target off"),
        ("options = {}", "total_limit_percent = 200", "the driver decides"),
    ],
)
def test_what_would_waste_a_sheet_is_refused_first(lab, cups, old, new, cause):
    edit_rig(
        lab, f"\n{old}" if "{" in old else f'"{old}"', f"\n{new}" if "{" in old else f'"{new}"'
    )
    assert cause in refusal("characterize", lab, "--max-patches", 50)
    assert cups.jobs == []


@pytest.mark.long
def test_a_replay_of_a_real_printer_gives_its_model_and_a_profile(tmp_path):
    file, lab = shared_file("data/rgb-epson-p800-matte.txt"), tmp_path / "lab"
    rig = ("--printer", "rgb-driver", "--instrument", "i1pro", "--simulate")
    devicelab("init", lab, *rig, "--replay", file)
    done = figures("characterize", lab, "--max-patches", 400)
    assert (done["sheets_printed"], done["patches_measured"]) == (1, 399)
    assert "colour-managed" not in warning_kinds(lab)
    devicelab("predict", lab, file, "-o", tmp_path / "predicted.txt")
    assert figures("compare", file, tmp_path / "predicted.txt")["mean"] <= 0.45
    profile = ImageCms.getOpenProfile(str(lab / done["profile"])).profile
    assert (profile.xcolor_space.strip(), profile.device_class) == ("RGB", "prtr")
    assert figures("check", lab)["passed"]


@pytest.mark.long
def test_the_life_of_a_simulated_lab(tmp_path, no_profiles):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--printer", "rgb-driver", "--instrument", "i1pro", "--simulate")
    first = figures("characterize", lab, "--max-patches", 210, "--fault", "paper-out")
    assert "colour-managed" not in warning_kinds(lab)
    assert figures("check", lab)["passed"]

    devicelab("sim", "change-ink", lab, "M", "--strength", -20)
    failed = figures("check", lab, status=1)
    assert failed["cause"] == "ink" and "reds" in failed["moved"]
    assert not {"greens", "yellows", "cyans"} & set(failed["moved"])
    assert not figures("status", lab)["papers"]["default"]["holds"]
    adapted = figures(*advised(f"`{failed['cure']}`")[0])
    assert adapted["papers"]["default"]["holds"]
    assert adapted["verification"]["mean"] < first["verification"]["mean"] + 0.2
    assert figures("check", lab)["passed"]

    devicelab("sim", "change-paper", lab)
    assert figures("check", lab, status=1)["cause"] == "paper"
    assert "dirty-tile" not in warning_kinds(lab)
    devicelab("sim", "dirty-tile", lab)  # which the new paper's yellow hides on bare paper
    assert figures("rerun", lab, "--changed-paper")["version"] == 3
    assert "dirty-tile" in warning_kinds(lab)
    devicelab("sim", "dirty-tile", lab)
    assert figures("check", lab, status=1)["cause"] == "instrument"
    devicelab("sim", "dirty-tile", lab, "--percent", 0)
    assert figures("check", lab)["passed"]

    (tmp_path / "colours.csv").write_text("SAMPLE_ID,LAB_L,LAB_A,LAB_B\n1,60,20,20\n2,70,-10,-20\n")
    assert figures("match", lab, tmp_path / "colours.csv", "-o", tmp_path / "rgb.txt")["mean"] < 0.6
    assert len(figures("check", lab, "--history")["checks"]) == 6
    assert figures("versions", lab, "--compare", 1, 2)["mean"] > 0.5
    devicelab("report", lab, "--quick", "-o", tmp_path / "report.html")
    assert "magentas" in (tmp_path / "report.html").read_text()
    for refused in (("linearize", lab), ("purge", lab, "M"), ("doctor", lab, "--test-sheet")):
        assert "driver" in refusal(*refused)


@pytest.mark.long
@pytest.mark.parametrize(
    ("instrument", "fault", "status", "warning"),
    [
        ("i1pro", "colour-managed", 0, "colour-managed"),
        ("dtp41", "scaled-page", STOPPED, "misread"),
        ("spectroscan", "scaled-page", STOPPED, "wrong-size"),
    ],
)
def test_a_managed_or_scaled_target_shows(
    instrument, fault, status, warning, tmp_path, no_profiles
):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--printer", "rgb-driver", "--instrument", instrument, "--simulate")
    devicelab("characterize", lab, "--max-patches", 126, "--fault", fault, status=status)
    assert warning in warning_kinds(lab)


@pytest.mark.long
def test_an_imported_chart_is_doubted_until_a_check_passes_through_the_queue(tmp_path, no_profiles):
    rig = ("--simulate", "--printer", "rgb-driver", "--instrument", "i1pro")
    old, lab, chart = tmp_path / "old", tmp_path / "lab", tmp_path / "chart.txt"
    devicelab("init", old, *rig)
    devicelab("characterize", old, "--max-patches", 200)
    devicelab("export", old, "-o", chart)
    devicelab("init", lab, *rig, "--from", chart)
    paper = figures("status", lab)["papers"]["default"]
    assert (paper["holds"], paper["doubts"], paper["driver"]) == (True, ["driver-unknown"], None)
    devicelab("check", lab)
    paper = figures("status", lab)["papers"]["default"]
    assert paper["driver"] and paper["doubts"] == []


@pytest.fixture(scope="module")
def two_papers(tmp_path_factory):
    lab = tmp_path_factory.mktemp("papers") / "lab"
    devicelab("init", lab, "--printer", "rgb-driver", "--instrument", "i1pro", "--simulate")
    edit_rig(lab, "options = {}", 'options = { MediaType = "Matte" }')
    with (lab / "rig.toml").open("a") as rig:
        rig.write('\n[papers.glossy]\noptions = { MediaType = "Glossy" }\n')
    devicelab("characterize", lab, "--max-patches", 150)
    return lab, devicelab("characterize", lab, "--max-patches", 150, "--paper", "glossy").stdout


@pytest.mark.long
def test_the_advised_print_names_the_paper_of_the_profile_shown(two_papers):
    lab, ending = two_papers
    assert "run-002.icc" in ending and "PICTURE --paper glossy" in ending
    status = devicelab("status", lab).stdout
    assert "run-001.icc" in status and "PICTURE --paper default" in status


@pytest.mark.long
def test_a_changed_option_is_not_blamed_on_the_inks_of_all_papers(
    two_papers, tmp_path, no_profiles
):
    def doubts():
        return {name: each["doubts"] for name, each in figures("status", lab)["papers"].items()}

    lab = shutil.copytree(two_papers[0], tmp_path / "lab")
    edit_rig(lab, '"Glossy" }', '"Plain" }')
    failed = figures("check", lab, "--paper", "glossy", status=1)
    assert failed["cause"] == "driver"
    assert doubts() == {"default": [], "glossy": ["driver-changed"]}
    edit_rig(lab, '"Plain" }', '"Glossy" }')
    assert doubts() == {"default": [], "glossy": []}
    edit_rig(lab, '"Glossy" }', '"Plain" }')
    devicelab(*advised(f"`{failed['cure']}`")[0], "--max-patches", 150)
    assert doubts() == {"default": [], "glossy": []}


@pytest.mark.long
def test_a_rerun_for_new_ink_declines_another_paper(two_papers, tmp_path, no_profiles):
    lab = shutil.copytree(two_papers[0], tmp_path / "lab")
    devicelab("sim", "change-paper", lab)
    devicelab("sim", "change-ink", lab, "M")
    said = devicelab("rerun", lab, "--changed-ink", status=STOPPED).stderr
    assert figures("status", lab)["version"] == 1
    assert "--changed-paper" in refusal("rerun", lab, "--changed-ink")
    assert figures(*advised(said, "rerun")[-1])["papers"]["default"]["holds"]
