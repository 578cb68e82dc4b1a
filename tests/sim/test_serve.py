"""`sim serve` as a process, with programs that others wrote for real devices as its clients.

The scenes mostly sleep, so they are played side by side, and each test awaits one.
"""

import os
import re
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import serial
from click.testing import CliRunner

from devicelab.cli.main import devicelab
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements
from devicelab.lab.folder import Lab
from devicelab.sim.rig import SimulatedRig
from devicelab.workflows.characterize.new_labs import make_lab
from tests.outside import program
from tests.sim.argyll import isolated
from tests.sim.bench import (
    OK,
    chart_bands,
    difference,
    ink_levels,
    job_of,
    lab,
    legal_values,
    new_rig,
    on_page,
    remote,
    spectrum_in,
)
from tests.sim.serving import PATIENCE_S, serving

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
CHARTS = [job_of(chart_bands([[value]])) for value in ([0, 0.7, 0, 0], [0, 0, 0.3, 0.8])]


def spot(session):
    session.type(" ")
    percent = session.expect(r"in 36 steps\s+([-\d., ]+)\n")[1]
    colour = session.expect(r"D50 Lab: ([-\d. ]+)\n")[1]
    session.expect("take a reading:")
    return np.array(percent.split(","), float) / 100, np.array(colour.split(), float)


def spotread(folder):
    with (
        serving(folder / "lab") as served,
        isolated(served.instrument, folder, "spotread", "-v", "-s", "-c", "1") as session,
    ):
        session.expect("take a reading:")
        blank, _ = spot(session)
        label = served.send(CHARTS[1])
        served.rig.clock.sleep(3600)
        served.rig.operator.lay_sheet(label)
        served.rig.operator.aim_sight(*on_page(0.5, 0.5))
        patch, colour = spot(session)
    paper, expected = served.rig.paper_spectra(label, [(0, 0), on_page(0.5, 0.5)])
    assert difference(blank, paper) < 0.6  # another sheet
    assert patch == pytest.approx(expected, abs=0.02)  # with an hour's drift
    assert colour == pytest.approx(lab(patch), abs=0.3)


def chartread(folder, *options):
    for command in ("targen -d2 -G -e1 -B1 -f14 chart", "printtarg -iSS -p 100x70 -r chart"):
        name, *arguments = command.split()  # these two touch no ports
        subprocess.run([program(name), *arguments], cwd=folder, capture_output=True, check=True)
    job = job_of(chart_bands(legal_values(14, seed=1).reshape(2, 7, 6) / 2))
    with serving(folder / "lab", *options) as served:
        label = served.send(job)
        with isolated(served.instrument, folder, "chartread", "-v", "-c", "1", "chart") as session:
            for _ in range(4):  # the sheet, then three patches
                prompt = session.expect(r".*?to give up")[0]
                if patch := re.search(r"locate patch ([AB])(\d)", prompt):
                    row, column = "AB".index(patch[1]) + 0.5, int(patch[2]) - 0.5
                    served.rig.operator.aim_sight(*on_page(row, column))
                session.type("")
            session.finish()
    centres = [on_page(row + 0.5, column + 0.5) for row, column in np.ndindex(2, 7)]
    spectra = read_measurements(folder / "chart.ti3").spectra
    errors = difference(spectra, served.rig.paper_spectra(label, centres))
    assert len(errors) == 14 and errors.mean() < 0.2 and errors.max() < 0.5


def chartread_on_an_odd_table(folder):
    """ArgyllCMS gets over all three, and the wrong tile data would show in its readings."""
    make_lab(folder / "lab", simulated=True)
    SimulatedRig(folder / "lab" / "sim").owner.load_tile_data(0.05)
    chartread(folder, "--fault=transmission-mode", "--fault=blank-validity")


