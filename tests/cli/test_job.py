import json
import tracemalloc

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from devicelab.cli.job import job
from devicelab.core.errors import DevicelabError
from devicelab.jobs.reading import MAX_PAGES
from drivers.errors import DeviceError
from drivers.escp2.printers import printer_named
from drivers.escp2.writer import encode_page
from drivers.pages import Page
from tests.outside import shared_file

# As listed with Gutenprint's jobs: x, y, then the small, medium and large dots.
BOXES = {
    "K": ([641, 730], [727, 1126], 8760, 8752, 9728),
    "C": ([756, 846], [857, 1257], 8879, 8885, 9856),
    "M": ([986, 1078], [1117, 1519], 9128, 9115, 10105),
    "Y": ([1216, 1310], [1377, 1781], 9363, 9369, 10374),
    "LC": ([871, 962], [987, 1388], 8992, 8998, 9992),
    "LM": ([1101, 1194], [1247, 1650], 9250, 9253, 10234),
}
EDGES = {
    "K": ([0, 19], [0, 1349], 6066, 6068, 8802),
    "C": ([115, 135], [0, 1349], 6402, 6402, 9142),
    "M": ([345, 367], [0, 1349], 7076, 7076, 9820),
    "Y": ([575, 599], [0, 1349], 7754, 7754, 10494),
    "LC": ([230, 251], [0, 1349], 6740, 6740, 9480),
    "LM": ([460, 483], [0, 1349], 7416, 7412, 10156),
}
GUTENPRINT_CHANNELS = ["K", "C", "LC", "M", "LM", "Y"]


ONE_BIT_COUNTS = {"K": 18488, "C": 18735, "M": 19233, "Y": 19737, "LC": 18984, "LM": 19484}
ONE_BIT_BOXES = {head: (*BOXES[head][:2], count, 0, 0) for head, count in ONE_BIT_COUNTS.items()}


def run(*arguments):
    return CliRunner().invoke(job, list(map(str, arguments)), catch_exceptions=False).stdout


def decode(path, output, *options):
    return run("decode", path, "-o", output, *options)


def one_dot_job(code=3, width=1440):
    dot = np.array([[[0, code, 0, 0, 0, 0]]], np.uint8)
    page = Page.of_dots(width, 1440, 720)
    return b"".join(encode_page([dot], printer_named("photo-1200"), page, left_dots=4, top_dots=40))


@pytest.mark.parametrize(
    ("name", "printer", "listed", "shape"),
    [
        ("photo1200-720sw", "photo-1200", BOXES, (7920, 5940, 6)),
        ("photo1200-720hq", "photo-1200", BOXES, (7920, 5940, 6)),
        ("photo1200-720sw-edges", "photo-1200", EDGES, (1440, 1260, 6)),
        ("pro5500-720mw", "pro-5500", ONE_BIT_BOXES, (7920, 5940, 6)),
        ("pro10000-720mw", "pro-5500", BOXES, (7920, 5940, 6)),
        ("photo1400-720sw", "photo-1400", BOXES, (7920, 5940, 6)),
        ("l1800-720sw", "l1800", BOXES, (7920, 5940, 6)),
    ],
)
def test_gutenprints_jobs_give_the_listed_dots(tmp_path, name, printer, listed, shape):
    path, output = shared_file(f"escp2-jobs/{name}.prn"), tmp_path / "dots.tif"
    figures = json.loads(decode(path, output, "--json", "--printer", printer))
    largest = 1 if listed is ONE_BIT_BOXES else 3
    (page,) = figures["pages"]
    keys = ("x", "y", "small", "medium", "large")
    assert {each["head"]: tuple(each[key] for key in keys) for each in page["heads"]} == listed
    dots = tifffile.imread(output)
    assert dots.shape == shape and output.stat().st_size < dots.size / 50
    assert np.count_nonzero(dots) == sum(sum(row[2:]) for row in listed.values())
    for head, (ink, ((left, right), (top, bottom), *_)) in enumerate(listed.items()):
        v, u = np.ogrid[: bottom - top + 1, : right - left + 1]
        pattern = (u // 5 + v // 3 + GUTENPRINT_CHANNELS.index(ink)) % (largest + 1)
        pattern[[0, -1]] = pattern[:, [0, -1]] = largest
        assert np.array_equal(dots[top : bottom + 1, left : right + 1, head], pattern)


def test_pages_are_stacked_and_counted_one_by_one(tmp_path):
    (tmp_path / "two.prn").write_bytes(one_dot_job(1) + one_dot_job(3))
    lines = [line.split() for line in decode(tmp_path / "two.prn", tmp_path / "d.tif").split("\n")]
    assert [line for line in lines if line[:1] in (["Page"], ["C"])] == [
        ["Page", "1,", "at", "720x720", "dpi"],
        ["C", "1", "0", "0", "4-4", "40-40"],
        ["Page", "2,", "at", "720x720", "dpi"],
        ["C", "0", "0", "1", "4-4", "40-40"],
    ]
    assert ["K", "0", "0", "0", "-", "-"] in lines
    assert tifffile.imread(tmp_path / "d.tif")[:, 40, 4, 1].tolist() == [1, 3]


def test_pages_of_two_sizes_are_both_kept(tmp_path):
    (tmp_path / "two.prn").write_bytes(one_dot_job() + one_dot_job(width=1500))
    decode(tmp_path / "two.prn", tmp_path / "d.tif")
    with tifffile.TiffFile(tmp_path / "d.tif") as tiff:
        assert [page.shape[1] for page in tiff.pages] == [1260, 1320]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda good: b"", "holds no page"),
        (lambda good: b"%PDF-1.7", "byte 0"),
        (lambda good: good + good[: good.index(b"\x1bi") + 5], "cut off"),
        (lambda good: good.replace(b"\r\x0c", b"\x0c" * 9999), f"more than {MAX_PAGES} pages"),
    ],
)
def test_a_bad_job_is_named_and_changes_nothing(tmp_path, spoil, words):
    (tmp_path / "bad.prn").write_bytes(spoil(one_dot_job()))
    (tmp_path / "d.tif").write_bytes(b"earlier")
    with pytest.raises((DeviceError, DevicelabError), match=rf"bad\.prn.*{words}"):
        decode(tmp_path / "bad.prn", tmp_path / "d.tif")
    assert (tmp_path / "d.tif").read_bytes() == b"earlier"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("source", "output", "words"),
    [
        ("absent.prn", "d.tif", "Cannot read"),
        ("job.tif", "job.tif", "one of the inputs"),
        ("job.tif", "d.png", "name a .tif"),
        ("job.tif", "absent/d.tif", "Cannot write"),
    ],
)
def test_bad_paths_are_refused(tmp_path, source, output, words):
    (tmp_path / "job.tif").write_bytes(one_dot_job())
    with pytest.raises(DevicelabError, match=words):
        decode(tmp_path / source, tmp_path / output)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [one_dot_job()]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("photoex-720sw", "Stylus Photo EX"),
        ("pro5500-720mw", "Try --printer pro-5500"),
        ("l1800-720sw", "Try --printer l1800"),
    ],
)
def test_another_printers_job_is_refused_by_name(tmp_path, name, words):
    with pytest.raises(DeviceError, match=words):
        decode(shared_file(f"escp2-jobs/{name}.prn"), tmp_path / "d.tif")


