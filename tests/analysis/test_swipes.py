"""Real readings, laid out in strips and judged with no model."""

import pytest

from benchmarks.swipes import tally
from devicelab.formats.files import read_measurements
from tests.outside import shared_file


@pytest.mark.parametrize("name", ["rgb-epson-p800-matte.txt", "cmyk-it874-barbieri.txt"])
def test_every_strip_is_told_and_no_slip_or_stranger_passes(name):
    file = read_measurements(shared_file(f"data/{name}"))
    counts = tally(file, file.space, strips=5, steps=21, pages=3)
    assert counts.pop("swipes") == 15 and counts.pop("asked again") <= 1
    assert counts.pop("stray unseen") <= 1  # onto a like colour, which the fit must then find
    assert not any(counts.values()), counts
