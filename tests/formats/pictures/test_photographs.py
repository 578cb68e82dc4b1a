import struct
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, PngImagePlugin

from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures import jpeg_ends, turning
from devicelab.formats.pictures.colour_spaces import ColourSpace, named_profile, space_named
from devicelab.formats.pictures.opening import open_picture
from devicelab.formats.pictures.picture import Hints, Kind
from devicelab.formats.pictures.signatures import is_picture
from tests.formats.pictures.reading import read
from tests.outside import missing, program

DEEP = np.random.default_rng(2).integers(0, 65536, (21, 34, 4), np.uint16)
RGBA = (DEEP >> 8).astype("u1")
RGB = RGBA[:, :, :3].copy()


def shares(pixels):
    return pixels / np.iinfo(pixels.dtype).max


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("mode", ["RGB", "L", "1", "P", "RGBA", "LA"])
def test_every_mode_looks_as_pillow_flattens_it(tmp_path, suffix, mode):
    image = Image.fromarray(RGBA if "A" in mode else RGB).convert(mode)
    image.save(tmp_path / f"a.{suffix}")
    (tmp_path / f"a.{suffix}").rename(tmp_path / "misnamed.jpg")
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    picture, pixels, _ = read(tmp_path / "misnamed.jpg")
    assert picture.kind is (Kind.RGB if mode[0] in "RP" else Kind.GREY)
    assert abs(shares(pixels) - np.asarray(flat)[:, :, :3] / 255).max() <= 1.01 / 255


@pytest.mark.parametrize("mode", ["P", "L", "RGB"])
def test_a_transparent_colour_is_paper(tmp_path, mode):
    image = Image.fromarray(RGB).convert(mode)
    image.save(tmp_path / "a.png", transparency=image.getpixel((0, 0)))
    assert read(tmp_path / "a.png")[1][0, 0].min() == 255


def test_sixteen_bits_are_kept(tmp_path):
    deep = DEEP[:, :, :3].copy()
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(deep))
    planes = np.moveaxis(deep, 2, 0)
    tifffile.imwrite(tmp_path / "a.tif", deep, photometric="rgb", byteorder=">")
    tifffile.imwrite(tmp_path / "b.tif", planes, photometric="rgb", tile=(16, 16), compression=5)
    tifffile.imwrite(tmp_path / "c.tif", deep / 65535, photometric="rgb")
    for name in ("a.png", "a.tif", "b.tif", "c.tif"):
        assert np.array_equal(read(tmp_path / name)[1], deep)
    tifffile.imwrite(tmp_path / "d.tif", ~deep[:, :, 0], photometric="miniswhite")
    assert np.array_equal(read(tmp_path / "d.tif")[1], deep[:, :, :1])


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
@pytest.mark.parametrize("orientation", range(9))
def test_orientation_as_pillow_rights_it(tmp_path, monkeypatch, suffix, orientation):
    monkeypatch.setattr(turning, "_SLAB_BYTES", 500)
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif[274] = orientation
    Image.fromarray(RGB).save(path, exif=exif, dpi=(300, 150))
    stored = Image.fromarray(np.asarray(Image.open(path)) if suffix == "jpg" else RGB)
    stored.getexif()[274] = orientation
    picture, pixels, _ = read(path)
    assert np.array_equal(pixels, ImageOps.exif_transpose(stored))
    assert picture.dpi == ((150, 300) if orientation > 4 else (300, 150))


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_the_embedded_profile_is_found(tmp_path, suffix):
    Image.fromarray(RGB).save(tmp_path / f"a.{suffix}", icc_profile=named_profile("prophoto"))
    picture = read(tmp_path / f"a.{suffix}")[0]
    assert picture.profile == named_profile("prophoto") and picture.dpi is None


def test_spaces_that_are_stated_without_a_profile(tmp_path):
    chunks, exif = PngImagePlugin.PngInfo(), Image.Exif()
    chunks.add(b"gAMA", struct.pack(">I", 100_000))
    Image.fromarray(RGB).save(tmp_path / "linear.png", pnginfo=chunks)
    linear = ColourSpace(read(tmp_path / "linear.png")[0].profile, "")
    assert linear.lab(np.array([[0.1842]]))[0] == pytest.approx([50, 0, 0], abs=0.02)
    exif[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    Image.fromarray(RGB).save(tmp_path / "camera.jpg", exif=exif)
    assert read(tmp_path / "camera.jpg")[0].profile == named_profile("adobe-rgb")


@pytest.mark.parametrize(
    ("name", "green", "mid_grey"),
    [
        ("sRGB", (87.82, -79.27, 80.99), 53.39),
        ("Adobe RGB", (83.21, -129.08, 87.17), 53.79),
        ("display-p3", (86.61, -106.54, 102.87), 53.39),
        ("prophoto", (87.58, -186.69, 150.99), 60.53),
    ],
)
def test_named_spaces_have_their_published_colours(name, green, mid_grey):
    lab = space_named(name).lab(np.array([[0, 1, 0], [0.5, 0.5, 0.5]]))
    assert lab == pytest.approx(np.array([green, (mid_grey, 0, 0)]), abs=0.15)


LAB = np.array([[[100, 0, 0], [0, -128, 127], [60, 20, -35]]])


@pytest.mark.parametrize(
    ("photometric", "stored"),
    [
        ("cielab", np.rint(LAB * [2.55, 1, 1]).astype(int).astype("u1")),
        ("cielab", np.rint(LAB * [655.35, 256, 256]).astype(int).astype("u2")),
        ("cielab", np.rint(LAB * [655.35, 256, 256]).astype(int).astype("i2")),
        ("cielab", LAB.astype("f4")),
        ("icclab", np.rint(LAB * [2.55, 1, 1] + [0, 128, 128]).astype("u1")),
        ("icclab", np.rint(LAB * [652.8, 256, 256] + [0, 32768, 32768]).astype("u2")),
    ],
)
def test_lab(tmp_path, photometric, stored):
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric=photometric)
    picture, pixels, _ = read(tmp_path / "a.tif")
    assert picture.kind is Kind.LAB and abs(pixels - LAB).max() < 1e-3


