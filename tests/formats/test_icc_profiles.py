"""Profiles of other makers, held against LittleCMS."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.formats.icc_profiles import decode_profile, read_profile
from devicelab.formats.pictures.colour_spaces import named_profile
from devicelab.separation.icc import encoding
from tests.outside import program
from tests.separation.icc.littlecms import to_lab

# Five inks that add up, so that every way of interpolating gives the same.
GRID = np.indices((2,) * 5).reshape(5, -1).T @ np.random.default_rng(0).uniform(-0.08, 0.02, (5, 3))
GRID += [0.9, 0.6, 0.6]
INK = np.random.default_rng(1).random((40, 5))


def fixed(*numbers):
    return np.rint(np.array(numbers) * 65536).astype(">i4").tobytes()


def codes(values, width):
    return np.rint(values * (256**width - 1)).astype(f">u{width}").tobytes()


def plain_table(width):
    curve = codes(np.linspace(0, 1, 256) ** 1.3, width)
    start = b"mft%d" % width + bytes(4) + bytes([5, 3, 2, 0]) + fixed(*np.eye(3).ravel())
    entries = struct.pack(">2H", 256, 256) * (width == 2)
    return (
        start + entries + curve * 5 + codes(GRID, width) + codes(np.linspace(0, 1, 256), width) * 3
    )


def staged_table():
    gamma, straight = b"curv" + bytes(4) + struct.pack(">IH2x", 1, 300), b"curv" + bytes(8)
    like_srgb = b"para" + bytes(4) + struct.pack(">H2x", 3) + fixed(1.2, 0.95, 0.05, 0.9, 0.04)
    parts = [
        straight * 3,
        fixed(*np.diag([0.95, 1, 1.05]).ravel(), 0.01, 0.02, 0),
        like_srgb * 3,
        bytes([2] * 5 + [0] * 11 + [2, 0, 0, 0]) + codes(GRID, 2),
        gamma * 5,
    ]
    starts = 32 + np.cumsum([0, *map(len, parts[:-1])])
    return b"mAB " + bytes(4) + bytes([5, 3, 0, 0]) + struct.pack(">5I", *starts) + b"".join(parts)


def profile_with(table):
    tags = {"wtpt": encoding.colour_tag(np.array([94.0, 1, -3])), "A2B0": table, "A2B1": table}
    return encoding.output_profile("5CLR", tags)


TABLES = {"8 bits": plain_table(1), "16 bits": plain_table(2), "version 4": staged_table()}


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_of_table_gives_the_colours_of_littlecms(kind, tmp_path):
    program("transicc")
    (path := tmp_path / "five.icc").write_bytes(profile_with(TABLES[kind]))
    found = read_profile(path)
    assert found.space.fields[-1] == "5CLR_5" and found.total_limit is None
    assert delta_e(found.lab(INK), to_lab(path, INK)).max() < 0.2


def test_an_rgb_space_has_a_white_of_its_own():
    found = decode_profile(named_profile("adobe-rgb"), "adobe")
    assert found.space.is_rgb
    assert found.lab(np.ones((1, 3)))[0] == pytest.approx([100, 0, 0], abs=0.05)


@given(st.sampled_from(list(TABLES)), st.integers(0, 620), st.binary(max_size=4), st.booleans())
def test_a_damaged_profile_gives_colours_or_is_refused(kind, start, other, is_cut):
    content = profile_with(TABLES[kind])
    content = content[:start] + other + content[start + len(other) :] * (not is_cut)
    try:
        found = decode_profile(content, "a.icc")
    except DevicelabError as error:
        assert "a.icc" in str(error)
    else:
        assert np.isfinite(found.lab(INK[:, : len(found.space)])).all()