def escputil_levels(terminal, model):
    command = [program("escputil"), "-q", "-m", model, "-r", terminal, "-i"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=PATIENCE_S)
    levels = dict(
        re.findall(r"^ *(?:Photo )?([A-Z][A-Za-z ]+?) +(\d+)$", done.stdout, re.MULTILINE)
    )
    names = ("Black", "Cyan", "Magenta", "Yellow", "Light Cyan", "Light Magenta")
    assert set(levels) == set(names), done.stdout
    return [int(levels[name]) for name in names]


def printer_on_a_terminal(folder):
    with serving(folder / "lab", "--printer-pty") as served:
        before = escputil_levels(served.printer, "escp2-1200")
        assert served.rig.printer.engine.in_packet_mode
        assert before == ink_levels(served.rig).tolist() and len(set(before)) > 3
        clean = [program("escputil"), "-q", "-m", "escp2-1200", "-r", served.printer, "-c"]
        subprocess.run(clean, capture_output=True, check=True, timeout=PATIENCE_S)
        with os.fdopen(os.open(served.printer, os.O_WRONLY | os.O_NOCTTY), "wb") as device:
            device.write(CHARTS[0])
        assert escputil_levels(served.printer, "escp2-1200") == pytest.approx(
            np.subtract(before, 3), abs=1
        )
        assert [sheet.whole for sheet in served.rig.tray.sheets()] == [True]
        served.process.send_signal(signal.SIGINT)
        served.process.wait(PATIENCE_S)


def polled_until_enter(served):
    assert (served.ask("D013"), served.ask("D02501")) == (OK, OK)
    assert any(served.ask("D024") == "D18311" for _ in range(10))
    return served.rig.bed.placement.sheet_number


def attended_run(folder):
    faults = ["--fault", "paper-out", "--fault", "short-write", "--fault", "wrong-sheet"]
    with serving(folder / "lab", *faults) as served, Lab(folder / "lab") as own, own.owned():
        with pytest.raises(DevicelabError, match="in use"), served.rig.in_use():
            pass
        labels = [served.send(job) for job in CHARTS]
        served.send(remote(b"ST\x02\0\0\x01"))
        assert served.heard.startswith(b"@BDC ST\r\nST:04;IQ:")
        with served.connected():
            assert polled_until_enter(served) == 0  # the wrong sheet, which the hold leaves there
            assert (served.ask("D012"), served.rig.bed.placement.sheet_number) == (OK, 0)
            assert [polled_until_enter(served) for _ in range(3)] == [1, 2, 1]
            assert (served.ask("D012"), served.ask("D02501")) == (OK, OK)
            assert {served.ask("D024") for _ in range(12)} == {"D18390"}
        with served.connected():
            served.calibrate()
            expected = served.rig.paper_spectra(labels[0], [on_page(0.5, 0.5)])[0]
            assert difference(served.read_patch(0, 0), expected) < 0.15  # so it is dry
            served.port.baudrate, served.port.timeout = 19200, 1
            assert served.ask("D024") == ""
        assert served.rig.faults_fired() == ["short-write", "paper-out", "wrong-sheet"]


SCENES = [spotread, chartread, chartread_on_an_odd_table, printer_on_a_terminal, attended_run]


@pytest.fixture(scope="module")
def plays(request, tmp_path_factory):
    lab([np.ones(36)])  # loads colour, which is not safe to import in several threads
    items = (item for item in request.session.items if item.module is request.module)
    scenes = [item.callspec.params["scene"] for item in items if "plays" in item.fixturenames]
    with ThreadPoolExecutor(len(scenes)) as pool:
        yield {scene: pool.submit(scene, tmp_path_factory.mktemp("scene")) for scene in scenes}


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.long
def test_scene(plays, scene):
    plays[scene].result()


def served_here(end, work):
    """Run `work` while this thread serves one end of a rig."""
    with ThreadPoolExecutor(1) as pool, closing(end):
        result = pool.submit(work)
        while not result.done():
            end.work()
            time.sleep(0.002)
    return result.result()


