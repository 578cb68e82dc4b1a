import os
import shutil

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

from tests.commands import devicelab

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# It would draw constants from whichever of our modules a worker has loaded, despite the seed.
providers.is_local_module_file = lambda path: False


@pytest.fixture(scope="session")
def finished_lab(tmp_path_factory):
    """A simulated lab after the quick plan. Do not change it; `lab` is a copy for that."""
    folder = tmp_path_factory.mktemp("finished") / "lab"
    devicelab("characterize", folder, "--simulate", "--plan", "quick")
    return folder


@pytest.fixture
def lab(finished_lab, tmp_path):
    return shutil.copytree(finished_lab, tmp_path / "lab")
