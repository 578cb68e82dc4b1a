"""`separate` on images."""

import json

import numpy as np
import pytest
import tifffile
from PIL import Image

from devicelab.core.colorimetry import delta_e, lab_to_srgb, spectral_rms
from devicelab.core.viewing import Viewing
from devicelab.formats.pictures.colour_spaces import named_profile, space_named
from devicelab.models.store import load_model
from devicelab.separation.images import routes, separated
from devicelab.separation.media import to_absolute
from tests.commands import devicelab, figures, refusal


@pytest.fixture(scope="module")
def model_path(finished_lab):
    return finished_lab / figures("status", finished_lab)["model"]


@pytest.fixture(scope="module")
def model(model_path):
    return load_model(model_path)


@pytest.fixture(scope="module")
def prints(model):
    return model.predict(np.random.default_rng(0).uniform(0, 0.35, (48, 6)))


@pytest.fixture
def separate(model_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(separated, "_BAND_PIXELS", 20)

    def run(name, *options):
        found = figures("separate", model_path, name, "-o", "inks.tif", *options)
        inks = tifffile.imread("inks.tif")
        return inks.reshape(-1, inks.shape[2]) / 65535, found

    return run


def save_rgb(name, rgb, **options):
    tifffile.imwrite(name, np.rint(rgb * 65535).astype("u2")[None], photometric="rgb", **options)


def test_a_cube_with_its_proof_and_error_map(separate, model, prints):
    cube = prints.spectra.reshape(6, 8, -1).copy()
    cube[0, 1, 5], cube[0, 2] = np.nan, 0
    np.savez("cube.npz", cube=cube, wavelengths=model.wavelengths_nm)
    views = "--proof", "proof.png", "--proof-illuminant", "A", "--error-map", "errors.tif"
    inks, found = separate("cube.npz", *views)
    again, errors = model.predict(inks), tifffile.imread("errors.tif").ravel()
    assert delta_e(again.lab, prints.lab)[3:].max() < 0.5
    assert spectral_rms(again.spectra, prints.spectra)[3:].mean() < 0.002
    assert not inks[1].any() and np.isnan(errors[1]) and found["pixels_without_data"] == 1
    assert errors[2] == pytest.approx(delta_e(again.lab[2], np.zeros(3)), abs=0.5)
    assert found["max"] == pytest.approx(errors[2]) and found["in_gamut_share"] == 46 / 47
    assert found["mean"] == pytest.approx(np.nanmean(errors))
    expected = 255 * lab_to_srgb(Viewing("A").lab(again.spectra, model.wavelengths_nm))
    assert abs(np.asarray(Image.open("proof.png")).reshape(-1, 3) - expected).max() < 4
    with tifffile.TiffFile("inks.tif") as tiff:
        record, names = json.loads(tiff.pages[0].description), tiff.pages[0].tags["InkNames"].value
    assert record["inks"] == names.split("\0") == list("KCMYGO") and record["full_scale"] == 0.5


def test_fine_noisy_bands_are_averaged(separate, model, prints):
    fine_nm = np.arange(380, 731.0)
    fine = np.array([np.interp(fine_nm, model.wavelengths_nm, each) for each in prints.spectra[:4]])
    np.savez("cube.npz", cube=(fine + 0.02 * (-1) ** fine_nm)[None], nm=fine_nm)
    inks, _ = separate("cube.npz")
    assert delta_e(model.predict(inks).lab, prints.lab[:4]).max() < 0.7


@pytest.mark.parametrize("most_matched", [48, 47])
def test_lab_is_matched_directly_or_by_table(separate, model, prints, monkeypatch, most_matched):
    monkeypatch.setattr(routes, "MOST_MATCHED_LAB_PIXELS", most_matched)
    tifffile.imwrite("lab.tif", prints.lab.reshape(6, 8, 3).astype("f4"), photometric="cielab")
    inks, _ = separate("lab.tif")
    assert delta_e(model.predict(inks).lab, prints.lab).mean() < 0.15


def test_a_grey_ramp_is_smooth_and_runs_from_black_to_bare_paper(separate, model):
    tifffile.imwrite("grey.tif", np.linspace(0, 65535, 256).astype("u2")[None])
    inks, found = separate("grey.tif", "--error-map", "errors.png")
    lightness = model.predict(inks[::5]).lab[:, 0]
    assert found["intent"] == "perceptual" and not inks[-1].any()
    assert (np.diff(lightness) > 0).all() and lightness[0] < 25
    assert abs(np.diff(inks, axis=0)).max() < 0.05
    assert np.asarray(Image.open("errors.png"))[0, 0] == round(10 * found["max"])


def test_one_ink_prints_the_tone_scale(separate):
    save_rgb("greys.tif", np.linspace([0, 0, 0], [1, 1, 1], 9))
    inks, _ = separate("greys.tif", "--inks", "K")
    assert not inks[:, 1:].any() and (np.diff(inks[:, 0]) < 0).all() and inks[0, 0] > 0.9


def test_the_embedded_profile_decides_the_colour(separate, model):
    rgb = np.array([[0.6, 0.45, 0.35], [0.35, 0.45, 0.55]])
    save_rgb("a.tif", rgb, iccprofile=named_profile("prophoto"))
    for options, space in [((), "prophoto"), (("--image-profile", "srgb"), "srgb")]:
        inks, _ = separate("a.tif", "--intent", "absolute", *options)
        assert delta_e(model.predict(inks).lab, space_named(space).lab(rgb)).max() < 0.3


def test_a_picture_converted_to_a_printers_profile_is_not_mapped_again(separate, model):
    srgb, grey = named_profile("srgb"), np.full((1, 3), 0.3)
    save_rgb("converted.tif", grey, iccprofile=srgb[:12] + b"prtr" + srgb[16:])
    inks, found = separate("converted.tif")
    paper = model.predict(np.zeros((1, 6))).lab[0]
    assert found["intent"] == "relative"
    assert delta_e(model.predict(inks).lab, to_absolute(space_named("srgb").lab(grey), paper)) < 0.3


def test_black_point_compensation_keeps_shadows_apart(separate, model):
    save_rgb("shadows.tif", np.array([[0.0] * 3, [0.06] * 3]))
    clipped, kept = (
        np.ptp(model.predict(separate("shadows.tif", "--intent", "relative", *more)[0]).lab[:, 0])
        for more in ((), ("--bpc",))
    )
    assert clipped < 0.3 < 1 < kept


def test_no_pixel_passes_a_limit_after_rounding(separate):
    save_rgb("dark.tif", np.vstack([np.zeros(3), np.random.default_rng(1).random((20, 3)) ** 3]))
    inks, _ = separate("dark.tif", "--ink-limit", "133.3", "--channel-limit", "K=55")
    assert 1.32 < inks.sum(axis=1).max() <= 1.333 and 0.54 < inks[:, 0].max() <= 0.55


def test_cmyk_with_no_profile_is_ink(separate):
    Image.new("CMYK", (2, 2), (255, 51, 0, 102)).save("cmyk.tif")
    inks, found = separate("cmyk.tif")
    assert "taken as ink" in found["warnings"][0]
    assert inks[0] == pytest.approx([0.4, 1, 0.2, 0, 0, 0]) and found["intent"] is None


def test_a_model_of_an_export_keeps_the_labs_full_scale(finished_lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    devicelab("export", finished_lab, "-o", "lab.txt")
    devicelab("fit", "lab.txt", "-o", "lab.model", "--model", "ynsn")
    Image.new("CMYK", (100, 100), (0, 0, 0, 204)).save("black.tif")
    devicelab("separate", "lab.model", "black.tif", "-o", "inks.tif")
    devicelab("job", "encode", "inks.tif", "-o", "job.prn", "--paper-size", "2x2in")
    (page,) = figures("job", "decode", "job.prn", "-o", "dots.tif")["pages"]
    assert page["heads"][0]["large"] == pytest.approx(0.8 * 0.5 * 100**2, rel=0.02)


def test_job_encode_refuses_an_image_for_a_halftone_that_it_lacks(tmp_path):
    record = json.dumps({"devicelab_inks": 1, "halftone": "of a RIP"})
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((4, 4), "u1"), description=record)
    assert "add --halftone" in refusal("job", "encode", tmp_path / "a.tif", "-o", tmp_path / "job")


def test_job_encode_follows_the_names_of_the_inks(tmp_path):
    names = (333, "s", 0, b"Cyan\0Orange\0Black\0Light Magenta\0", True)
    pixels = np.zeros((4, 4, 4), "u1") + np.triu(np.full((4, 4), 255, "u1"))
    tags = [(332, "H", 1, 2, True), names]
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric="separated", extratags=tags)
    options = "--full-scale", 100, "--ink-limit", 400, "--paper-size", "2x2in"
    devicelab("job", "encode", tmp_path / "a.tif", "-o", tmp_path / "a.prn", *options)
    (page,) = figures("job", "decode", tmp_path / "a.prn", "-o", tmp_path / "b.tif")["pages"]
    assert [head["large"] for head in page["heads"]] == [12, 4, 8, 0, 0, 16]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "inks.txt"), "name a .tif"),
        (("-o", "a.tif"), "one of the inputs"),
        (("-o", "b.tif", "--image-profile", "a.tif"), "no ICC profile"),
        (("-o", "b.tif", "--wavelengths", "400-700"), "not spectral"),
        (("-o", "b.tif", "--objective", "spectral"), "needs spectra"),
        (("-o", "b.tif", "--proof", "c.png", "--proof-illuminant", "dusk"), "no illuminant"),
    ],
)
def test_refusals_leave_nothing(separate, model_path, tmp_path, options, message):
    save_rgb("a.tif", np.ones((2, 3)))
    assert message in refusal("separate", model_path, "a.tif", *options)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]
