"""Made-up printers, with other channels and resolutions than any that devicelab comes with."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from drivers.escp2 import printers
from tests.commands import SMALL, devicelab, figures, refusal, warning_kinds

INK_CODES = {"K": 0, "C": 2, "M": 1, "Y": 4, "LC": 0x12, "LM": 0x11, "R": 7, "GO": 9, "LK": 0x10}


def described(folder, count, dpi, like="photo-1200"):
    text = (Path(printers.__file__).with_name("descriptions") / f"{like}.toml").read_text()
    text = re.sub(r'(?s)\n\[modes.*|, mode = "\w+"', "", text)
    for key, value in {
        "dpi": dpi,
        "usb_models": [],
        "channels": list(INK_CODES)[:count],
        "ink_codes": list(INK_CODES.values())[:count],
        "offsets": [head % 2 for head in range(count)],
        "smallest": [dpi, dpi],
        "largest": [13 * dpi, 19 * dpi],
        "left_margin": dpi // 8,
        "right_margin": dpi // 8,
        "top_margin": 2,
        "bottom_margin": dpi // 8,
    }.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {json.dumps(value)}", text)
    text = re.sub(r"total = 1\.\d+", "total = 1.0", text) if count == 1 else text
    (path := folder / "made-up.toml").write_text(text)
    return path


def saved(path, pixels, dpi):
    planes = {"planarconfig": "contig"} if pixels.shape[2] > 1 else {}
    pixels = pixels if planes else pixels[:, :, 0]
    tifffile.imwrite(path, pixels, photometric="minisblack", resolution=(dpi, dpi), **planes)
    return path


@pytest.mark.parametrize(
    ("count", "dpi", "like"),
    [(4, 360, "photo-1200"), (8, 1440, "photo-1200"), (8, 360, "pro-5500"), (1, 480, "pro-5500")],
)
def test_random_dots_come_back_from_a_job(tmp_path, count, dpi, like):
    printer, job = ("--printer", described(tmp_path, count, dpi, like)), tmp_path / "job.prn"
    codes = 2 if like == "pro-5500" else 4
    dots = np.random.default_rng(0).integers(0, codes, (300, 101, count), np.uint8)
    options = (*printer, "--dots", "--flood")
    source = saved(tmp_path / "in.tif", dots, dpi)
    made = figures("job", "encode", source, "-o", job, "--paper-size", "1x1in", *options)
    assert not made["warnings"]
    (page,) = figures("job", "decode", job, "-o", tmp_path / "out.tif", *printer)["pages"]
    assert [each["head"] for each in page["heads"]] == list(INK_CODES)[:count]
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert tiff.pages[0].resolution == (dpi, dpi)
        found = tiff.asarray().reshape(dpi, dpi * 3 // 4, count)
    assert np.array_equal(found[2:302, :101], dots) and found.sum() == dots.sum()

    devicelab("job", "encode", tmp_path / "out.tif", "-o", tmp_path / "again.prn", *options)
    assert (tmp_path / "again.prn").read_bytes() == job.read_bytes()
    devicelab("job", "preview", job, "-o", tmp_path / "job.png", *printer)
    with Image.open(tmp_path / "job.png") as picture:
        assert picture.size == (120, 120)


@pytest.mark.parametrize(("count", "dpi"), [(4, 360), (8, 1440)])
def test_images_keep_their_size_and_stay_under_the_limits(tmp_path, count, dpi):
    printer, job = ("--printer", described(tmp_path, count, dpi)), tmp_path / "job.prn"
    solid = saved(tmp_path / "in.tif", np.full((9, 9, count), 255, np.uint8), 18)
    encode = ("job", "encode", solid, "-o", job, "--paper-size", "1x1in", *printer)
    for halftone in ("floyd", "blue-noise", "juxtaposed"):
        devicelab(*encode, "--halftone", halftone, "--full-scale", 100, "--ink-limit", 100)
        (page,) = figures("job", "decode", job, "-o", tmp_path / "out.tif", *printer)["pages"]
        large = [each["large"] for each in page["heads"]]
        assert large == pytest.approx([(dpi / 2) ** 2 / count] * count, rel=0.06)
    assert f"or {count}." in devicelab(*encode, "--each-ink-limit", "1,2,3,4,5,6", status=2).stderr
    assert "name some of K, C" in devicelab(*encode, "--heads", "LK", status=2).stderr
    saved(solid, np.full((99, 99, count), 3, np.uint8), dpi)
    assert "would flood" in refusal(*encode, "--dots")


@pytest.mark.parametrize(
    ("inks", "dpi"),
    [("K,C,M,Y", 360), pytest.param("K,C,M,Y,G,O,R,B", 480, marks=pytest.mark.long)],
)
def test_a_simulated_lab_is_characterized(tmp_path, inks, dpi):
    lab, printer = tmp_path / "lab", described(tmp_path, len(inks.split(",")), dpi)
    devicelab("init", lab, "--simulate", "--printer", printer, "--inks", inks)
    assert figures("characterize", lab, *SMALL)["verification"]["mean"] < 3
    assert not warning_kinds(lab)
    levels = re.findall(r"(\w+) \d+ %", devicelab("doctor", lab).stdout)
    assert levels == list(INK_CODES)[: len(inks.split(","))]
