"""ArgyllCMS reads our .ti3, and we read what it writes."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Conditions
from devicelab.formats.files import read_joined, read_measurements, write_measurements, write_ti2
from tests.outside import program, shared_file


@pytest.fixture
def argyll(tmp_path):
    def run(command, stdin=None):
        name, *arguments = command.split()
        done = subprocess.run(
            [program(name), *arguments], cwd=tmp_path, input=stdin, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def offset():
    whole = read_measurements(shared_file("data/cmyk-fogra51.txt"))
    return whole.select(range(0, len(whole), 11))


def look_up(argyll, command, device):
    lines = argyll(command, "".join(" ".join(map(str, row)) + "\n" for row in device))
    return np.array([lab.split() for lab in re.findall(r"-> ([-\d. ]*)\[Lab\]", lines)], float)


def test_colprof_builds_a_profile_from_our_spectra(argyll, offset, tmp_path):
    names = ('a "b" c', "", "-", *offset.ids[3:])
    columns = {"SAMPLE_NAME": names, "SAMPLE_LOC": offset.ids, "MY NOTE": names}
    write_measurements(replace(offset, columns=columns, simulated=True), tmp_path / "ours.ti3")
    argyll("colprof -ql -bn -i D50 ours")  # -i takes the colour from the spectra
    lab = look_up(argyll, "xicclu -ff -ia -pl ours.icc", offset.device)
    assert delta_e(lab, offset.lab).mean() < 1


def test_mppprof_finds_each_of_a_labs_six_inks(argyll, tmp_path):
    seven = read_measurements(shared_file("data/cmykogv-aptec-lab.txt"))
    cmykog = seven.device[:, :6]
    corners = np.flatnonzero((seven.device[:, 6] == 0) & np.isin(cmykog, [0, 1]).all(axis=1))
    lab_order = replace(
        seven, space=DeviceSpace.of_inks("KCMYGO"), device=cmykog[:, [3, 0, 1, 2, 5, 4]]
    )
    write_measurements(lab_order.select(corners), tmp_path / "six.ti3")
    argyll("mppprof -qs six")
    solids = [row for row in corners if cmykog[row].sum() == 1]
    lab = look_up(argyll, "mpplu -pl six.mpp", cmykog[solids])
    assert cmykog[solids].any(axis=0).all()
    assert delta_e(lab, seven.lab[solids]).max() < 3


@pytest.mark.parametrize(
    ("choice", "inks"),
    [
        (0, "K"),
        (2, "R G B"),
        (4, "C M Y K"),
        (9, "C M Y K O G"),
        (12, "C M Y K LC LM LK LLK"),
        (14, "C M Y K LC LM MC MM"),
    ],
)
def test_we_read_targens_charts_and_name_the_inks_as_it_does(argyll, tmp_path, choice, inks):
    argyll(f"targen -d{choice} -e1 -s2 -f24 -r chart")
    chart = read_measurements(tmp_path / "chart.ti1", warn=pytest.fail)
    assert chart.space.names == tuple(inks.split())
    assert not chart.has_colour
    assert (chart.device.max(axis=0) == 1).all()
    write_measurements(chart, tmp_path / "ours.ti3")
    theirs = re.search(r'COLOR_REP "(\w+)"', (tmp_path / "chart.ti1").read_text())[1]
    assert f'COLOR_REP "{theirs}_LAB"' in (tmp_path / "ours.ti3").read_text()


@pytest.mark.parametrize("option", ["", "-l", "-s"])
def test_we_read_fakereads_xyz_lab_and_spectra(argyll, offset, tmp_path, option):
    few = offset.select(range(0, len(offset), 3))
    write_measurements(replace(few, conditions=Conditions("spectroscan")), tmp_path / "ours.ti3")
    argyll("mppprof -qs -s ours")
    argyll("targen -d4 -e1 -s3 -f0 chart")
    argyll(f"fakeread {option} ours.mpp chart")
    warned = []
    found = read_measurements(tmp_path / "chart.ti3", warn=warned.append)
    # So rough a model gives XYZ and spectra that do not agree with each other.
    assert all(option == "-s" and "its own colours" in warning for warning in warned)
    assert_allclose(found.device, read_measurements(tmp_path / "chart.ti1").device, atol=1e-6)
    assert (found.spectra is not None) == (option == "-s")
    if option == "-s":
        argyll("spec2cie -n chart.ti3 colour.ti3")  # -n leaves the spectra out
        lab = read_measurements(tmp_path / "colour.ti3").stated_lab
    else:
        lab = look_up(argyll, "mpplu -pl ours.mpp", found.device)
    assert delta_e(lab, found.lab).max() < (0.3 if option == "-s" else 0.02)


def test_printtargs_chart_joins_its_readings_and_argyll_reads_our_chart(argyll, offset, tmp_path):
    argyll("targen -d4 -e1 -s3 -f0 chart")
    argyll("printtarg -ii1 -pA4 -R1 chart")
    chart = read_measurements(tmp_path / "chart.ti2", warn=pytest.fail)
    real = chart.select([row for row, patch in enumerate(chart.ids) if patch != "0"])
    assert len(real) == len(read_measurements(tmp_path / "chart.ti1")) < len(chart)

    coloured = replace(real, stated_lab=offset.lab[: len(real)])
    bare = replace(coloured, space=None, device=None, columns={}).select(range(len(real))[::-1])
    write_measurements(bare, tmp_path / "readings.csv")
    (joined,) = read_joined([tmp_path / "chart.ti2", tmp_path / "readings.csv"])
    assert (joined.ids, joined.columns) == (real.ids, real.columns)
    assert_allclose(joined.lab, coloured.lab, atol=1e-4)

    layout = {
        "TARGET_INSTRUMENT": "GretagMacbeth i1 Pro",
        "STEPS_IN_PASS": str(len(real)),
        "PASSES_IN_STRIPS2": "1",
    }
    places = {"SAMPLE_LOC": tuple(f"A{place + 1}" for place in range(len(real)))}
    write_ti2(replace(coloured, columns=places), tmp_path / "ours.ti2", layout)
    again = read_measurements(tmp_path / "ours.ti2", warn=pytest.fail)
    assert (again.ids, again.columns, again.has_colour) == (real.ids, places, False)
    # With typed readings and no instrument, version 2.3.1 crashes once it has written its file.
    typed = b"50 1 2\n" * len(real) + b"d\n"
    command = [program("chartread"), "-xl", "ours"]
    subprocess.run(command, cwd=tmp_path, input=typed, capture_output=True, timeout=20)
    assert_allclose(read_measurements(tmp_path / "ours.ti3").device, real.device)
