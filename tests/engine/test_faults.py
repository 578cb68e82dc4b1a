"""Each simulated fault is named from the wire and the readings alone, and does no harm."""

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.store import load_model
from targets.patches import LegalInks, random_legal
from tests.commands import QUICK, SMALL, devicelab, exported, figures, warning_kinds

pytestmark = pytest.mark.long

SURVIVED_TOGETHER = [
    ("timeout", "turned-sheet", "white-drift", "paper-out"),
    ("garbled-reply", "wrong-sheet", "dirty-tile", "short-write"),
    ("damaged-digit", "unplug", "slipped-sheet"),
    ("stuck-reading", "power-cycle", "smudge"),
    ("table-offline", "changed-filter"),
]


@pytest.fixture(scope="module")
def true_error(finished_lab, tmp_path_factory):
    """The mean error of a lab's model against the simulator's truth."""
    folder = tmp_path_factory.mktemp("truth")
    device = random_legal(LegalInks(6, 1, 2.5), 150, np.random.default_rng(1))
    ids = tuple(map(str, range(len(device))))
    write_measurements(
        Measurements("", ids, DeviceSpace.of_inks("KCMYGO"), device), folder / "q.txt"
    )
    devicelab("sim", "truth", finished_lab, folder / "q.txt", "-o", folder / "truth.txt")
    truth = read_measurements(folder / "truth.txt").lab

    def error(lab):
        model = load_model(lab / figures("status", lab)["model"])
        return delta_e(model.predict(device).lab, truth).mean()

    return error


def test_a_clean_run_has_no_warning_and_no_flag(finished_lab):
    assert warning_kinds(finished_lab) == []
    assert set(exported(finished_lab).columns["FLAG"]) == {"ok"}


@pytest.mark.parametrize("faults", SURVIVED_TOGETHER, ids="+".join)
def test_a_run_names_the_faults_and_gives_as_good_a_model(
    faults, finished_lab, true_error, tmp_path
):
    status = figures("characterize", tmp_path, *QUICK, *(f"--fault={name}" for name in faults))
    assert (status["state"], status["sheets_printed"]) == ("finished", 1)
    assert set(faults) <= set(warning_kinds(tmp_path))
    assert true_error(tmp_path) == pytest.approx(true_error(finished_lab), abs=0.15)


@pytest.mark.parametrize(
    ("fault", "cure"), [("ink-runs-out", "Refill"), ("swapped-inks", "`inks` in the rig file")]
)
def test_a_spoiled_print_stops_the_run_early_with_its_cure(fault, cure, tmp_path):
    stopped = devicelab("characterize", tmp_path, *QUICK, "--fault", fault, status=3)
    status = figures("status", tmp_path)
    assert cure in stopped.stderr and cure in status["message"]
    assert fault in warning_kinds(tmp_path)
    assert (status["state"], status["model"]) == ("waiting", None)
    assert status["patches_measured"] < 30
    assert set(exported(tmp_path).columns["FLAG"]) == {"unchecked"}


@pytest.mark.parametrize("seed", [1, 4, 15])
def test_dead_nozzles_are_named_on_the_printer_with_most_of_them(seed, tmp_path):
    devicelab("init", tmp_path, "--simulate", "--printer", "photo-1400")
    devicelab("characterize", tmp_path, *QUICK, "--fault=clogged-nozzle", "--seed", seed, status=3)
    assert warning_kinds(tmp_path) == ["clogged-nozzle"]


def test_a_clogged_nozzle_is_found_and_the_cure_works(tmp_path):
    command = ("characterize", tmp_path, *SMALL, "--fault", "clogged-nozzle")
    assert "--clean" in devicelab(*command, status=3).stderr
    assert warning_kinds(tmp_path) == ["clogged-nozzle"]
    devicelab(*command, status=3)  # running it again does not wave the sheet through
    devicelab("doctor", tmp_path, "--clean")
    assert figures(*command, "--reprint", 1)["state"] == "finished"
