import numpy as np
import pytest

from devicelab.formats.number_text import number_rows


@pytest.mark.parametrize("decimals", [0, 4, 6])
@pytest.mark.parametrize("size", [1e-5, 1, 400, 1e12])
def test_numbers_come_out_as_python_formats_them(decimals, size):
    values = np.random.default_rng(0).uniform(-size, size, (50, 3)).round(decimals)
    expected = [";".join(f"{value:z.{decimals}f}" for value in row) for row in values]
    assert number_rows(values, decimals, ";") == expected
