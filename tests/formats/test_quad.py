import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devicelab.core.errors import DevicelabError
from devicelab.formats.quad import Quad, decode_quad, read_quad, write_quad

CURVE = "".join(f"{257 * level}\n" for level in range(256))
TEXT = f"## QuadToneRIP K,LK\n# K curve\n{CURVE}# LK curve\n" + "0\n" * 256


def test_curves_come_back_as_they_were_written(tmp_path):
    amounts = np.random.default_rng(0).integers(0, 65536, (256, 2)) / 65535
    write_quad(Quad(("K", "LK"), amounts, "abc123", 0.5), path := tmp_path / "a.quad")
    found = read_quad(path)
    assert (found.inks, found.model, found.full_scale) == (("K", "LK"), "abc123", 0.5)
    assert (found.amounts == amounts).all()


@pytest.mark.parametrize("header", ["## QuadToneRIP K, LK", "##QuadToneRIP", "## QuadToneRIP 2400"])
def test_another_programs_file_names_its_inks_in_either_place(header):
    found = decode_quad(TEXT.replace("## QuadToneRIP K,LK", header), "a.quad")
    assert found.inks == ("K", "LK") and found.model is None
    assert found.amounts[[0, 51, 255], 0].tolist() == [0, 0.2, 1]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (TEXT.replace("\n514\n", "\n0.5\n"), "line 5"),
        (TEXT.replace("\n514\n", "\n70000\n"), "line 5"),
        (TEXT[:-2], "511 values"),
        (TEXT.replace("K,LK", "K,k"), "twice"),
        (TEXT + "# devicelab 2: model abc\n", "newer"),
        (CURVE, "QuadToneRIP"),
    ],
    ids=range(6),
)
def test_a_wrong_file_is_refused_with_its_place(text, place):
    with pytest.raises(DevicelabError, match=place):
        decode_quad(text, "a.quad")


@settings(max_examples=40)
@given(
    st.integers(0, 80) | st.integers(0, len(TEXT)),
    st.integers(0, 9),
    st.text("09#K,-. \n\0é", max_size=6),
)
def test_a_changed_file_is_read_whole_or_refused(start, length, other):
    try:
        found = decode_quad(TEXT[:start] + other + TEXT[start + length :], "a.quad")
    except DevicelabError:
        return
    assert found.amounts.shape == (256, len(found.inks))
    assert 0 <= found.amounts.min() <= found.amounts.max() <= 1
