"""The descriptions' ink amounts, beside what Gutenprint lays for 125 RGB colours."""

import re
from itertools import cycle, product

import numpy as np
import pytest

from drivers.escp2.printers import load_printer, printer_named, printer_names
from drivers.escp2.reader import JobReader, Raster
from tests.drivers.escp2.gutenprint import MEDIA, resolution_of, run_gutenprint
from tests.drivers.escp2.test_printers import VERSION_2

PATCH, RIM = 80, 8
COLOURS = np.reshape(list(product([0, 64, 128, 191, 255], repeat=3)), (5, 25, 3))


def gutenprints_ink(printer, kind, folder):
    """Heads by colours, in large dots a position."""
    np.save(folder / "rgb.npy", COLOURS.repeat(PATCH, 0).repeat(PATCH, 1).astype(np.uint8))
    options = resolution_of(printer), MEDIA[kind], folder / "rgb.npy"
    job, heads = run_gutenprint("gutenprint_rgb.py", printer, *options), len(printer.mode.channels)
    top, left = printer.mode.dpi, printer.mode.across_dpi * 71 // 72 - printer.left_margin_dots
    ink = np.zeros((heads, top + 1900, left + 2100), np.float32)
    volumes = np.array([0, *printer.dot_volumes])
    for each in JobReader(printer).feed(job):
        if isinstance(each, Raster):
            place = ink[each.head, each.y :: each.y_step, each.x :: each.x_step]
            place[: len(each.codes), : each.codes.shape[1]] += volumes[each.codes]
    patches = ink[:, top : top + 5 * PATCH, left : left + 25 * PATCH]
    inner = patches.reshape(heads, 5, PATCH, 25, PATCH)[:, :, RIM:-RIM, :, RIM:-RIM]
    return inner.mean(axis=(2, 4)).reshape(heads, -1)


def samples():
    """Each mode of each printer, on one kind of paper after another."""
    modes = [(name, mode) for name in printer_names() for mode in printer_named(name).modes]
    modes += [("r2400", "1440x720"), ("pro-3800", "1440x720"), ("pro-4800", "1440x720")]
    for each, kind in zip(modes, cycle(MEDIA)):
        yield pytest.param(*each, kind, marks=() if each == modes[0] else pytest.mark.long)


@pytest.mark.parametrize(("name", "mode", "kind"), list(samples()))
def test_the_amounts_are_gutenprints(name, mode, kind, tmp_path):
    printer = printer_named(name).in_mode(mode)
    ink, ours = gutenprints_ink(printer, kind, tmp_path), printer.paper_kind(kind).amounts
    assert ours.solid == pytest.approx(ink.max(), rel=0.05)
    assert ours.total == pytest.approx(ink.sum(axis=0).max(), rel=0.08)


def test_a_description_of_version_1_keeps_the_amounts_that_it_had(tmp_path):
    text = re.sub(r"(?s)\[ink\].*?\n\n", "", VERSION_2)
    (tmp_path / "mine.toml").write_text(text.replace("version = 2", "version = 1"))
    kinds = load_printer(tmp_path / "mine.toml").setup.paper_kinds
    assert {(kind.amounts.solid, kind.amounts.total) for kind in kinds} == {(0.5, 1.25)}
