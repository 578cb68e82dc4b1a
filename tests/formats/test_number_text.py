import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.formats.number_text import number_rows, plain_numbers


@pytest.mark.parametrize("decimals", [0, 4, 6])
@pytest.mark.parametrize("size", [1e-5, 1, 400, 1e12])
def test_numbers_come_out_as_python_formats_them(decimals, size):
    values = np.random.default_rng(0).uniform(-size, size, (50, 3)).round(decimals)
    expected = [";".join(f"{value:z.{decimals}f}" for value in row) for row in values]
    assert number_rows(values, decimals, ";") == expected


@given(st.lists(st.text("0123456789" * 3 + ".,-e é", max_size=17), min_size=1, max_size=3))
def test_plain_numbers_are_exactly_pythons_and_others_are_left_to_it(cells):
    found = plain_numbers([f"é|{cell}" for cell in cells], "|", [1])
    if all(re.fullmatch(r"-?(\d+[.,]?\d*|[.,]\d+)", cell) and len(cell) < 16 for cell in cells):
        assert found.ravel().tolist() == [float(cell.replace(",", ".")) for cell in cells]
    else:
        assert found is None


@given(st.floats(-1000, 1000), st.integers(0, 9))
def test_printed_numbers_are_plain(number, decimals):
    text = f"{number:.{decimals}f}"
    assert plain_numbers([text], "|", [0]).tolist() == [[float(text)]]
