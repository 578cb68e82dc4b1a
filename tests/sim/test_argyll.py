"""Programs that others wrote, and use with real tables, read the right spectra from ours."""

import re
import subprocess

import numpy as np
import pytest

from devicelab.formats.files import read_measurements
from tests.outside import program
from tests.sim.argyll import isolated
from tests.sim.bench import difference, lab, legal_values, tiles, word


def aim(bench, row, column):
    """Put the sight on a patch of an offline table, as a person would with the arrow keys."""
    x, y = bench.on_table(row + 0.5, column + 0.5)
    answers = bench.rig.instrument.feed(f";D010\r\n;D00001{word(x)}{word(y)}\r\n;D011\r\n".encode())
    assert answers == b":D18000\r\n" * 3


def test_spotread(bench, tmp_path):
    bench.lay_chart([[[0, 0.7, 0, 0], [0, 0, 0.3, 0.8]]])
    expected = bench.read_patch(0, 1)
    with isolated(bench.rig.instrument, tmp_path, "spotread", "-v", "-s", "-c", "1") as session:
        session.expect("take a reading:")
        aim(bench, 0, 1)
        session.type(" ")
        percent = session.expect(r"in 36 steps\s+([-\d., ]+)\n")[1]
        colour = session.expect(r"D50 Lab: ([-\d. ]+)\n")[1]
    assert np.array(percent.split(","), float) / 100 == pytest.approx(expected, abs=0.006)
    assert np.array(colour.split(), float) == pytest.approx(lab(expected), abs=0.4)


def test_chartread(bench, tmp_path):
    for command in ("targen -d2 -G -e1 -B1 -f14 chart", "printtarg -iSS -p 100x70 -r chart"):
        name, *arguments = command.split()  # these two touch no ports
        subprocess.run([program(name), *arguments], cwd=tmp_path, capture_output=True, check=True)
    values = legal_values(14, seed=1) / 2
    bench.lay_chart(values.reshape(2, 7, 6))
    with isolated(bench.rig.instrument, tmp_path, "chartread", "-v", "-c", "1", "chart") as session:
        for _ in range(4):  # the sheet, then three patches
            prompt = session.expect(r".*?to give up")[0]
            if patch := re.search(r"locate patch ([AB])(\d)", prompt):
                aim(bench, "AB".index(patch[1]), int(patch[2]) - 1)
            session.type("")
        session.finish()
    spectra = read_measurements(tmp_path / "chart.ti3").spectra
    errors = difference(spectra, bench.rig.true_spectra(tiles(values)))
    assert len(errors) == 14 and errors.mean() < 0.5 and errors.max() < 1.2