@pytest.mark.parametrize(
    ("printer", "model", "uses_packets"),
    [("pro-5500", "escp2-5500", False), ("photo-1400", "escp2-1400", True)],
)
def test_escputil_reads_text_and_binary_levels(tmp_path, printer, model, uses_packets):
    from devicelab.sim.serve.printer_ends import TerminalEnd

    rig = new_rig(tmp_path, printer=printer)
    end = TerminalEnd(rig.printer)
    levels = served_here(end, lambda: escputil_levels(end.address, model))
    assert levels == ink_levels(rig).tolist()
    assert rig.printer.engine.in_packet_mode == uses_packets


def test_a_terminal_follows_the_rate_and_holds_a_late_answer_until_the_next_request(rig):
    from devicelab.sim.serve.attendant import Attendant
    from devicelab.sim.serve.instrument_end import InstrumentEnd

    rig.arm_faults(["timeout"], occasion=1)
    for _ in range(200):  # so that all its strikes are due
        rig.faults.count_reading()
    end = InstrumentEnd(rig, Attendant(rig))

    def exchange(request):
        port.write(request)
        select.select(end.listens_on(), [], [], PATIENCE_S)
        end.work()
        return port.read(100)

    with closing(end), serial.Serial(end.address, timeout=0.05) as port:
        heard = [exchange(b";D028\r\n") for _ in range(12)]
        assert rig.faults.strikes("timeout") >= 3 and heard.count(b"") >= 3
        assert b"".join(heard) == b":D18300\r\n" * 10  # two are lost, and the late ones come
        for code, rate in ((b"09", 28800), (b"0A", 57600)):
            assert exchange(b";D020" + code + b"\r\n") == exchange(b";D024\r\n") == b""
            port.baudrate, port.timeout = rate, 0.2
            assert exchange(b";D024\r\n") == b":D18310\r\n"


def attended(rig):
    from devicelab.sim.serve.attendant import Attendant

    attendant = Attendant(rig)

    def ask(request):
        attendant.before(request)
        answer = rig.line.exchange(request).data
        attendant.after(request)
        return answer[1:-2].decode()

    return ask


def test_a_hand_instrument_is_seated_for_calibrating_and_then_put_on_paper(tmp_path):
    ask = attended(new_rig(tmp_path, instrument="spectrolino"))
    assert (ask(b";220907"), ask(b";20")) == ("2513", "2500")
    spectrum = spectrum_in(ask(b";B80900"))
    assert spectrum[0] < 0.6 and lab(spectrum)[0] > 90  # the tile is lighter at 380 nm


@pytest.mark.parametrize("fault", ["table-offline", "dirty-tile", "changed-filter"])
def test_a_host_that_waits_with_the_paper_held_gets_its_table_put_right(rig, fault):
    rig.arm_faults([fault], occasion=1)
    ask = attended(rig)
    for request in (b";D012", b";D02501", b";D00600", b";D004", b";220907"):
        ask(request)
    laid = rig.bed.placement
    for _ in range(200):
        ask(b";D00700000000")
    assert rig.faults.lasts(fault)
    assert [ask(b";D024") for _ in range(6)][-1] == "D18391"
    assert not rig.faults.lasts(fault) and rig.bed.placement == laid


def test_a_real_lab_an_unknown_fault_and_a_rig_in_use_are_refused(tmp_path):
    from devicelab.rig.simulated import open_simulator

    def run(*arguments):
        result = CliRunner().invoke(devicelab, [str(each) for each in arguments])
        return result.exit_code, result.stderr

    run("init", tmp_path / "real")
    status, message = run("sim", "serve", tmp_path / "real")
    assert status == 1 and "is a real lab" in message
    assert run("sim", "serve", tmp_path / "new", "--fault", "gremlins")[0] == 2
    assert not (tmp_path / "new").exists()
    run("init", tmp_path / "new", "--simulate")
    with open_simulator(tmp_path / "new").in_use():
        status, message = run("sim", "serve", tmp_path / "new")
    assert status == 1 and "is in use" in message