def test_a_tiny_job_for_the_longest_page_takes_little_memory(tmp_path):
    dot = np.full((1, 1, 6), 3, np.uint8)
    chunks = encode_page(
        [dot], printer_named("photo-1200"), Page.of_dots(9360, 31680, 720), top_dots=30000
    )
    (tmp_path / "long.prn").write_bytes(b"".join(chunks))
    tracemalloc.start()
    assert "30000-30000" in decode(tmp_path / "long.prn", tmp_path / "d.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # the page is 1,745 MB


@pytest.mark.parametrize(
    ("name", "rasters", "dots"),
    [("l1800-720sw", 73, 169033), ("photoex-720sw", 123, sum(ONE_BIT_COUNTS.values()))],
)
def test_the_listing_has_every_raster_and_dot_of_any_printers_job(name, rasters, dots):
    lines = run("list", shared_file(f"escp2-jobs/{name}.prn"), "--json").splitlines()
    meanings = [json.loads(line)["meaning"] for line in lines]
    inked = [int(text.split()[-2]) for text in meanings if text.startswith("raster of")]
    assert (len(inked), sum(inked)) == (rasters, dots)
    assert "the host weaves" in meanings and "eject the sheet" in meanings


def test_a_broken_job_is_listed_up_to_the_break(tmp_path):
    (tmp_path / "cut.prn").write_bytes(one_dot_job().partition(b"\x1bi")[0] + b"\x1bi\0")
    result = CliRunner().invoke(job, ["list", str(tmp_path / "cut.prn")])
    assert "paper 1440 x 1440" in result.stdout and result.stdout.endswith("go to x = 4\n")
    assert "cut off" in str(result.exception)


@pytest.mark.parametrize("printer", ["photo-1200", "pro-5500"])
def test_the_preview_shows_each_ink_where_it_lies_on_the_paper(tmp_path, printer):
    dots = np.zeros((60, 120, 6), np.uint8)
    dots[:, :60, 1] = dots[:, 60:, 5] = 3
    chunks = encode_page(
        [dots], printer_named(printer), Page.of_dots(1440, 1500, 720), left_dots=30, top_dots=120
    )
    (tmp_path / "two.prn").write_bytes(b"".join(chunks) * 2)
    options = [tmp_path / "two.prn", "-o", tmp_path / "p.png", "--printer", printer]
    run("preview", *options, "--page", 2, "--inks", "K,#0000ff,M,Y,G,red")
    expected = np.full((250, 240, 3), 255)
    expected[20:30, 20:30], expected[20:30, 30:40] = (0, 0, 255), (255, 0, 0)
    with Image.open(tmp_path / "p.png") as picture:
        assert np.array_equal(picture, expected)
    with pytest.raises(DevicelabError, match="ends with page 2"):
        run("preview", *options, "--page", 3)
    with pytest.raises(DevicelabError, match="no colour for the ink 'ZZ'"):
        run("preview", *options, "--inks", "ZZ")
