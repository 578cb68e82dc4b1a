import ast
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import devicelab.sim
from devicelab.core.errors import DevicelabError
from devicelab.sim.rig import SimulatedRig
from drivers.pages import Page
from tests.sim.bench import (
    MM,
    OK,
    PATCH,
    Bench,
    chart_bands,
    difference,
    job_of,
    lab,
    new_rig,
    print_job,
    tiles,
)

CHART = np.eye(6).reshape(2, 3, 6)


def contents(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file()
    }


def test_the_simulator_imports_nothing_that_it_is_there_to_check():
    allowed = ("devicelab.sim", "devicelab.core", "devicelab.formats", "drivers.clock")
    allowed += ("drivers.escp2.printers", "drivers.escp2.reader", "drivers.kernels")
    allowed += ("drivers.modes", "drivers.pages")
    imported = set()
    for path in Path(devicelab.sim.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    ours = {name for name in imported if name.startswith(("devicelab", "drivers", "targets"))}
    assert ours and [name for name in ours if not name.startswith(allowed)] == []


@pytest.mark.parametrize(
    ("inks", "message"),
    [(["K", "gold"], "no ink named 'gold'"), (["K"] * 7, "not 7"), ([], "not 0")],
)
def test_inks_that_it_cannot_print_are_refused_before_anything_is_written(tmp_path, inks, message):
    with pytest.raises(DevicelabError, match=message):
        new_rig(tmp_path / "rig", inks=inks)
    assert list(tmp_path.iterdir()) == []


def test_a_rig_is_never_made_over_another(rig, tmp_path):
    before = contents(tmp_path)
    with pytest.raises(DevicelabError, match="already holds"):
        new_rig(tmp_path / "rig", seed=2)
    assert contents(tmp_path) == before


def test_a_newer_rig_is_refused_and_left_untouched(rig, tmp_path):
    (tmp_path / "rig/simulator.json").write_text(json.dumps({"version": 5}))
    before = contents(tmp_path)
    with pytest.raises(DevicelabError, match=r"version 5.*Upgrade"):
        SimulatedRig(tmp_path / "rig")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "name",
    ["simulator.json", "clock.json", "table.json", "bed.json", "0001.json", "0001.dots"],
)
@pytest.mark.parametrize("content", [None, b"", b"[1]", b'{"other": 1}'])
def test_a_damaged_file_is_named(bench, tmp_path, name, content):
    bench.lay_chart(CHART[:1, :1])
    place = bench.on_table(0.5, 0.5)
    (path,) = tmp_path.rglob(name)
    path.unlink() if content is None else path.write_bytes(content)
    with pytest.raises(DevicelabError, match=f"{name} is missing or damaged"):
        Bench(SimulatedRig(tmp_path / "rig")).read_at(*place)


def test_opening_and_the_truth_write_nothing(rig, tmp_path):
    before = contents(tmp_path)
    again = SimulatedRig(tmp_path / "rig")
    assert again.true_spectra(tiles(np.eye(6)[:2])).shape == (2, len(again.wavelengths_nm))
    assert again.true_spectra([]).shape == (0, 36)
    assert contents(tmp_path) == before


def test_a_moved_folder_goes_on_where_it_was(bench, tmp_path):
    bench.lay_chart(CHART)
    before, time_s = bench.read_patch(1, 1), bench.rig.clock.now()
    shutil.move(tmp_path / "rig", tmp_path / "elsewhere")
    later = Bench(SimulatedRig(tmp_path / "elsewhere"))
    assert later.rig.clock.now() == time_s
    assert 0 < difference(later.read_patch(1, 1), before) < 0.15


def test_the_seed_decides_everything(tmp_path):
    def readings(name, seed):
        bench = Bench(new_rig(tmp_path / name, seed=seed))
        bench.lay_chart(CHART)
        return bench.read_chart(2, 3)

    first = readings("first", 7)
    assert np.array_equal(readings("same", 7), first)
    assert not np.allclose(readings("other", -7), first, rtol=1e-3)


def test_the_clock_never_runs_backward(rig):
    start = rig.clock.now()
    rig.clock.sleep(2.5)
    rig.clock.sleep(-100)
    assert rig.clock.now() == start + 2.5


