import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from devicelab.cli.main import devicelab
from drivers.escp2.printers import printer_named
from drivers.halftone import HALFTONES
from tests.drivers.escp2.decoded import decode_pages

SIX_HEADS = ("photo-1200", "pro-5500", "photo-1400", "l1800")
SMALL = ("--paper-size", "2x2in")
WHOLE_DOTS = ("--full-scale", 100, "--ink-limit", 250)
RAMP = np.tile(np.array([10, 30, 50, 70, 90, 110], np.uint8), (200, 200, 1))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(pixels, name="in.tif", **options):
    usual = {"photometric": "minisblack", "planarconfig": "contig" if pixels.ndim == 3 else None}
    tifffile.imwrite(name, pixels, **usual | options)
    return name


def encode(*arguments):
    arguments = ["job", "encode", "-o", "out.prn", *map(str, arguments)]
    return CliRunner().invoke(devicelab, arguments, catch_exceptions=False)


def printed(*arguments, printer="photo-1200"):
    """The pages of dots, and what was said on standard error."""
    result = encode(*SMALL, "--printer", printer, *arguments)
    assert result.exit_code == 0, result.stderr
    job = Path("out.prn").read_bytes()
    return list(decode_pages([job], printer_named(printer))), result.stderr


def coverage(page, rows=200, columns=200):
    assert not page[rows:].any() and not page[:, columns:].any()
    return (page[:rows, :columns] > 0).mean(axis=(0, 1))


@pytest.mark.parametrize(
    ("printer", "codes", "options"),
    [
        *((name, 2 if name == "pro-5500" else 4, []) for name in SIX_HEADS),
        ("pro-5500", 4, ["--variable-dots"]),
    ],
)
def test_dots_come_back_exactly_and_can_be_sent_again(tmp_path, printer, codes, options):
    area = range(90, 1040) if printer == "pro-5500" else range(1350)
    dots = np.random.default_rng(0).integers(0, codes, (len(area), 30, 6), np.uint8)
    options = ["--printer", printer, "--dots", "--flood", *options]
    result = encode(save(dots), *SMALL, *options)
    assert ("experimental" in result.stderr) == ("--variable-dots" in options)
    first = (tmp_path / "out.prn").read_bytes()
    CliRunner().invoke(devicelab, ["job", "decode", "out.prn", "-o", "d.tif", *options[:2]])
    page = tifffile.imread("d.tif")
    assert np.array_equal(page[area.start : area.stop, :30], dots) and page.sum() == dots.sum()
    assert encode("d.tif", *options).exit_code == 0
    assert (tmp_path / "out.prn").read_bytes() == first
    assert "Add --dots" in encode("d.tif", *options[:2]).stderr


@pytest.mark.parametrize("halftone", HALFTONES)
def test_an_image_prints_at_its_values(halftone):
    (page,), said = printed(save(RAMP), *WHOLE_DOTS, "--halftone", halftone)
    ink = np.array([0, 0.25, 0.5, 1])[page[:200, :200]].mean(axis=(0, 1))
    assert ink == pytest.approx(RAMP[0, 0] / 255, abs=0.011 if halftone == "juxtaposed" else 0.002)
    assert said == ""


def test_every_form_of_the_same_inks_gives_the_same_dots():
    (expected,), _ = printed(save(RAMP))
    planes = np.moveaxis(RAMP, 2, 0)
    files = [save(plane, f"{number}.tif") for number, plane in enumerate(planes)]
    save(planes[0] * np.uint16(257), files[0])
    for arguments in [
        [save(RAMP * np.uint16(257), "deep.tif")],
        [save(planes, "planar.tif", planarconfig="separate", compression="lzw")],
        [save(planes, "stack.tif", planarconfig=None)],
        files,
        [*files[::-1], "--heads", "lm, lc,Y,M,C,K"],
    ]:
        assert np.array_equal(printed(*arguments)[0], [expected])


def test_cmyk_goes_to_the_heads_of_its_inks():
    (page,), said = printed(save(RAMP[:, :, :4], photometric="separated"), *WHOLE_DOTS)
    assert coverage(page) * 255 == pytest.approx([70, 10, 30, 50, 0, 0], abs=0.5)
    assert "C, M, Y, K" in said


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("channels", [3, 4])
def test_channels_that_tifffile_took_for_rgb_go_to_the_first_heads(channels):
    tifffile.imwrite("in.tif", RAMP[:, :, :channels])
    (page,), said = printed("in.tif", *WHOLE_DOTS)
    expected = RAMP[0, 0] * (np.arange(6) < channels)
    assert coverage(page) * 255 == pytest.approx(expected, abs=0.5)
    assert "marked as RGB" in said


