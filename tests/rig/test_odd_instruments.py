"""Instruments as other programs leave them, or as ArgyllCMS allows them to be."""

import re
import shlex

import pytest

from devicelab.lab.events import Measured
from devicelab.lab.folder import Lab
from devicelab.sim.sensing.sensor import WHITE_TILE
from tests.commands import SMALL, devicelab, figures, served, warning_kinds


def follow_advice(text):
    (command,) = re.findall(r"`devicelab ([^`]*--restore-tile)`", text)
    devicelab(*shlex.split(command))


def with_foreign_tile_data(lab, instrument="spectroscan"):
    devicelab("init", lab, "--simulate", "--instrument", instrument)
    devicelab("sim", "load-tile-data", lab)
    return lab


@pytest.mark.parametrize("instrument", ["spectroscan", "spectrolino"])
def test_foreign_tile_data_stops_all_reading_and_printing_and_the_cure_works(instrument, tmp_path):
    lab = with_foreign_tile_data(tmp_path / "my lab", instrument)
    assert "--restore-tile" in devicelab("doctor", lab, status=1).stdout
    assert "--restore-tile" in devicelab("read", lab, "--count", 1, status=3).stderr
    stopped = devicelab("characterize", lab, *SMALL, status=3)
    status = figures("status", lab)
    assert (status["sheets_printed"], status["readings"]) == (0, 0)
    follow_advice(stopped.stderr)
    assert "SIM-TILE" in devicelab("doctor", lab).stdout


@pytest.mark.long
def test_the_cure_reaches_an_instrument_that_was_given_by_its_address(tmp_path):
    with served(with_foreign_tile_data(tmp_path)) as addresses:
        found = devicelab("doctor", tmp_path, *addresses, status=1)
        follow_advice(found.stdout)
        devicelab("doctor", tmp_path, *addresses)


@pytest.mark.long
def test_a_table_in_transmission_mode_with_no_validity_byte_measures_and_its_tile_is_recorded(
    tmp_path,
):
    faults = ("--fault=transmission-mode", "--fault=blank-validity")
    assert figures("characterize", tmp_path, *SMALL, *faults)["state"] == "finished"
    assert warning_kinds(tmp_path) == []
    with Lab(tmp_path) as lab:
        assert {each.instrument for each in lab.journal.calibrations().values()} == {"SpectroScanT"}
        tile = lab.journal.last_event(1, Measured).white_tile
    assert (tile["name"], tile["origin"]) == ("SIM-TILE", "factory")
    assert tile["reflectance"] == pytest.approx(WHITE_TILE)