KILLED_IN_MID_JOB = """
import os, signal, sys
from pathlib import Path
from devicelab.sim.rig import SimulatedRig

job, rig = Path(sys.argv[2]).read_bytes(), SimulatedRig(Path(sys.argv[1]))
rig.clock.sleep(500)
rig.printer.open_channel().write(job[: len(job) // 2])
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
def test_a_kill_in_mid_job_leaves_a_spoiled_sheet(rig, tmp_path):
    job, start = job_of(chart_bands(CHART)), rig.clock.now()
    (tmp_path / "job").write_bytes(job)
    command = [sys.executable, "-c", KILLED_IN_MID_JOB, tmp_path / "rig", tmp_path / "job"]
    assert subprocess.run(command, check=False).returncode == -9
    assert rig.clock.now() >= start + 500
    label = print_job(new_rig(tmp_path / "other"), job)
    assert not rig.operator.came_out_whole(label)
    assert not rig.operator.lay_sheet(label)
    print_job(rig, job)
    assert rig.operator.came_out_whole(label)
    assert [sheet.whole for sheet in rig.tray.sheets()] == [False, True]


def test_printing_takes_longer_the_more_rows_are_inked(rig):
    times = [rig.clock.now()]
    for rows in (1, 2):
        print_job(rig, job_of(chart_bands(CHART[:rows])))
        times.append(rig.clock.now())
    short, long = np.diff(times)
    assert 10 < short < long < 60


def test_the_operator_lays_the_sheet_asked_for_and_presses_enter(bench):
    black = bench.lay_chart(CHART[:1, :1])
    bench.lay_chart(CHART[1:, :1])
    assert lab(bench.read_patch(0, 0))[0] > 85
    assert bench.ask("D02501") == OK and bench.ask("D024") == "D18310"
    assert bench.rig.operator.lay_sheet(black)
    assert bench.ask("D024") == "D18311"
    assert lab(bench.read_patch(0, 0))[0] < 20


@pytest.mark.parametrize("page", [Page.of_dots(3100, 3700, 720), Page.of_dots(3700, 3100, 720)])
def test_a_sheet_lies_near_the_centre_with_its_long_side_along_x(rig, page):
    bench = Bench(rig, page)
    label = bench.lay_chart(CHART[:1, :1])
    placements = []
    for _ in range(40):
        rig.operator.lay_sheet(label)
        placements.append(rig.bed.placement)
    assert 6 < max(math.hypot(each.x_mm, each.y_mm) for each in placements) <= 8
    assert 1.5 < max(abs(each.skew_degrees) for each in placements) <= 2
    assert 0.007 < max(abs(each.length_scale - 1) for each in placements) <= 0.01
    assert len({each.quarter_turns for each in placements}) == 2

    def paper_mm(line):
        bench.calibrate()
        return sum(bench.read_at(*place)[20] > 0.47 for place in line) * 2

    assert paper_mm((x, 1150) for x in range(700, 2400, 20)) == pytest.approx(3700 / MM, abs=3.5)
    assert paper_mm((1550, y) for y in range(400, 1900, 20)) == pytest.approx(3100 / MM, abs=3.5)
    assert 25 < lab(bench.read_at(0, 0))[0] < 35


def test_tables_differ_in_origin_and_each_reads_the_right_patch(tmp_path):
    corners = set()
    for seed in range(10):
        bench = Bench(new_rig(tmp_path / str(seed), seed=seed))
        bench.lay_chart(CHART)
        truth = bench.rig.true_spectra(tiles(np.eye(6)))
        assert difference(bench.read_chart(2, 3), truth).max() < 1.2
        corners.add(
            (bench.rig.instrument.geometry.x_direction, bench.rig.instrument.geometry.y_direction)
        )
    assert len(corners) == 4


def test_the_sheet_slips_when_the_hold_drops_and_only_then(bench):
    bench.lay_chart(CHART)
    laid = bench.on_table(0, 0)
    for request in ("D013", "D012", "D011", "D010", "D012"):
        bench.ask(request)
    assert bench.on_table(0, 0) == laid
    bench.ask("D013")
    assert 1 <= math.dist(bench.on_table(0, 0), laid) <= 16
    for _ in range(200):
        bench.rig.bed.slip()
        placement = bench.rig.bed.placement
        assert math.hypot(placement.x_mm, placement.y_mm) <= 8 and abs(placement.skew_degrees) <= 2


def test_a_head_with_no_ink_prints_nothing(tmp_path):
    rig = new_rig(tmp_path / "rig", inks=["K", "C"])
    spectra = rig.true_spectra(tiles([[0, 0.5, 0, 0, 0, 0], [0, 0.5, 1, 1, 1, 1]]))
    assert np.array_equal(spectra[0], spectra[1])


def test_pace_spends_real_time_on_each_reading(rig, tmp_path, monkeypatch):
    slept = []
    monkeypatch.setattr("time.sleep", slept.append)
    bench = Bench(SimulatedRig(tmp_path / "rig", pace_s=0.25))
    bench.calibrate()
    bench.read_at(PATCH, PATCH)
    bench.read_at(PATCH, 2 * PATCH)
    assert slept == [0.25, 0.25]