@pytest.mark.parametrize("encoding", ["-t1", "-t2"])
def test_lab_as_argyll_writes_it(tmp_path, encoding):
    tifffile.imwrite(tmp_path / "a.tif", DEEP[:, :, :3], photometric="rgb")
    profile = Path(program("cctiff")).parents[1] / "share/color/argyll/ref/sRGB.icm"
    if not profile.exists():
        missing(f"{profile} is missing")
    paths = profile, tmp_path / "a.tif", tmp_path / "lab.tif"
    subprocess.run([program("cctiff"), "-p", encoding, "-ir", *paths], check=True)
    expected = space_named(str(paths[0])).lab(shares(DEEP[:, :, :3]).reshape(-1, 3))
    _, pixels, notes = read(paths[2])
    assert abs(pixels.reshape(-1, 3) - expected).max() < 0.05 and notes == ""


@pytest.mark.parametrize("depth", ["-w8", "-w16"])
def test_lab_as_littlecms_writes_it(tmp_path, depth):
    rgb = np.random.default_rng(0).integers(60, 200, (6, 8, 3), "u1")
    tifffile.imwrite(tmp_path / "a.tif", rgb, photometric="rgb")
    paths = tmp_path / "a.tif", tmp_path / "lab.tif"
    subprocess.run([program("tificc"), "-o*Lab", depth, *paths], check=True, capture_output=True)
    expected = space_named("srgb").lab(shares(rgb).reshape(-1, 3))
    assert abs(read(paths[1])[1].reshape(-1, 3) - expected).max() < 1


@pytest.mark.parametrize(
    ("photometric", "stored", "lab", "said"),
    [
        ("cielab", np.uint8([0, 130, 130]), [0, -126, -126], "save it as ICCLab"),
        ("icclab", np.uint8([0, 2, 254]), [0, -126, 126], "save it as CIELab"),
        ("icclab", np.uint16([0, 512, 65024]), [0, 2, -2], "read that way"),
        ("icclab", np.uint16([0, 196 * 256, 16 * 256]), [0, 68, -112], ""),  # the blue of sRGB
    ],
)
def test_lab_with_the_other_signs_is_pointed_out(tmp_path, photometric, stored, lab, said):
    tifffile.imwrite(tmp_path / "a.tif", np.tile(stored, (2, 2, 1)), photometric=photometric)
    _, pixels, notes = read(tmp_path / "a.tif")
    assert (pixels == lab).all() and said in notes and bool(said) == bool(notes)


@pytest.mark.parametrize("name", ["a.tif", "a.jpg"])
def test_cmyk_counts_ink(tmp_path, name):
    Image.new("CMYK", (8, 8), (200, 100, 0, 30)).save(tmp_path / name)
    picture, pixels, _ = read(tmp_path / name)
    assert picture.kind is Kind.CMYK and pixels[0, 0].tolist() == pytest.approx(
        [200, 100, 0, 30], abs=1
    )


def test_jpeg_inside_a_tiff(tmp_path):
    flat = np.full((16, 16, 3), (200, 100, 30), "u1")
    tifffile.imwrite(tmp_path / "a.tif", flat, photometric="rgb", compression="jpeg")
    assert read(tmp_path / "a.tif")[1][0, 0].tolist() == pytest.approx([200, 100, 30], abs=2)


def test_too_many_pixels_are_refused_from_the_header(tmp_path):
    header = b"IHDR" + struct.pack(">IIBBBBB", 50_000, 50_000, 8, 2, 0, 0, 0)
    chunk = struct.pack(">I", 13) + header + struct.pack(">I", zlib.crc32(header))
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + chunk)
    with pytest.raises(DevicelabError, match="2 gigapixels"):
        read(tmp_path / "a.png")