@pytest.mark.parametrize("dpi", [72, 9600])
def test_dots_go_out_as_they_are_whatever_the_file_calls_them(dpi):
    dots = np.random.default_rng(0).integers(0, 4, (9, 9, 3), np.uint8)
    Image.fromarray(dots).save("in.tif", dpi=(dpi, dpi))
    (page,), said = printed("in.tif", "--dots", "--paper-kind", "photo")
    assert np.array_equal(page[:9, :9, :3], dots) and page.sum() == dots.sum()
    assert "each pixel is sent as one dot" in said


def test_each_image_of_a_file_is_a_page():
    save(np.stack([RAMP, RAMP // 2]), planarconfig="contig")
    pages, _ = printed("in.tif", *WHOLE_DOTS)
    assert [255 * coverage(page)[5] for page in pages] == pytest.approx([110, 55], abs=0.5)
    pages, said = printed(save(RAMP.transpose(2, 0, 1), planarconfig=None), "--stack", "pages")
    assert (len(pages), said) == (6, "")


@pytest.mark.parametrize(("printer", "top", "code"), [("photo-1200", 0, 3), ("pro-5500", 90, 1)])
@pytest.mark.parametrize("bare", [False, True])
def test_the_thesis_byte_with_a_bit_for_each_ink(tmp_path, printer, top, code, bare):
    pixels = np.array([[1, 2, 0], [32, 63, 20]], np.uint8)
    (tmp_path / "in.bin").write_bytes(pixels.tobytes())
    source = ["in.bin", "--width", 3] if bare else [save(pixels)]
    (page,), _ = printed(*source, "--ink-bits", printer=printer)
    heads = [[np.flatnonzero(dot == code).tolist() for dot in row] for row in page[top:, :3][:2]]
    assert heads == [[[0], [1], []], [[5], [0, 1, 2, 3, 4, 5], [2, 4]]]


@pytest.mark.parametrize(
    ("saved", "options", "size"),
    [
        ({"resolution": (360, 240)}, [], (600, 400)),
        ({"resolution": (1440, 1440)}, [], (100, 100)),
        ({"resolution": (283, 283), "resolutionunit": "centimeter"}, [], (200, 200)),
        ({"resolution": (72, 72)}, ["--dpi", 300], (480, 480)),
    ],
)
def test_resolution_is_honoured(saved, options, size):
    (page,), _ = printed(save(np.full((200, 200), 255, np.uint8), **saved), *WHOLE_DOTS, *options)
    assert coverage(page, *size)[0] == 1


def test_placement_counts_from_the_margins():
    options = ["--dots", "--left", 7, "--top", 9]
    (page,), _ = printed(save(np.ones((1, 1), np.uint8)), *options, printer="pro-5500")
    assert np.argwhere(page).tolist() == [[99, 7, 0]]


def test_a_recorded_full_scale_is_used_and_another_refused():
    save(np.full((200, 200), 255, np.uint8), metadata={"devicelab_inks": 1, "full_scale": 0.4})
    assert coverage(printed("in.tif")[0][0])[0] == pytest.approx(0.4, abs=0.002)
    assert "full scale of 40 %, not 50 %" in encode("in.tif", "--full-scale", 50).stderr


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], [0.7 / 6] * 6),
        (["--flood"], [0.7 / 6] * 6),
        (["--full-scale", 100], [0.7 / 6] * 6),
        (["--paper-kind", "matte"], [1.25 / 6] * 6),
        (["--ink-limit", "120%"], [0.2 * 0.35] * 6),
        (
            ["--full-scale", 100, "--ink-limit", 600, "--each-ink-limit", "80,100,100,100,0,60"],
            [0.8, 1, 1, 1, 0, 0.6],
        ),
    ],
)
def test_an_image_is_brought_under_the_limits_with_a_warning(options, expected):
    (page,), said = printed(save(np.full_like(RAMP, 255)), *options)
    assert coverage(page) == pytest.approx(expected, abs=0.002)
    assert "40,000 of 40,000 dot positions passed an ink limit" in said


def test_figures_as_json(tmp_path):
    figures = json.loads(encode(save(RAMP), "--json", "--ink-limit", 100).stdout)
    assert figures["job_bytes"] == (tmp_path / "out.prn").stat().st_size
    assert (figures["pages"], figures["pixels_reduced"]) == (1, 40_000)
    assert (figures["halftone"]["name"], len(figures["warnings"])) == ("floyd", 1)


