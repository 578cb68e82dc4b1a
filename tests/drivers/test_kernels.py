import os
import resource
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from drivers import kernels, lanes
from drivers.pointers import Pointer, shifted
from tests.drivers import every_kernel

ROOT = Path(__file__).parents[2]
HELPER = """
from drivers.kernels import helper

@helper
def scaled(value):
    return value * {factor}
"""
PROGRAM = """
import numpy as np
from drivers.kernels import kernel
from scaling import scaled

@kernel
def total(values) -> int:
    return scaled(values[0] + values[4])

print("answer", total(np.arange(5)))
"""


@pytest.fixture
def total(tmp_path):
    """Run a kernel in a new process; give its answer, and whether its code came from the cache."""
    (tmp_path / "sums.py").write_text(PROGRAM)
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}
    usual |= {"NUMBA_DEBUG_CACHE": "1", "XDG_CACHE_HOME": str(tmp_path / "user")}

    def run(factor=1, **options):
        (tmp_path / "scaling.py").write_text(HELPER.format(factor=factor))
        command = [sys.executable, "-B", tmp_path / "sums.py"]
        text = subprocess.check_output(command, env=usual, text=True, **options)
        return int(text.split("answer")[1]), "data loaded" in text

    return run


@pytest.mark.long
def test_stored_code_is_used_until_a_helper_in_another_file_changes(total):
    assert [total(), total(), total(factor=2)] == [(4, False), (4, True), (8, False)]


@pytest.mark.long
def test_damaged_code_is_replaced(total, tmp_path):
    total()
    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:-9])
    assert [total(), total(), total()] == [(4, False), (4, False), (4, True)]


@pytest.mark.long
def test_a_package_that_cannot_be_written_to_uses_the_users_cache_or_none(total, tmp_path):
    for name in ("__pycache__", "user"):  # permissions would not stop root
        (tmp_path / name).write_text("a file in the folder's place")
    assert total() == (4, False)
    (tmp_path / "user").unlink()
    assert [total(), total()] == [(4, False), (4, True)]


@pytest.mark.long
def test_it_works_with_no_room_to_store_code(total):
    full = total(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))
    assert full == (4, False)


@pytest.mark.long
def test_every_kernel_gives_the_same_without_the_jit(tmp_path):
    command = [sys.executable, "-m", every_kernel.__name__, tmp_path / "results.npz"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    with np.load(tmp_path / "results.npz") as plain:
        assert (plain["screened"] > 0).mean() == 0.25
        for name, values in every_kernel.results().items():
            assert np.size(values)
            np.testing.assert_allclose(plain[name], values, rtol=0, atol=1e-3, err_msg=name)


@pytest.mark.parametrize("at", [-1, 6])
def test_in_python_an_index_outside_the_array_is_an_error(at):
    with pytest.raises(IndexError):
        Pointer(np.zeros((2, 3)))[at]


def test_an_array_with_gaps_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        bend(Line(0.3, np.arange(10)[::2], 0), lanes.lanes(1), lanes.lanes(1))


class Line(NamedTuple):
    slope: float
    table: np.ndarray
    count: int


@kernels.helper
def clipped(value, top):
    return lanes.least(lanes.most(value, 0), top)


@kernels.kernel
def bend(line, values, out) -> int:
    negative = 0
    for at in range(line.count):
        value = shifted(values, at)[0]
        found = lanes.spread(1)
        found += line.slope * lanes.square_root(abs(value)) / 2
        looked_up = lanes.look_up(line.table, clipped(lanes.whole(value), 3))
        out[at] = lanes.choose((value > 0) & ~(value >= 5), looked_up, -found)
        negative += lanes.anywhere(value < 0)
    return negative


def test_a_kernel_works_on_lanes_with_helpers_and_named_tuples():
    values, out, table = lanes.lanes(3), lanes.lanes(3), np.float32([7, 5, 3, 2])
    x = lanes.floats(values)
    x[:] = np.linspace(-6, 8, 48)
    assert bend(Line(0.3, table, 3), values, out) == 2
    looked_up = table[np.clip(x.astype(int), 0, 3)]
    expected = np.where((x > 0) & (x < 5), looked_up, -1 - 0.15 * np.sqrt(abs(x)))
    assert lanes.floats(out) == pytest.approx(expected)
