import json
import re
from contextlib import suppress

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib import format as npy
from spectral.io import envi

from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures import cubes
from devicelab.formats.pictures.picture import HoldsInks
from devicelab.formats.pictures.signatures import is_picture
from tests.formats.pictures.reading import read

NM = np.arange(410.0, 691, 20)  # 15 bands, which have no usual meaning
CUBE = np.random.default_rng(1).uniform(0.03, 0.9, (7, 9, len(NM))).astype("f4")
FIRST = np.moveaxis(CUBE, 2, 0)
LISTED = ", ".join(f"{nm:g}" for nm in NM)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(cubes, "_BLOCK_VALUES", 300)


def check(path, tolerance=1e-6, **hints):
    assert is_picture(path)
    picture, pixels, notes = read(path, **hints)
    assert picture.wavelengths_nm.tolist() == NM.tolist()
    assert np.abs(pixels - CUBE).max() < tolerance
    return notes


def pages(path, tags_of, **options):
    with tifffile.TiffWriter(path) as tiff:
        for nm, band in zip(NM, FIRST, strict=True):
            tiff.write(band, **tags_of(nm), **options)


def after_a_view(path):
    with tifffile.TiffWriter(path) as tiff:
        tags = [(65000, "f", len(NM), NM.tolist(), True)]
        tiff.write(np.zeros((7, 9, 3), "u1"), extratags=tags, metadata=None)
        tiff.write(FIRST, metadata=None)


def samples(path, array=CUBE, planarconfig="contig", **options):
    tifffile.imwrite(path, array, photometric="minisblack", planarconfig=planarconfig, **options)


GDAL = "".join(f'<Item name="wavelength" sample="0">{nm / 1000}</Item>' for nm in NM)
TIFFS = {
    "array": lambda p: tifffile.imwrite(p, CUBE, metadata={"wavelengths": NM.tolist()}),
    "array packed": lambda p: tifffile.imwrite(
        p, CUBE, metadata={"wavelengths_nm": NM.tolist()}, compression="zlib"
    ),
    "bands first": lambda p: tifffile.imwrite(p, FIRST, description=f"wavelengths: {LISTED}"),
    "json": lambda p: samples(p, description=json.dumps({"camera": {"Wavelength": NM.tolist()}})),
    "braces": lambda p: samples(p, description=f"bands = 15\nwavelength = {{\n{LISTED}}}"),
    "range": lambda p: samples(p, description="Shot on 2021-05-04, 410-690 nm in steps of 20"),
    "bare list": lambda p: samples(p, description=LISTED, metadata=None),
    "planes": lambda p: samples(p, FIRST, "separate", description=f"{LISTED} nm", byteorder=">"),
    "tiles": lambda p: samples(p, description=LISTED, tile=(16, 16), compression="lzw"),
    "gdal": lambda p: samples(p, extratags=[(42112, "s", 0, f"<GDALMetadata>{GDAL}", True)]),
    "page names": lambda p: pages(p, lambda nm: {"extratags": [(285, "s", 0, f"{nm:g}nm", True)]}),
    "page texts": lambda p: pages(p, lambda nm: {"description": f"Band at {nm}"}, metadata=None),
    "page records": lambda p: pages(p, lambda nm: {"metadata": {"wavelength": nm}}),
    "imagej": lambda p: tifffile.imwrite(
        p, FIRST, imagej=True, metadata={"Labels": [f"scan2_{nm:g}" for nm in NM]}
    ),
    "ome": lambda p: tifffile.imwrite(
        p, FIRST, ome=True, metadata={"axes": "CYX", "Channel": {"Name": [f"{n} nm" for n in NM]}}
    ),
    "tag 65000": after_a_view,
}


@pytest.mark.parametrize("name", TIFFS)
def test_a_tiff_states_its_wavelengths(tmp_path, name):
    TIFFS[name](tmp_path / "cube.tif")
    assert check(tmp_path / "cube.tif") == ""


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("named", ["cube.hdr", "cube.img"])
def test_envi_as_the_spectral_package_writes_it(tmp_path, interleave, named):
    metadata = {"wavelength": NM / 1000, "wavelength units": "Micrometers"}
    order = int(interleave == "bil")
    envi.save_image(
        str(tmp_path / "cube.hdr"), CUBE, interleave=interleave, byteorder=order, metadata=metadata
    )
    assert check(tmp_path / named) == ""


