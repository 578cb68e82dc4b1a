import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.lab.facts import CurvesMade
from devicelab.lab.folder import Lab
from devicelab.rig.simulated import open_simulator
from tests.commands import devicelab, edit_rig, figures, refusal, snapshot

SMALL = "--paper-size", "2x3in"


@pytest.fixture(autouse=True)
def picture(tmp_path, monkeypatch):
    """Grey on the left and white on the right, 2 by 1 inches."""
    monkeypatch.chdir(tmp_path)
    pixels = np.full((10, 20, 3), 255, "u1")
    pixels[:, :10] = 119
    Image.fromarray(pixels).save("picture.png", dpi=(10, 10))


def heads_of(job="job.prn"):
    return figures("job", "decode", job, "-o", "dots.tif")["pages"][0]["heads"]


def save_inks(values, dpi=720, **record):
    description = json.dumps({"devicelab_inks": 1, **record}) if record else None
    pixels = np.tile(np.rint(np.multiply(values, 65535)).astype("u2"), (100, 100, 1))
    layout = {"photometric": "minisblack", "planarconfig": "contig", "resolution": (dpi, dpi)}
    tifffile.imwrite("inks.tif", pixels, description=description, **layout)


def test_the_simulated_print_has_the_colour_that_was_asked_for(lab):
    options = "print", lab, "picture.png", "--intent", "absolute", "--centre", "--width", "30mm"
    assert not figures(*options, "-o", "job.prn")["printed"]
    rig = open_simulator(lab)
    assert len(rig.tray.sheets()) == 1
    assert figures(*options)["printed"]
    digest = hashlib.sha256(Path("job.prn").read_bytes()).hexdigest()
    spectra = rig.paper_spectra(digest, [(-7.5, 0)])
    assert delta_e(spectra_to_lab(spectra, rig.wavelengths_nm), np.array([50, 0, 0])) < 2
    assert figures("status", lab)["state"] == "finished"
    assert len(figures("read", lab)["readings"]) == 1


def test_size_place_and_preview(finished_lab):
    options = "--rotate", 90, "--height", "1in", "--left", "0.5in", "--top", "1in", *SMALL
    found = figures(
        "print", finished_lab, "picture.png", *options, "-o", "job.prn", "--preview", "page.png"
    )
    assert (found["width_mm"], found["height_mm"], found["top_mm"]) == (12.7, 25.4, 25.4)
    spans = np.array([(*head["x"], *head["y"]) for head in heads_of() if head["x"]])
    assert [spans[:, 0].min(), spans[:, 1].max(), spans[:, 2].min()] == pytest.approx(
        [360, 719, 720], abs=2
    )
    assert 1075 <= spans[:, 3].max() <= 1085  # and white has no dot
    page = np.asarray(Image.open("page.png")).astype(int)
    rows, columns = np.nonzero((page[0, 0] - page).max(axis=2) > 60)
    assert page.shape == (360, 240, 3)
    assert [rows.min(), rows.max(), columns.min(), columns.max()] == [120, 179, 75, 134]


def test_a_picture_that_is_too_large_shrinks_unless_its_size_was_asked_for(finished_lab):
    options = "print", finished_lab, "picture.png", *SMALL, "-o", "job.prn"
    found = figures(*options)
    assert (found["width_mm"], found["height_mm"]) == (44.4, 22.2)
    assert any("shrunk" in text for text in found["warnings"])
    assert "room for 44.4 x 73 mm" in refusal(*options, "--width", "5cm")
    assert "with its unit" in devicelab(*options, "--width", "5", status=2).stderr


def test_a_separated_picture_shrinks_too_but_a_chart_does_not(finished_lab):
    options = "print", finished_lab, "inks.tif", *SMALL, "-o", "job.prn"
    save_inks([0.1, 0], dpi=20, full_scale=0.5, model="any")
    assert figures(*options)["width_mm"] == 44.4
    save_inks([0.1, 0], dpi=20, full_scale=0.5)
    assert "room for" in refusal(*options)


