"""Write then read changes nothing, and no damage gives anything but our own error."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.files import read_measurements, write_measurements
from tests.formats.samples import PLAIN, SHEET, cxf, cxf_reading, cxf_target

INKS = ["K", "C", "M", "Y", "R", "G", "B", "O", "V", "LC", "LM", "LLK", "Warm red"]
BANDS_NM = [
    np.arange(380.0, 731, 10),
    np.arange(400.0, 701, 20),
    np.linspace(380, 730, 106),
    np.array([400, 480.5, 550, 620, 700]),
]

texts = (
    st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp", "Cf", "Cn"]), max_size=6)
    | st.text('"#;, \ta1', max_size=6)
    | st.sampled_from(
        ["END_DATA", "begin_data", "=1+1", "'=1", "-1", "-a", "nan", "Total", "_x0041_", "<&>"]
    )
)
spaces = (
    st.lists(st.sampled_from(INKS), min_size=1, max_size=12, unique=True).map(DeviceSpace.of_inks)
    | st.just(DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B")))
    | st.just(DeviceSpace(("PC2_1", "PC2_2"), None))
)
conditions = st.builds(
    Conditions,
    instrument=st.none() | texts.map(str.strip).filter(bool),
    filter=st.sampled_from([None, "M0", "M3", "Pol", "D65"]),
    standard=st.sampled_from([None, "GMDI", "XRGA"]),
    backing=st.sampled_from([None, "black", "white tile"]),
)


@st.composite
def measurement_sets(draw):
    count = draw(st.integers(0, 3))
    cells = st.lists(texts, min_size=count, max_size=count).map(tuple)

    def values(width, low, high):
        return draw(arrays(float, (count, width), elements=st.floats(low, high)))

    colour = draw(st.sampled_from(["spectra", "lab", None]))
    space = draw(spaces | st.none() if colour else spaces)
    nm = draw(st.sampled_from(BANDS_NM)) if colour == "spectra" else None
    return Measurements(
        source="made up",
        ids=draw(cells),
        space=space,
        device=values(len(space), 0, 1) if space else None,
        wavelengths_nm=nm,
        spectra=values(len(nm), -0.01, 2) if colour == "spectra" else None,
        stated_lab=values(3, 0, 100) - [0, 50, 50] if colour == "lab" else None,
        conditions=draw(conditions),
        columns=draw(st.dictionaries(st.sampled_from(["ROLE", "FLAG", "SAMPLE_LOC"]), cells)),
        simulated=draw(st.booleans()),
    )


def without_outer_spaces(patches):
    def stripped(texts):
        return tuple(text.strip() for text in texts)

    return replace(
        patches,
        ids=stripped(patches.ids),
        columns={name: stripped(texts) for name, texts in patches.columns.items()},
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize(
    "name", ["out.txt", "out.ti3", "out.cxf", "out.csv", "out.tsv", "out.xlsx"]
)
@settings(max_examples=25)
@given(before=measurement_sets())
@example(before=Measurements("made up", ("1", "Total"), stated_lab=np.full((2, 3), 50.0)))
def test_write_then_read_changes_nothing(folder, name, before):
    if name not in ("out.txt", "out.ti3"):
        assume(len(before))  # there, the patches carry the keywords
    if name[4:] in ("csv", "tsv", "xlsx"):
        before = without_outer_spaces(before)
    write_measurements(before, folder / name)
    warnings = []
    after = read_measurements(folder / name, warn=warnings.append)
    assert all("is used again" in warning for warning in warnings)
    for part in ("ids", "columns", "conditions", "simulated"):
        assert getattr(after, part) == getattr(before, part)
    tolerances = {"device": 1e-6, "spectra": 1e-6, "wavelengths_nm": 1e-4, "stated_lab": 1e-4}
    if name == "out.cxf" and before.space and before.space.is_rgb:
        tolerances["device"] = 2e-5  # CxF holds RGB as short integers
    for part, tolerance in tolerances.items():
        if getattr(before, part) is None:
            assert getattr(after, part) is None
        else:
            assert_allclose(getattr(after, part), getattr(before, part), rtol=0, atol=tolerance)
    if name == "out.ti3" and before.space:  # the fields may have become lettered
        assert before.space.columns_in(after.space) == list(range(len(before.space)))
        assert after.space.names == before.space.names
    else:
        assert after.space == before.space


PIECES = re.split(r"([\t\n])", PLAIN)
WORDS = """
    " "" # ; , - nan 1e400 0 255 END_DATA BEGIN_DATA BEGIN_DATA_FORMAT END_DATA_FORMAT
    LAB_L XYZ_X RGB_R 0CLR_1 1CLR_1 SPECTRAL_NM SPECTRAL_DEC CTI1 CTI3 INK_NAMES
"""
STRANGERS = [*WORDS.split(), *" \t\n\r\x1f\ufeff", "", "\nDEVICE_SCALE ", "\nSPECTRAL_NORM "]
edits = st.tuples(st.integers(0, len(PIECES) - 1), st.sampled_from(STRANGERS) | st.text(max_size=3))


def assert_sound_or_refused(path, content):
    path.write_bytes(content)
    try:
        found = read_measurements(path)
    except DevicelabError as error:
        assert str(path) in str(error)
        return
    for values in (found.device, found.spectra, found.stated_lab):
        assert values is None or (len(values) == len(found) and np.isfinite(values).all())
    assert found.device is None or ((found.device >= 0) & (found.device <= 1)).all()
    assert all(len(cells) == len(found) for cells in found.columns.values())


@settings(max_examples=300)
@given(st.lists(edits, min_size=1, max_size=4), st.sampled_from("\t ;"))
def test_edited_text_is_read_or_refused(folder, changes, separator):
    pieces = list(PIECES)
    for place, stranger in changes:
        pieces[place] = stranger
    text = "".join(pieces).replace("\t", separator)
    assert_sound_or_refused(folder / "edited.txt", text.encode())


@given(st.sampled_from(["utf-8", "utf-16"]), st.integers(0, len(PLAIN)), st.binary(max_size=20))
def test_stray_bytes_are_read_or_refused(folder, encoding, place, noise):
    whole = PLAIN.encode(encoding)
    assert_sound_or_refused(folder / "noisy.txt", whole[:place] + noise + whole[place:])


TURNED = "\n".join(map(",".join, zip(*(row.split(",") for row in SHEET.splitlines()), strict=True)))
OTHERS = [SHEET, TURNED, cxf(cxf_reading(1, 0.5) + cxf_target(1, 5))]


@settings(max_examples=150)
@given(st.sampled_from(OTHERS), st.lists(edits, min_size=1, max_size=3), st.integers(1, 5))
def test_edited_sheets_and_cxf_are_read_or_refused(folder, text, changes, stride):
    pieces = re.split(r'([,\n"<>])', text)
    for place, stranger in changes:
        pieces[place * stride % len(pieces)] = stranger
    assert_sound_or_refused(folder / "edited.txt", "".join(pieces).encode())
