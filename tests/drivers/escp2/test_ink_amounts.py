"""The descriptions' ink amounts, beside what Gutenprint lays for 125 RGB colours."""

import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from drivers.escp2.printers import load_printer, printer_named, printer_names
from drivers.escp2.reader import JobReader, Raster
from tests.drivers.escp2.test_printers import DESCRIPTION
from tests.outside import missing, shared_file

DRIVERS = {
    "photo-1200": ("escp2-1200", "720sw"),
    "pro-5500": ("escp2-5500", "720mw"),
    "photo-1400": ("escp2-1400", "720sw"),
    "l1800": ("escp2-l1800", "720sw"),
}
MEDIA = {"plain": "Plain", "matte": "Matte", "photo": "GlossyPhoto", "film": "GlossyFilm"}
PATCH, RIM = 80, 8
COLOURS = np.reshape(list(product([0, 64, 128, 191, 255], repeat=3)), (5, 25, 3))


def gutenprints_ink(printer, kind, folder):
    """Heads by colours, in large dots a position."""
    np.save(folder / "rgb.npy", COLOURS.repeat(PATCH, 0).repeat(PATCH, 1).astype(np.uint8))
    script = Path(__file__).with_name("gutenprint_rgb.py")
    options = shared_file("gutenprint_raw.py"), *DRIVERS[printer.name], MEDIA[kind]
    done = subprocess.run(
        [sys.executable, script, *options, folder / "rgb.npy"], capture_output=True, check=False
    )
    if b"libgutenprint.so" in done.stderr:
        missing("the library libgutenprint9 is missing")
    assert done.returncode == 0, done.stderr
    ink, volumes = np.zeros((6, 2000, 3000), np.float32), np.array([0, *printer.dot_volumes])
    for each in JobReader(printer).feed(done.stdout):
        if isinstance(each, Raster):
            place = ink[each.head, each.y :: each.y_step, each.x :: each.x_step]
            place[: len(each.codes), : each.codes.shape[1]] += volumes[each.codes]
    patches = ink[:, 720:, 630:][:, : 5 * PATCH, : 25 * PATCH].reshape(6, 5, PATCH, 25, PATCH)
    return patches[:, :, RIM:-RIM, :, RIM:-RIM].mean(axis=(2, 4)).reshape(6, -1)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        pytest.param(name, kind, marks=() if kind == "plain" else pytest.mark.long)
        for name in printer_names()
        for kind in printer_named(name).paper_kinds
    ],
)
def test_the_amounts_are_gutenprints(name, kind, tmp_path):
    printer = printer_named(name)
    ink, ours = gutenprints_ink(printer, kind, tmp_path), printer.paper_kind(kind).amounts
    assert ours.solid == pytest.approx(ink.max(), rel=0.05)
    assert ours.total == pytest.approx(ink.sum(axis=0).max(), rel=0.08)


def test_a_description_of_version_1_keeps_the_amounts_that_it_had(tmp_path):
    text = re.sub(r"(?s)\[ink\].*?\n\n", "", DESCRIPTION.read_text())
    (tmp_path / "mine.toml").write_text(text.replace("version = 2", "version = 1"))
    kinds = load_printer(tmp_path / "mine.toml").setup.paper_kinds
    assert {(kind.amounts.solid, kind.amounts.total) for kind in kinds} == {(0.5, 1.25)}
