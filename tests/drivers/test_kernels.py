from typing import NamedTuple

import numpy as np
import pytest

from drivers import kernels, lanes

SOURCE = """
from drivers.kernels import kernel

@kernel
def total(values, count, step) -> int:
    found = 0
    for index in {indices}:
        found += values[index]
    return found * {factor}
"""


@pytest.fixture
def total(tmp_path, monkeypatch):
    """Load a kernel afresh, as a new process would; give its answer and whether it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    compile_kernel, compiled = kernels._compile, []
    monkeypatch.setattr(
        kernels, "_compile", lambda *given: compiled.append(1) or compile_kernel(*given)
    )

    def run(factor=1, indices="range(count)", values=None):
        path = tmp_path / "sums.py"
        path.write_text(SOURCE.format(factor=factor, indices=indices))
        module = {"__name__": "builtins"}
        exec(compile(path.read_text(), path, "exec"), module)
        compiled.clear()
        return module["total"](np.arange(5) if values is None else values, 5, 2), bool(compiled)

    return run


def test_stored_code_is_used_until_it_is_stale_or_damaged(total, tmp_path):
    assert [total(), total(), total(factor=2)] == [(10, True), (10, False), (20, True)]
    (stored,) = (tmp_path / "cache").rglob("*.o")
    stored.write_bytes(stored.read_bytes()[:-9])
    assert [total(factor=2), total(factor=2)] == [(20, True), (20, False)]
    assert total(factor=2, values=np.ones(5, np.uint8).view(np.int8)) == (10, True)


def test_it_works_with_nowhere_to_store_code(total, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert total() == (10, True)


def test_code_that_needs_numba_runs_but_is_not_stored(total, tmp_path):
    assert total(indices="range(0, count, step)") == (6, True)
    assert not list(tmp_path.rglob("*.o"))


def test_an_array_with_gaps_is_refused(total):
    with pytest.raises(ValueError, match="contiguous"):
        total(values=np.arange(10)[::2])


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
        value = lanes.shifted(values, at)[0]
        found = 1.0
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
