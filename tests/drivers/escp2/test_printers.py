import subprocess
import sys
from pathlib import Path

import pytest

from drivers.errors import DeviceError
from drivers.escp2 import printers

DESCRIPTION = Path(printers.__file__).with_name("descriptions") / "photo-1200.toml"


def test_an_unknown_printer_lists_the_known():
    with pytest.raises(DeviceError, match=r"Choose from: .*photo-1200"):
        printers.printer_named("photo-9")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "version 2.*Upgrade"),
        ("nozzles = 48", "", "head.nozzles is missing"),
        ("PM 00 00", "PM zz", "hexadecimal"),
        ("[head]", "[head", "line"),
    ],
)
def test_a_newer_or_broken_description_is_refused(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text(DESCRIPTION.read_text().replace(old, new))
    with pytest.raises(DeviceError, match=rf"mine\.toml.*{words}"):
        printers.load_printer(path)


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "drivers.halftone, drivers.transports.address, devicelab.cli.job",
            {"numpy", "numba", "usb", "colour", "tifffile"},
        ),
        (
            "drivers.escp2.reader, devicelab.formats.dots_tiff",
            {"colour", "drivers.escp2.weave", "drivers.escp2.writer", "drivers.escp2.framing"},
        ),
    ],
)
def test_imports_stay_apart(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted.intersection(loaded)