def test_envi_with_a_scale_bad_bands_and_no_data_as_windows_saves_it(tmp_path):
    stored = np.rint(np.dstack([CUBE[:, :, ::-1], np.ones((7, 9, 2))]) * 10000).astype("<i2")
    stored[2, 3] = -9999
    (tmp_path / "cube.RAW").write_bytes(b"skip" + stored.tobytes())
    lines = [
        "ENVI",
        "description = {10 \xb5m slit}",
        "; samples = 1",
        "Samples = 9",
        "Lines   = 7",
        "bands=17",
        "header offset = 4",
        "data type = 2",
        "interleave = BIP",
        "reflectance scale factor = 10000.000000",
        "data ignore value = -9999",
        "bbl = {" + "1, " * 15 + "0, 1}",
        "Wavelength = {",
        *(f"{nm}," for nm in [*NM[::-1], 400, 1000]),
        "}",
    ]
    (tmp_path / "cube.hdr").write_bytes("\r\n".join(lines).encode("latin-1"))
    picture, pixels, notes = read(tmp_path / "cube.RAW")
    assert picture.wavelengths_nm.tolist() == NM.tolist() and notes == ""
    assert np.argwhere(np.isnan(pixels).any(axis=2)).tolist() == [[2, 3]]
    assert np.nanmax(abs(pixels - CUBE)) < 1e-4


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("cube", [CUBE, FIRST, np.asfortranarray(CUBE), np.asfortranarray(FIRST)])
def test_npz_in_any_order(tmp_path, save, cube):
    save(tmp_path / "a.npz", rgb=CUBE[:, :, :3], wl=NM[None], hsi=cube, gain=np.ones(len(NM)))
    save(tmp_path / "b.npz", cube, NM)
    assert check(tmp_path / "a.npz") == check(tmp_path / "b.npz") == ""


@pytest.mark.parametrize("text", ["410:690:20", "410:20:690", "410-690", "0.41-0.69", LISTED, "F"])
def test_the_option_gives_wavelengths(tmp_path, text):
    np.save(tmp_path / "cube.npy", FIRST.copy() if text == LISTED else CUBE)
    (tmp_path / "nm.csv").write_text("\ufeffnm\r\n" + LISTED.replace(", ", "\r\n"), "utf-8")
    assert (
        check(tmp_path / "cube.npy", wavelengths=text.replace("F", str(tmp_path / "nm.csv"))) == ""
    )


