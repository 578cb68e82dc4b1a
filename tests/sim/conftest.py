import pytest

from tests.sim.bench import Bench, new_rig


@pytest.fixture
def rig(tmp_path):
    return new_rig(tmp_path / "rig")


@pytest.fixture
def bench(rig):
    return Bench(rig)