def test_other_files(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "a.webp")
    with pytest.raises(DevicelabError, match="WebP format"):
        read(tmp_path / "a.webp")
    (tmp_path / "list.txt").write_text("CGATS.17\n")
    assert not is_picture(tmp_path / "list.txt") and not is_picture(tmp_path / "absent.txt")


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("photographs") / f"a.{s}" for s in ("png", "jpg", "tif")]
    for path in paths:
        Image.fromarray(RGB).save(path, dpi=(300, 300))
    return paths


@given(st.integers(0, 2), st.integers(0, 250), st.binary(min_size=1, max_size=3), st.booleans())
def test_damage_gives_a_message_or_a_picture(sound_files, which, at, junk, is_cut):
    data, path = sound_files[which].read_bytes(), sound_files[which].with_name("damaged")
    path.write_bytes(data[:at] if is_cut else data[:at] + junk + data[at + len(junk) :])
    with suppress(DevicelabError):
        read(path)
        assert not is_cut


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
@pytest.mark.parametrize("piece_bytes", [1, 7, 1 << 20])
def test_a_jpeg_that_ends_early_is_refused_though_it_has_its_end_marker(
    tmp_path, monkeypatch, mode, options, piece_bytes
):
    monkeypatch.setattr(jpeg_ends, "_PIECE_BYTES", piece_bytes)
    image, path = Image.fromarray(RGB).resize((136, 84)).convert(mode), tmp_path / "a.jpg"
    image.paste((128,) * len(mode), (96, 48, 136, 84))  # as libjpeg leaves what is missing
    image.save(path, **options)
    whole = path.read_bytes()
    path.write_bytes(whole + whole[:900])  # cameras append further pictures
    assert read(path)[1].shape == (84, 136, len(mode))
    # The last scan of a progressive picture holds only the lowest bit of one channel's detail.
    end = whole.rindex(b"\xff\xda") if "progressive" in options else len(whole)
    for lost in (30, 300):
        path.write_bytes(whole[: end - lost] + whole[-2:])
        with pytest.raises(DevicelabError, match=r"a\.jpg"):
            read(path)


@pytest.mark.parametrize("marker", [b"\xff\x35", b"\xff\xc4", b"\xff\xe1"])
def test_a_marker_inside_the_data_of_a_jpeg_is_refused(tmp_path, marker):
    Image.fromarray(RGB).resize((136, 84)).save(path := tmp_path / "a.jpg")
    whole = path.read_bytes()
    path.write_bytes(whole[:-900] + marker + whole[-898:])
    with pytest.raises(DevicelabError, match=r"a\.jpg"):
        read(path)


@pytest.mark.parametrize("options", [{}, {"progressive": True}])
def test_stray_bytes_between_the_parts_of_a_jpeg_change_nothing(tmp_path, options):
    Image.fromarray(RGB).save(path := tmp_path / "caf\u00e9 [1].jpg", **options)
    whole, pixels = path.read_bytes(), np.asarray(Image.open(path))
    path.write_bytes(whole[:20] + bytes(3) + whole[20:-2] + bytes(40) + whole[-2:])
    assert np.array_equal(read(path)[1], pixels)


@given(st.integers(41, 2000), st.integers(1, 255))
def test_a_changed_byte_in_a_png_never_changes_its_pixels(sound_files, at, change):
    data, path = bytearray(sound_files[0].read_bytes()), sound_files[0].with_name("changed")
    data[at] ^= change
    path.write_bytes(data)
    with suppress(DevicelabError):
        assert np.array_equal(read(path)[1], RGB)


@pytest.mark.parametrize("suffix", ["png", "jpg"])
def test_a_tall_picture_comes_in_bands_as_often_as_asked(tmp_path, suffix):
    Image.fromarray(RGB).resize((50, 9001)).save(path := tmp_path / f"a.{suffix}")
    with open_picture(path, Hints(), print) as picture:
        next(picture.blocks())
        bands = list(picture.blocks())
    assert len(bands) > 1 and np.array_equal(np.concatenate(bands), Image.open(path))


def test_a_progressive_jpeg_that_overfills_the_memory_is_not_called_damaged(tmp_path):
    Image.fromarray(RGB).save(path := tmp_path / "a.jpg", progressive=True, subsampling=0)
    size, vast = struct.pack(">HH", *RGB.shape[:2]), struct.pack(">HH", 40_000, 40_000)
    path.write_bytes(path.read_bytes().replace(size, vast, 1))
    script = (
        "import pathlib, resource, sys\n"
        "from devicelab.formats.pictures.photographs import read_jpeg\n"
        "resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))\n"
        "next(read_jpeg(pathlib.Path(sys.argv[1])).blocks())"
    )
    ended = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    said = ended.stderr.splitlines()[-1]
    assert "DevicelabError" in said and "TIFF" in said


def test_a_tiff_cut_off_in_its_profile_is_not_taken_as_srgb(tmp_path):
    path, rgb = tmp_path / "a.tif", Image.new("RGB", (4, 4))
    rgb.save(path, icc_profile=named_profile("prophoto"), compression="tiff_lzw")  # profile last
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(DevicelabError, match="34675 is damaged"):
        read(path)
