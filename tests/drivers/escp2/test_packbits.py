import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from drivers.escp2.packbits import pack_rasters, unpack_into

# The example of the TIFF 6.0 specification, section 9.
PLAIN = bytes.fromhex("AAAAAA 80002A AAAAAAAA 80002A22" + "AA" * 10)
PACKED = bytes.fromhex("FEAA 0280002A FDAA 0380002A22 F7AA")

runs = st.tuples(st.sampled_from([0, 0x1B, 0x80, 0xFF]), st.sampled_from([1, 2, 3, 128, 129, 257]))
pieces = runs.map(lambda run: bytes([run[0]]) * run[1]) | st.just(bytes(range(127))) | st.binary()
lines = st.lists(pieces, min_size=1, max_size=8).map(b"".join).filter(len)


def pack(*rows):
    raster = np.pad(np.array([list(row) for row in rows], np.uint8), ((0, 1), (2, 3)), "edge")
    (packed,) = pack_rasters(raster[None], [len(rows)], [2], [2 + len(rows[0])])
    return packed


def unpack(data, size):
    out = np.zeros(size, np.uint8)
    return unpack_into(np.frombuffer(data, np.uint8), out), out.tobytes()


def test_the_published_example():
    assert pack(PLAIN) == PACKED
    assert unpack(PACKED + b"\r", len(PLAIN)) == ((len(PACKED), len(PLAIN), False), PLAIN)


@given(lines)
def test_pillow_and_we_read_what_we_pack(line):
    packed = pack(line)
    assert Image.frombytes("L", (len(line), 1), packed, "packbits", "L").tobytes() == line
    assert unpack(packed, len(line)) == ((len(packed), len(line), False), line)
    assert len(packed) <= len(line) + len(line) // 128 + 1


@given(lines)
def test_runs_end_with_their_line(line):
    assert pack(line, line) == pack(line) * 2


@pytest.mark.parametrize("run", [b"\x80\0", b"\xfc\0", b"\x04abcde"])
def test_a_bad_run_is_pointed_out(run):
    assert unpack(b"\0a" + run, 5)[0] == (2, 1, True)
