"""`job encode` prints a separation as its lab does, and any other image as its paper takes it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from devicelab.core.conditions import disagreements
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe, StatedPrinting
from devicelab.formats.ink_tiff import open_ink_tiff
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from drivers.escp2.printers import printer_named
from tests.commands import devicelab, figures, refusal
from tests.drivers.escp2.decoded import decode_pages
from tests.drivers.escp2.test_escapy import AT_360_DPI, dots_in, drawing_of
from tests.drivers.escp2.test_printers import DESCRIPTION
from tests.outside import shared_file

SMALL = "--paper-size", "2x2in"
RECIPE = PrintRecipe("photo-1400", "rag", "blue-noise", 0.9, 1, 4.3, paper_kind="photo")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def separation(recipe=RECIPE, inks="KCMYGO", value=0.7):
    pixels = np.full((96, 96, len(inks)), round(65535 * value), np.uint16)
    write_ink_tiff(Path("in.tif"), [pixels], (96, 96), DeviceSpace.of_inks(inks), recipe, None, "m")
    return pixels


def encoded(*options, image="in.tif"):
    return figures("job", "encode", image, "-o", "out.prn", *SMALL, *options)


def ink_of(printer="photo-1200", job="out.prn", size=96):
    """Of each head, in the square at the top left."""
    described = printer_named(printer)
    (page,) = decode_pages([Path(job).read_bytes()], described)
    dots = page[described.top_margin_dots :][:size, :size]
    return np.array([0, *described.dot_volumes])[dots].mean(axis=(0, 1))


def previewed(job, *options):
    devicelab("job", "preview", job, "-o", "p.png", "--dpi", 60, *options)
    return np.asarray(Image.open("p.png"))


def test_a_solid_of_six_inks_does_not_flood_plain_paper(tmp_path):
    tifffile.imwrite("in.tif", np.full((60, 60, 6), 255, np.uint8))
    devicelab("job", "encode", "in.tif", "-o", "out.prn", "--printer", "photo-1200")
    dots = list(dots_in(drawing_of(Path("out.prn").read_bytes(), tmp_path), AT_360_DPI))
    assert 0.6 <= len(dots) / 60**2 <= 0.85


@pytest.mark.parametrize(("printer", "solid"), [("photo-1200", 0.35), ("photo-1400", 0.95)])
def test_tints_keep_their_steps_up_to_the_papers_solid(printer, solid):
    tifffile.imwrite("in.tif", np.tile(np.array([255, 128], np.uint8), (96, 96, 1)))
    assert not encoded("--printer", printer)["warnings"]
    assert ink_of(printer)[:2] == pytest.approx([solid, solid / 2], abs=0.005)


def test_a_labs_separation_gives_the_job_that_print_gives(finished_lab):
    pixels = np.random.default_rng(0).integers(0, 256, (12, 12, 3), np.uint8)
    Image.fromarray(pixels).save("a.png", dpi=(150, 150))
    model = finished_lab / figures("status", finished_lab)["model"]
    devicelab("separate", model, "a.png", "-o", "in.tif")
    devicelab("print", finished_lab, "in.tif", "-o", "print.prn", *SMALL)
    assert not encoded()["warnings"]
    assert Path("out.prn").read_bytes() == Path("print.prn").read_bytes()
    assert np.array_equal(previewed("print.prn"), previewed("out.prn", "--inks", "K,C,M,Y,G,O"))


def test_the_recorded_way_is_followed():
    separation(replace(RECIPE, ink_limit=0.5, ink_limits=(0.5, 1, 1, 1, 1, 1)))
    done = encoded()
    assert (done["printer"], done["halftone"]["name"]) == ("photo-1400", "blue-noise")
    assert ink_of("photo-1400") == pytest.approx([0.45, *[0.63] * 5], abs=0.01)
    job = Path("out.prn").read_bytes()
    assert b"MI\x04\0\0\x01\x0b" in job and b"\x1bU\x01" in job  # photo paper, one way


def test_recorded_dot_sizes_are_followed():
    separation(PrintRecipe("pro-5500", "a", "multilevel", 0.7, 1, 6, variable_dots=True), value=0.2)
    encoded()
    assert b"\x1b(e\x02\0\0\x10" in Path("out.prn").read_bytes()


@pytest.mark.parametrize(
    ("option", "value"),
    [("--paper-kind", "plain"), ("--direction", "both"), ("--halftone", "floyd")],
)
def test_an_option_against_the_record_is_named(option, value):
    separation(replace(RECIPE, halftone_settings=""), value=0.1)
    (warning,) = encoded(option, value)["warnings"]
    assert option in warning


def test_another_kind_of_paper_gets_no_more_than_it_takes():
    separation()
    encoded("--paper-kind", "plain")
    assert ink_of("photo-1400").sum() == pytest.approx(1.75, abs=0.02)


def test_another_printer_is_refused_and_an_owners_is_asked_for():
    separation()
    assert "photo-1400" in refusal("job", "encode", "in.tif", "-o", "a.prn", "--printer", "l1800")
    separation(replace(RECIPE, printer="mine"))
    assert "mine.toml" in refusal("job", "encode", "in.tif", "-o", "a.prn")
    shutil.copy(DESCRIPTION, "mine.toml")
    assert encoded("--printer", "mine.toml")["printer"] == "mine"
    assert figures("job", "decode", "out.prn", "-o", "d.tif")["printer"] == "mine"


def test_a_separation_of_the_last_release_gets_a_labs_usual_way():
    record = {"devicelab_inks": 1, "inks": list("KCMYGO"), "model": "m", "paper": "default"}
    tags = [(332, "H", 1, 2, True), (334, "H", 1, 6, True)]
    text = json.dumps(record | {"full_scale": 0.5, "halftone": "floyd"})
    pixels = np.full((96, 96, 6), 26214, np.uint16)
    tifffile.imwrite(
        "in.tif", pixels, photometric="separated", description=text, metadata=None, extratags=tags
    )
    done = encoded("--printer", "photo-1400")
    assert (done["paper_kind"], done["both_directions"]) == ("matte", False)
    assert len(done["warnings"]) == 1
    assert ink_of("photo-1400") == pytest.approx([0.2] * 6, abs=0.005)
    told = "--printer", "photo-1400", "--paper-kind", "photo", "--direction", "both"
    assert not encoded(*told)["warnings"]


@pytest.mark.parametrize("key", StatedPrinting.__slots__)
@pytest.mark.parametrize("value", [-1, [-2], {"a": 1}])
def test_a_damaged_record_is_refused(key, value):
    tifffile.imwrite("in.tif", np.zeros((4, 4), "u1"), metadata={"devicelab_inks": 1, key: value})
    assert "in.tif" in refusal("job", "encode", "in.tif", "-o", "out.prn")


def test_an_export_tells_its_way_and_an_older_one_is_no_other():
    stated = StatedPrinting.in_text(RECIPE.text + ", batch 2")
    assert (stated.printer, stated.paper_kind, stated.bidirectional) == (
        "photo-1400",
        "photo",
        False,
    )
    older, plain = (replace(RECIPE, paper_kind=kind) for kind in (None, "plain"))
    today, before, other = (("a", Conditions(printing=r.text)) for r in (RECIPE, older, plain))
    assert older == RECIPE and not disagreements([before, today, before])
    assert disagreements([other, today])


def test_a_labs_jobs_are_previewed_in_its_inks(finished_lab):
    sheet = finished_lab / "jobs" / "sheet-001.prn"
    named = previewed(sheet, "--inks", "K,C,M,Y,G,O")
    assert np.array_equal(previewed(sheet), named)

    separation(value=0.05)
    encoded()
    options = "--printer", "photo-1400", "--inks"
    assert np.array_equal(previewed("out.prn"), previewed("out.prn", *options, "K,C,M,Y,G,O"))
    assert not np.array_equal(previewed("out.prn"), previewed("out.prn", *options, "K"))

    tifffile.imwrite("in.tif", np.full((96, 96, 6), 30, np.uint8))
    encoded()  # the ticket is another job's now
    assert np.array_equal(previewed("out.prn"), previewed("out.prn", "--inks", "K,C,M,Y,LC,LM"))


@pytest.mark.parametrize("inks", ["K", "KC", "CMY", "CMYK", "KCMYGO"])
def test_the_tags_of_a_separation_add_up(inks):
    pixels = separation(inks=inks)
    with tifffile.TiffFile("in.tif") as tiff:
        page = tiff.pages.first
        assert page.samplesperpixel == page.tags["NumberOfInks"].value == len(inks)
        assert not page.extrasamples and np.array_equal(page.asarray(), pixels.squeeze())
    with open_ink_tiff(Path("in.tif")) as (image,):
        assert image.inks == tuple(inks)


def cyan_with(extras, values, *, planar=False, **options):
    pixels = np.tile(np.array([255, 0, 0, 0, *values], np.uint8), (96, 96, 1))
    tifffile.imwrite(
        "in.tif",
        np.moveaxis(pixels, 2, 0) if planar else pixels,
        photometric="separated",
        planarconfig="separate" if planar else "contig",
        extrasamples=extras,
        **options,
    )


@pytest.mark.parametrize(
    ("extras", "values", "options", "cyan", "named"),
    [
        ([0], [200], {}, 1, "Channel 5"),
        ([0, 0, 0], [9, 99, 199], {"planar": True}, 1, "Channels 5, 6, 7"),
        ([0, 2], [200, 51], {}, 0.2, "Channel 5"),
        ([2, 0], [51, 200], {"planar": True}, 0.2, "Channel 6"),
        ([1], [255], {}, 1, ""),
        ([0], [200], {"extratags": [(334, "H", 1, 4, True)]}, 1, "Channel 5"),
    ],
)
def test_extra_channels_are_no_inks(extras, values, options, cyan, named):
    cyan_with(extras, values, **options)
    assert named in " ".join(encoded()["warnings"])
    assert ink_of() == pytest.approx([0, 0.35 * cyan, 0, 0, 0, 0], abs=0.005)


def test_extra_channels_are_inks_once_each_has_a_head():
    cyan_with([0], [255])
    assert not encoded("--heads", "C,M,Y,K,LM")["warnings"]
    assert ink_of() == pytest.approx([0, 0.35, 0, 0, 0, 0.35], abs=0.005)


@pytest.mark.parametrize(
    ("kind", "channels"),
    [
        ("separated", 4),
        pytest.param("rgb", 3, marks=pytest.mark.long),
        pytest.param("minisblack", 1, marks=pytest.mark.long),
    ],
)
def test_a_picture_with_a_mask_prints_as_it_does_without(finished_lab, kind, channels):
    masked = np.tile(np.array([*[200, 30, 60, 0][:channels], 99], np.uint8), (16, 16, 1))
    if kind == "separated":
        masked = tifffile.imread(shutil.copy(shared_file("cases/cyan-plus-mask.tif"), "mask.tif"))
    else:
        tifffile.imwrite("mask.tif", masked, photometric=kind, extrasamples=[0], metadata=None)
    tifffile.imwrite("bare.tif", masked[..., :-1].squeeze(), photometric=kind, metadata=None)
    model = finished_lab / figures("status", finished_lab)["model"]
    commands = [("print", finished_lab, *SMALL, "-o", "out.prn")]
    if kind == "separated":
        commands += [("separate", model, "-o", "out.tif"), ("job", "encode", "-o", "out.prn")]
    for command in commands:
        devicelab(*command, "bare.tif")
        expected = Path(command[-1]).read_bytes()
        assert f"Channel {channels + 1} of mask.tif" in devicelab(*command, "mask.tif").stderr
        assert Path(command[-1]).read_bytes() == expected