@pytest.mark.parametrize(
    ("values", "record", "coverages", "said"),
    [
        ([0.5, 0.2], {"inks": ["o", "C"], "full_scale": 0.5}, [0, 0.1, 0, 0, 0, 0.25], ""),
        ([0.5, 0.2], {"inks": ["K", "C"], "full_scale": 1}, [0.5, 0.2, 0, 0, 0, 0], "converted"),
        ([1, 1, 1, 1, 1], {}, [0.25] * 5 + [0], "ink was reduced"),
    ],
)
def test_a_separated_image_lays_its_ink_even_with_no_model(values, record, coverages, said):
    devicelab("init", "lab", "--simulate")
    save_inks(values, **record)
    found = figures("print", "lab", "inks.tif", *SMALL, "-o", "job.prn")
    assert said in " ".join(found["warnings"]) and bool(said) == bool(found["warnings"])
    assert [head["large"] / 1e4 for head in heads_of()] == pytest.approx(coverages, abs=0.01)


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        ({"inks": ["K", "C"], "full_scale": 1}, (), "more of one ink"),
        ({"inks": ["K", "LC"]}, (), "the inks K, LC, and the lab has"),
        ({"inks": ["K", "C"]}, ("--intent", "relative"), "separated already"),
        ({"inks": ["K", "C"]}, ("--paper", "gloss"), "gloss"),
        ({"inks": ["K", "C"], "paper": "gloss"}, (), "'gloss'"),
        ({"inks": ["K", "C"]}, ("--paper-size", "90x90in"), "takes paper from"),
    ],
)
def test_what_cannot_be_printed_costs_no_sheet(lab, record, options, message):
    save_inks([0.6, 0], **record)
    assert message in refusal("print", lab, "inks.tif", *options)
    assert len(open_simulator(lab).tray.sheets()) == 1


def test_curves_in_force_are_applied(lab):
    save_inks([0.6, 0.4], inks=["K", "C"], full_scale=0.5, paper="default", model="another")
    tables = np.linspace(0, [0.5, 1, 1, 1, 1, 1], 256).T.tolist()
    with Lab(lab) as opened:
        opened.journal.add_fact(CurvesMade(version=1, run=1, tables=tables))
    for options, black in [((), 0.15), (("--no-curves",), 0.3)]:
        found = figures("print", lab, "inks.tif", *SMALL, "-o", "job.prn", *options)
        coverages = [head["large"] / 1e4 for head in heads_of()[:2]]
        assert coverages == pytest.approx([black, 0.2], abs=0.01)
    assert "another model" in found["warnings"][0]
    assert "no model version 2" in refusal("print", lab, "inks.tif", "--as-version", 2)


def test_a_changed_rig(lab, tmp_path):
    save_inks([0.6, 0], inks=["K", "C"], full_scale=0.5)
    devicelab("declare", lab, "--changed-ink", "C")
    assert "--changed-ink C" in refusal("print", lab, "inks.tif")
    found = figures("print", lab, "inks.tif", "--force", f"--printer-at=file:{tmp_path}/sent.prn")
    assert "--changed-ink C" in found["warnings"][0]
    assert not found["printed"] and found["job"] == str(tmp_path / "sent.prn")
    edit_rig(lab, 'halftone = "auto"', 'halftone = "blue-noise"')
    assert "Nothing was printed" in refusal("print", lab, "inks.tif")


def test_a_list_of_colours_is_sent_to_match_and_an_empty_picture_is_not(finished_lab):
    Path("colours.csv").write_text("L,a,b\n50,0,0\n")
    Path("empty.png").touch()
    options = "-o", "job.prn"
    assert "devicelab match" in refusal("print", finished_lab, "colours.csv", *options)
    assert "damaged" in refusal("print", finished_lab, "empty.png", *options)


def test_inks_by_a_model_of_another_printer_are_warned_of(finished_lab):
    save_inks([0.1, 0], inks=["K", "C"], model="of a press")
    found = figures("print", finished_lab, "inks.tif", *SMALL, "-o", "job.prn")
    assert "another model" in found["warnings"][0]


@pytest.mark.parametrize(
    "name", ["journal.sqlite", "rig.toml", "models/run-001.model", "sim/clock.json"]
)
def test_no_output_replaces_a_file_of_a_lab(lab, name):
    model, before = lab / "models/run-001.model", snapshot(lab)
    Path("link.prn").symlink_to(lab / name)
    assert "belongs to the lab" in refusal("print", lab, "picture.png", "-o", "link.prn")
    assert "Name another file" in refusal("profile", model, "-o", lab / name)
    assert snapshot(lab) == before


def test_no_output_replaces_a_file_that_an_option_names(finished_lab):
    Path("lamp.txt").write_text("".join(f"{nm} 1\n" for nm in range(380, 740, 10)))
    model, options = finished_lab / "models/run-001.model", ("lamp.txt", "-o", "lamp.txt")
    colours = finished_lab / "exports/run-001.txt"
    assert "one of the inputs" in refusal("separate", model, colours, "--match-under", *options)
    for flag in ("--match-under", "--image-profile", "--wavelengths"):
        assert "one of the inputs" in refusal("print", finished_lab, "picture.png", flag, *options)
