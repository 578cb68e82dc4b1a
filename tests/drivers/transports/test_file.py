import errno
import os

import pytest

from drivers.errors import DeviceError
from drivers.escp2.printers import printer_named
from drivers.transports.address import open_transport

PRINTER = printer_named("photo-1200")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_path_is_numbered_and_never_overwritten(tmp_path, monkeypatch, hard_links):
    def no_link(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    (tmp_path / "out-2.prn").write_bytes(b"mine")
    with open_transport(f"file:{tmp_path}/out.prn", PRINTER) as transport:
        assert contents(tmp_path) == {"out-2.prn": b"mine"}
        transport.send("sheet-001", [b"o", b"ne"])
        transport.send("sheet-002", [b"two"])
    assert contents(tmp_path) == {"out.prn": b"one", "out-2.prn": b"mine", "out-3.prn": b"two"}
    assert transport.written == [tmp_path / "out.prn", tmp_path / "out-3.prn"]
    assert transport.status() is None


def test_a_folder_gets_a_file_named_for_each_job(tmp_path):
    with open_transport(str(tmp_path), PRINTER) as transport:
        transport.send("sheet-001", [b"one"])
        transport.send("sheet-001", [b"again"])
        with pytest.raises(DeviceError, match="not a path"):
            transport.send("sheets/002", [b"two"])
    assert contents(tmp_path) == {"sheet-001.prn": b"one", "sheet-001-2.prn": b"again"}


@pytest.mark.parametrize("error", [DeviceError("bad band"), OSError(errno.ENOSPC, "Disk full")])
def test_a_job_that_fails_leaves_nothing(tmp_path, error):
    def chunks():
        yield b"half"
        assert not (tmp_path / "out.prn").exists()
        raise error

    transport = open_transport(str(tmp_path / "out.prn"), PRINTER)
    with pytest.raises(DeviceError, match=r"bad band|Disk full"):
        transport.send("sheet-001", chunks())
    assert (contents(tmp_path), transport.written) == ({}, [])


@pytest.mark.parametrize("name", ["usb.prn", "file", "a:b.prn"])
def test_names_that_only_look_like_schemes_are_files(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    open_transport(name, PRINTER).send("sheet-001", [b"job"])
    assert contents(tmp_path) == {name: b"job"}


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("", "not a printer address"),
        ("usb:", "not a printer address"),
        ("cups:", "not a printer address"),
        ("file:", "not a printer address"),
        ("a\0b", "not a printer address"),
        ("scheme://printer", "scheme:// is not supported"),
        ("absent/out.prn", "there is no folder"),
        ("absent/", "no such folder"),
        ("x" * 5000, "too long"),
    ],
    ids=lambda text: text[:20].replace("\0", "0"),
)
def test_unusable_addresses_are_refused_at_once(tmp_path, monkeypatch, address, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DeviceError, match=words):
        open_transport(address, PRINTER)
    assert contents(tmp_path) == {}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_special_files_are_refused(tmp_path):
    os.mkfifo(tmp_path / "lp0")
    with pytest.raises(DeviceError, match="it is a pipe"):
        open_transport(str(tmp_path / "lp0"), PRINTER)
