import errno
import os
import sys
from contextlib import closing

import pytest
import serial

from drivers.clock import SystemClock
from drivers.errors import DeviceError, LinkLost
from drivers.instruments.ports import lasting_name, open_port
from drivers.instruments.spectroscan import SpectroScan

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="devices are supported on Linux")


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    with os.fdopen(master, "r+b", buffering=0) as far_end, os.fdopen(slave, "rb"):
        yield far_end, os.ttyname(slave)


def test_a_port_has_one_owner(terminal):
    with closing(open_port(terminal[1])), pytest.raises(DeviceError, match="in use"):
        open_port(terminal[1])


def test_a_port_that_goes_away_is_a_lost_link(terminal):
    far_end, name = terminal
    with closing(open_port(name)) as port:
        far_end.close()
        driver = SpectroScan(port, SystemClock())
        for step in (driver.connect, driver.calibrate, driver.enter_pressed, driver.park):
            with pytest.raises(LinkLost):
                step()


def test_a_missing_port_may_come_back(tmp_path):
    with pytest.raises(LinkLost, match="does not exist"):
        open_port(str(tmp_path / "ttyUSB0"))


def test_a_file_or_a_folder_is_not_a_port(tmp_path):
    (tmp_path / "notes").write_text("kept")
    for path in (tmp_path, tmp_path / "notes"):
        with pytest.raises(DeviceError, match="is not a serial port"):
            open_port(str(path))
    assert (tmp_path / "notes").read_text() == "kept"


def test_denied_access_names_the_group(monkeypatch, tmp_path):
    def deny(url, **settings):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", deny)
    with pytest.raises(DeviceError, match="dialout"):
        open_port(str(tmp_path / "ttyUSB0"))


@pytest.mark.parametrize("url", ["", "nonsense://x", "socket://", "socket://:x", "a\0b"])
def test_bad_addresses(url):
    with pytest.raises(DeviceError, match="not a serial port address"):
        open_port(url)


def test_a_device_gets_the_name_that_outlasts_replugging(tmp_path):
    by_id = tmp_path / "by-id"
    by_id.mkdir()
    for name in ("ttyUSB0", "ttyUSB1", "ttyS0"):
        (tmp_path / name).touch()
    links = {"a-loop": "a-loop", "b-gone": "../ttyUSB7", "c": "../ttyUSB0", "d": "../ttyUSB1"}
    for name, target in {**links, "e": "../ttyUSB1"}.items():
        (by_id / name).symlink_to(target)
    (tmp_path / "spectro").symlink_to("ttyUSB1")
    for name, lasting in [("ttyUSB0", "c"), ("ttyUSB1", "d"), ("spectro", "d"), ("by-id/e", "e")]:
        assert lasting_name(str(tmp_path / name), by_id) == str(by_id / lasting)
    for url in (str(tmp_path / "ttyS0"), str(tmp_path / "ttyUSB7"), "loop://", "", "a\0b"):
        assert lasting_name(url, by_id) == url
    assert lasting_name(str(tmp_path / "ttyUSB0"), tmp_path / "none") == str(tmp_path / "ttyUSB0")