@pytest.mark.parametrize(
    ("pixels", "saved", "options", "status", "words"),
    [
        (np.full_like(RAMP, 3), {}, ["--dots"], 1, "add --flood"),
        (np.full((99, 99), 63, np.uint8), {}, ["--ink-bits"], 1, "add --flood"),
        (np.full((9, 9), 64, np.uint8), {}, ["--ink-bits"], 1, "value 64 at x = 0, y = 0"),
        (RAMP, {}, ["--ink-bits"], 1, "one byte a pixel"),
        (RAMP, {}, ["--ink-bits", "--width", 9973], 1, "no whole rows"),
        (RAMP, {}, ["--dots"], 1, "value 10 at x = 0, y = 0 for head K"),
        (np.full((9, 9), 256, np.uint16), {}, ["--dots"], 1, "value 256"),
        (RAMP // 50, {}, ["--dots", "--printer", "pro-5500"], 1, "from 0 to 1"),
        (RAMP[:, :, :3], {"photometric": "rgb", "metadata": None}, [], 1, "marked as RGB"),
        (RAMP, {"planarconfig": None, "metadata": None}, [], 1, "200 images of one channel"),
        (RAMP, {}, ["in.tif"], 1, "12 channels"),
        (RAMP, {}, ["--heads", "K,C"], 1, "--heads names 2"),
        (RAMP, {"resolution": (10, 10)}, [], 1, "has room for 5940 x 7830 dots"),
        (RAMP, {"resolution": (9000, 9000)}, [], 1, "with --dpi"),
        (RAMP, {}, ["--left", 5741], 1, "has room for 199 x"),
        (RAMP, {}, ["--paper-size", "17x22in"], 1, "takes paper from"),
        (RAMP, {}, ["--paper-kind", "vellum"], 1, "Choose from: plain"),
        (RAMP, {}, ["absent.tif"], 1, "Cannot read absent.tif"),
        (RAMP, {}, ["-o", "in.tif"], 1, "one of the inputs"),
        (RAMP, {}, ["--printer", "absent.toml"], 1, "printer description absent.toml"),
        (RAMP, {}, ["--printer", "photo-ex"], 2, "Unknown printer 'photo-ex'"),
        (RAMP, {}, ["--heads", "K,K"], 2, "each once"),
        (RAMP, {}, ["--ink-limit", "nan"], 2, "not a number"),
        (RAMP, {}, ["--ink-limit", 2.5], 2, "not in the range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_printed_leaves_the_old_job(tmp_path, pixels, saved, options, status, words):
    (tmp_path / "out.prn").write_bytes(b"earlier")
    result = encode(save(pixels, **saved), *options)
    assert result.exit_code == status and words in result.stderr
    assert (tmp_path / "out.prn").read_bytes() == b"earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_inks_of_two_sizes_are_refused():
    result = encode(save(RAMP[:, :, 0], "a.tif"), save(RAMP[1:, :, 0], "b.tif"))
    assert "a.tif and b.tif are inks of one page but differ in size" in result.stderr


def test_the_strips_of_all_inks_together_count_toward_the_limit():
    save(RAMP[:, :, 0], compression="zlib", metadata=None)
    with tifffile.TiffFile("in.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages.first.tags[tag].overwrite(10_000)
    assert "pieces of 600,000,000 bytes" in encode(*["in.tif"] * 6, "--dpi", 1440).stderr


def test_memory_does_not_grow_with_the_length_of_the_page():
    save(np.tile(RAMP, (150, 1, 1)), compression="zlib")
    printed(save(RAMP, "warm.tif"))
    tracemalloc.start()
    assert encode("in.tif", "--paper-size", "2x44in").exit_code == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12e6  # the image is 36 MB


def test_no_job_command_loads_a_heavy_library_but_numba():
    commands = [["encode", save(RAMP), "-o", "out.prn", "--halftone", name] for name in HALFTONES]
    commands += [["encode", save(RAMP // 99, "d.tif"), "-o", "out.prn", "--dots", *SMALL]]
    commands += [["decode", "out.prn", "-o", "d2.tif"], ["preview", "out.prn", "-o", "p.png"]]
    for command in commands:
        assert CliRunner().invoke(devicelab, ["job", *command]).exit_code == 0
    code = (
        "import sys; from devicelab.cli.main import devicelab\n"
        f"for each in {commands}: devicelab(['job', *each], standalone_mode=False)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"colour", "matplotlib", "pydantic"}.intersection(loaded)
