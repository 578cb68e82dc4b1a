import json
from contextlib import suppress

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_tiff import open_ink_tiff

INKS = np.random.default_rng(0).integers(0, 65536, (75, 37, 6), np.uint16)
BYTES = (INKS >> 8).astype(np.uint8)
CONTIG = {"photometric": "minisblack", "planarconfig": "contig"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tiff") / "inks.tif"


def pixels_of(image):
    return np.concatenate(list(image.bands(range(image.channels), image.channels, scaled=True)))


def read(path):
    with open_ink_tiff(path) as (image,):
        return pixels_of(image)


def header(path):
    with open_ink_tiff(path) as (image,):
        return image


@settings(max_examples=120)
@given(
    pixels=st.sampled_from([INKS, BYTES]),
    channels=st.integers(2, 6),
    planar=st.booleans(),
    compression=st.sampled_from([None, "zlib", "lzw", "packbits", "zstd"]),
    predictor=st.booleans(),
    layout=st.sampled_from([{}, {"rowsperstrip": 1}, {"rowsperstrip": 40}, {"tile": (32, 16)}]),
    byteorder=st.sampled_from("<>"),
    bigtiff=st.booleans(),
)
def test_every_layout_gives_the_same_pixels(
    path, pixels, channels, planar, compression, predictor, layout, byteorder, bigtiff
):
    pixels = pixels[:, :, :channels]
    tifffile.imwrite(
        path,
        np.moveaxis(pixels, 2, 0) if planar else pixels,
        photometric="minisblack",
        planarconfig="separate" if planar else "contig",
        compression=compression,
        predictor=predictor and compression in ("zlib", "lzw"),
        byteorder=byteorder,
        bigtiff=bigtiff,
        **layout,
    )
    found = read(path)
    assert found.dtype == pixels.dtype and np.array_equal(found, pixels)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # tifffile's, about its guess of RGB
@pytest.mark.parametrize("options", [{}, {"compression": "zlib"}, {"byteorder": ">"}])
@pytest.mark.parametrize("rows", [1, 2, 3, 4, 75])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 6])
def test_an_array_saved_with_no_word_on_its_axes_is_one_image(path, rows, channels, options):
    tifffile.imwrite(path, INKS[:rows, :, :channels], **options)
    assert np.array_equal(read(path), INKS[:rows, :, :channels])


@pytest.mark.parametrize("options", [{}, CONTIG])
def test_every_image_of_several_arrays_is_found_with_the_full_scale_of_its_own(path, options):
    for array, scale in ((np.stack([BYTES, BYTES // 2]), 0.4), (BYTES // 3, 0.7)):
        record = {"devicelab_inks": 1, "full_scale": scale}
        tifffile.imwrite(path, array, append=scale == 0.7, metadata=record, **options)
    with open_ink_tiff(path) as images:
        assert [image.printing.full_scale for image in images] == [0.4, 0.4, 0.7]
        for divisor, image in enumerate(images, 1):
            assert np.array_equal(pixels_of(image), BYTES // divisor)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits"])
@pytest.mark.parametrize("plane", [INKS[:, :, 0], BYTES[:, :, 0], BYTES[:, :, 0] > 99])
def test_pillows_files(path, plane, compression):
    Image.fromarray(np.ascontiguousarray(plane)).save(path, compression=compression)
    assert np.array_equal(read(path)[:, :, 0], plane * 255 if plane.dtype == bool else plane)
    assert header(path).dpi is None


def test_a_thumbnail_is_no_page(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(BYTES[::9, ::9, :3], subfiletype=1, photometric="rgb", metadata=None)
        tiff.write(BYTES, metadata=None, **CONTIG)
    assert np.array_equal(read(path), BYTES)


@pytest.mark.parametrize(
    ("options", "dpi"),
    [
        ({}, None),
        ({"resolution": (300, 150)}, (300, 150)),
        ({"resolution": (100, 100), "resolutionunit": "centimeter"}, (254, 254)),
        ({"resolution": (72, 72), "resolutionunit": "none"}, None),
    ],
)
def test_resolution(path, options, dpi):
    tifffile.imwrite(path, BYTES, **CONTIG, **options)
    assert header(path).dpi == dpi


@pytest.mark.parametrize(
    ("pixels", "options", "words"),
    [
        (BYTES.astype(np.float16), CONTIG, "unsigned 8- or 16-bit"),
        (INKS.astype(np.int16), CONTIG, "unsigned 8- or 16-bit"),
        (np.tile(BYTES, 3), CONTIG, "limit is 12 inks"),
        (BYTES[:, :, :3], {"photometric": "cielab"}, "CIELAB"),
        (BYTES, CONTIG | {"extratags": [(274, "H", 1, 6)]}, "turned or mirrored"),
        (BYTES, CONTIG | {"description": json.dumps({"devicelab_inks": 2})}, "Upgrade"),
        (BYTES, CONTIG | {"metadata": {"devicelab_inks": 1, "full_scale": 50}}, "full scale of 50"),
        (BYTES.T, {"truncate": True}, "only one header"),
        (BYTES.T, {"truncate": True, "imagej": True}, "only one header"),
        (BYTES[0], {"description": '{"shape": [2, 37, 6]}', "metadata": None}, "fewer rows"),
    ],
)
def test_what_is_no_image_of_inks_is_refused(path, pixels, options, words):
    tifffile.imwrite(path, pixels, **options)
    with pytest.raises(DevicelabError, match=rf"inks\.tif.*{words}"):
        header(path)


@pytest.mark.parametrize(
    ("side", "words"), [(50_000, "2 gigapixels"), (9000, "fewer rows a strip")]
)
def test_a_small_file_that_claims_a_huge_image_is_refused_from_its_header(path, side, words):
    tifffile.imwrite(path, BYTES, compression="zlib", metadata=None, **CONTIG)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            tiff.pages.first.tags[tag].overwrite(side)
    with pytest.raises(DevicelabError, match=words):
        header(path)


def test_a_file_cut_off_loses_no_page_in_silence(path):
    for append in (False, True):
        tifffile.imwrite(path, BYTES, append=append, metadata=None, **CONTIG)
    whole = path.read_bytes()
    with tifffile.TiffFile(path) as tiff:
        second = tiff.pages[1].offset
    for size in (0, 4, 8, 300, second, second + 20, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(DevicelabError, match=r"inks\.tif"), open_ink_tiff(path):
            pass


@settings(max_examples=200)
@given(
    compression=st.sampled_from([None, "lzw"]),
    damage=st.lists(st.tuples(st.integers(0, 330), st.integers(0, 255)), min_size=1, max_size=4),
)
def test_a_damaged_header_gives_an_image_of_its_stated_size_or_our_error(path, compression, damage):
    tifffile.imwrite(path, BYTES[:9], compression=compression, metadata=None, **CONTIG)
    content = bytearray(path.read_bytes())
    for place, value in damage:
        content[place] = value
    path.write_bytes(content)
    with suppress(DevicelabError):
        image = header(path)
        if image.rows * image.columns < 1e6:  # a larger one fits no paper, and is never read
            assert read(path).shape == (image.rows, image.columns, image.channels)