@pytest.mark.parametrize(
    ("shape", "size", "last_nm"),
    [
        ((5, 6, 31), (5, 6), 700),
        ((36, 5, 6), (5, 6), 730),
        ((31, 16, 16), (16, 16), 700),
        ((4, 6, 31), (4, 6), 700),
        ((1, 6, 36), (1, 6), 730),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_usual_count_of_bands_is_read_so_and_said(tmp_path, shape, size, last_nm):
    cube = np.random.default_rng(0).random(shape, "f4")
    np.save(tmp_path / "cube.npy", cube)
    tifffile.imwrite(tmp_path / "cube.tif", cube)
    for name in ("cube.npy", "cube.tif"):
        picture, pixels, notes = read(tmp_path / name)
        assert (picture.rows, picture.columns, picture.wavelengths_nm[-1]) == (*size, last_nm)
        assert np.array_equal(pixels, cube if shape[:2] == size else np.moveaxis(cube, 0, 2))
        assert f"to {last_nm} nm" in notes


def test_two_axes_that_could_be_the_bands(tmp_path):
    np.save(tmp_path / "cube.npy", np.zeros((31, 5, 31)) + np.linspace(0, 1, 31))
    assert "--band-axis" in read(tmp_path / "cube.npy")[2]
    assert np.ptp(read(tmp_path / "cube.npy", band_axis=0)[1], axis=2).max() == 0


@pytest.mark.parametrize(
    ("white", "dtype", "said"),
    [
        (100, "f8", "percent"),
        (255, "u1", "255"),
        (65535, ">u2", "65535"),
        (1e4, "i2", "10000"),
        (1e4, "u2", "10000"),
    ],
)
def test_scales_are_told_and_said(tmp_path, white, dtype, said):
    np.savez(tmp_path / "cube.npz", cube=(CUBE * white).astype(dtype), wavelengths=NM)
    assert said in check(tmp_path / "cube.npz", 0.004)


def test_a_tiff_with_the_scale_and_the_gaps_that_gdal_records(tmp_path):
    items = "".join(
        f'<Item name="CENTRAL_WAVELENGTH_UM" sample="{at}" domain="IMAGERY">{nm / 1000}</Item>'
        f'<Item name="OFFSET" sample="{at}" role="offset">-0.1</Item>'
        f'<Item name="SCALE" sample="{at}" role="scale">2.5e-05</Item>'
        for at, nm in enumerate(NM)
    )
    stored = np.rint((CUBE + 0.1) * 40_000).astype("u2")
    stored[0, 0] = 65535
    tags = [(42112, "s", 0, f"<GDALMetadata>{items}", True), (42113, "s", 0, "65535", True)]
    samples(tmp_path / "cube.tif", stored, extratags=tags)
    picture, pixels, notes = read(tmp_path / "cube.tif")
    assert np.isnan(pixels[0, 0]).all() and abs(pixels - CUBE)[1:].max() < 1e-4
    assert picture.wavelengths_nm.tolist() == NM.tolist() and notes == ""


def test_a_stack_with_one_header_is_not_taken_for_its_first_band(tmp_path):
    tifffile.imwrite(tmp_path / "cube.tif", FIRST, imagej=True, truncate=True)
    with pytest.raises(DevicelabError, match="only one header"):
        read(tmp_path / "cube.tif")


@pytest.mark.parametrize("rows", [16, 36])
def test_inks_are_no_cube_whatever_their_height(tmp_path, rows):
    tifffile.imwrite(tmp_path / "inks.tif", np.zeros((rows, 20, 6), "u2"))
    with pytest.raises(HoldsInks, match="6 channels"):
        read(tmp_path / "inks.tif")


def test_wavelengths_are_found_in_a_table(tmp_path):
    rows = "".join(f"{at},{nm},5.1\r\n" for at, nm in enumerate(NM))
    (tmp_path / "bands.csv").write_text(f"Date,2024-03-05 10:20\nband,centre,fwhm\n{rows}")
    np.save(tmp_path / "cube.npy", CUBE)
    assert check(tmp_path / "cube.npy", wavelengths=str(tmp_path / "bands.csv")) == ""


def test_gloss_does_not_make_percentages_of_a_cube(tmp_path):
    np.savez(tmp_path / "cube.npz", cube=CUBE * 3, wavelengths=NM)
    assert read(tmp_path / "cube.npz")[1].max() == (CUBE * 3).max()


def test_an_unusual_scale_needs_the_option(tmp_path):
    np.savez(tmp_path / "floats.npz", cube=CUBE * 4095, wavelengths=NM)
    np.savez(tmp_path / "counts.npz", cube=(CUBE * 4095).astype("u2"), wavelengths=NM)
    with pytest.raises(DevicelabError, match="--white-value"):
        read(tmp_path / "floats.npz")
    assert "12 or 14 bits" in read(tmp_path / "counts.npz")[2]
    assert check(tmp_path / "floats.npz", white_value=4095) == ""


@pytest.mark.parametrize(
    ("shape", "dtype", "hint", "message"),
    [
        ((7, 9, 15), "f4", None, "states no wavelengths. Give them with --wavelengths"),
        ((7, 9, 15), "f4", "400:700:10", "does not go with 31"),
        ((7, 9, 15), "f4", "900-1700", "at least 430 to 660"),
        ((7, 9, 15), "f4", "nothing", "no range, list or file"),
        ((7, 9, 600), "f4", "400-700", "the limit is 512"),
        ((50_000, 50_000, 31), "f4", None, "2 gigapixels"),
        ((70, 90, 31), "f4", None, "cut off"),
        ((0, 9, 31), "f4", None, "from 1 to"),
        ((7, 31), "f4", None, "rows x columns x bands"),
        ((7, 9, 31), "O", None, "as numbers"),
    ],
)
def test_refusals_come_from_the_header(tmp_path, shape, dtype, hint, message):
    with (tmp_path / "cube.npy").open("wb") as file:
        npy.write_array_header_1_0(file, {"shape": shape, "descr": dtype, "fortran_order": False})
    with pytest.raises(DevicelabError, match=re.escape(message)):
        read(tmp_path / "cube.npy", wavelengths=hint)


def test_few_channels_are_inks_unless_they_have_wavelengths(tmp_path):
    tifffile.imwrite(tmp_path / "six.tif", CUBE[:, :, :6])
    with pytest.raises(HoldsInks, match="6 channels"):
        read(tmp_path / "six.tif")
    assert read(tmp_path / "six.tif", wavelengths="420-670")[1].shape == (7, 9, 6)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cubes")
    TIFFS["array packed"](folder / "a.tif")
    np.savez(folder / "a.npz", wavelengths=NM, cube=CUBE)
    envi.save_image(str(folder / "a.hdr"), CUBE, metadata={"wavelength": NM})
    return [folder / f"a.{suffix}" for suffix in ("tif", "npz", "hdr")]


@given(st.integers(0, 2), st.integers(0, 600), st.binary(min_size=1, max_size=3), st.booleans())
def test_damage_gives_a_message_or_a_picture(sound_files, which, at, junk, is_cut):
    data = sound_files[which].read_bytes()
    path = sound_files[which].with_name(f"a.img{sound_files[which].suffix}")
    path.write_bytes(data[:at] if is_cut else data[:at] + junk + data[at + len(junk) :])
    with suppress(DevicelabError):
        assert read(path)[1].dtype == np.float32
