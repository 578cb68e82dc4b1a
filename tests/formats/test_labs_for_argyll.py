"""What a lab writes gives ArgyllCMS its ink limits, and fields that it knows."""

import re
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.files import read_measurements, write_measurements
from tests.commands import devicelab, edit_rig
from tests.formats.samples import cgats
from tests.outside import program

PLAN = """format_version = 1
[[targets]]
name = "ramps"
generator = "ramps"
levels_percent = [0, 40, 80]
[[targets]]
name = "mixtures"
generator = "random"
count = 60
[[targets]]
name = "verification"
generator = "random"
count = 10
role = "verify"
"""


def argyll(folder, command, stdin=None):
    name, *arguments = command.split()
    done = subprocess.run(
        [program(name), *arguments], cwd=folder, input=stdin, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def numbered(inks):
    """Four patches, as the last release exported them."""
    fields = " ".join([*DeviceSpace.of_inks(inks).fields, "LAB_L LAB_A LAB_B"])
    rows = [" ".join(map(str, [*row, 50, 0, 0])) for row in np.diag([20, 40, 60, 80])]
    return cgats(
        fields, *rows, header=f'CGATS.17\nINK_NAMES "{",".join(inks)}"\nDEVICELAB_FORMAT 1'
    )


@pytest.mark.parametrize("inks", ["KCMY", "CMYK", "YMCK", "CKYM"])
def test_txt2ti3_finds_the_process_inks_in_any_head_order(read, tmp_path, inks):
    old = read(numbered(inks))
    assert old.space == DeviceSpace.of_inks(inks)
    for extension in ("txt", "ti3", "csv", "xlsx", "cxf"):
        write_measurements(old, path := tmp_path / f"ours.{extension}")
        again = read_measurements(path, warn=pytest.fail)
        assert again.space.names == tuple(inks)
        assert_allclose(again.device, old.device)
    argyll(tmp_path, "txt2ti3 ours.txt theirs")
    theirs = read_measurements(tmp_path / "theirs.ti3")
    assert_allclose(theirs.device_in(old.space, "the lab"), old.device)


@pytest.mark.long
@pytest.mark.parametrize("inks", ["K,C,M,Y", "C,M,Y", "K,C,M,Y,G,O"])
def test_a_labs_limits_reach_argyll_by_every_way(tmp_path, inks):
    lab, plan = tmp_path / "lab", tmp_path / "plan.toml"
    plan.write_text(PLAN)
    devicelab("init", lab, "--simulate", "--inks", inks)
    edit_rig(lab, 'total_limit_percent = "auto"', "total_limit_percent = 180")
    edit_rig(lab, 'ink_limit_percent = "auto"', "ink_limit_percent = 90")
    devicelab("characterize", lab, "--plan", plan)
    (own,) = lab.glob("exports/*.txt")
    devicelab("export", lab, "-o", tmp_path / "lab.ti3")
    devicelab("export", lab, "--all", "-o", tmp_path / "all.ti3")
    devicelab("convert", own, "-o", tmp_path / "converted.ti3")
    devicelab("target", "export", lab, "--plan", plan, "-o", tmp_path / "chart.tif")
    for path in (own, *tmp_path.glob("*.ti3")):
        found = read_measurements(path)
        assert found.space.names == tuple(inks.split(","))
        assert found.limits.total == 1.8, path
        assert found.limits.black == (0.9 if "K" in inks else None)
    if len(found.space) > 4:
        argyll(tmp_path, "mppprof -ql lab")
        assert re.search(r'TOTAL_INK_LIMIT "180\.0*"', (tmp_path / "lab.mpp").read_text())
        return

    argyll(tmp_path, "colprof -ql lab")
    darkest = argyll(tmp_path, "xicclu -fb -ir -pl lab.icc", "0 0 0\n10 30 -40\n10 40 20\n")
    asked = np.array([row.split() for row in re.findall(r"-> ([\d. ]+) \[CMY", darkest)], float)
    assert 1 < asked.sum(axis=1).max() <= 1.8
    patches = read_measurements(own)
    order = [patches.space.names.index(ink) for ink in "CMYK"[: len(patches.space)]]
    typed = "".join(" ".join(map(str, row)) + "\n" for row in patches.device[:, order])
    looked_up = argyll(tmp_path, "xicclu -ff -ia -pl lab.icc", typed)
    colours = np.array([row.split() for row in re.findall(r"-> ([-\d. ]*)\[Lab", looked_up)], float)
    assert delta_e(colours, patches.lab).mean() < 2
    if len(patches.space) == 4:
        argyll(tmp_path, f"txt2ti3 {own.relative_to(tmp_path)} theirs")
        theirs = read_measurements(tmp_path / "theirs.ti3")
        assert_allclose(theirs.device, patches.device[:, order], atol=1e-5)
