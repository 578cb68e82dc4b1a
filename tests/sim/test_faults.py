"""Each fault of the instrument and the paper, as a host on the wire would meet it."""

import math
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from devicelab.core.errors import DevicelabError
from devicelab.sim.fault_names import FAULT_NAMES
from devicelab.sim.rig import SimulatedRig
from drivers.pages import Page
from tests.sim.bench import (
    OK,
    PATCH,
    Bench,
    chart_bands,
    difference,
    job_of,
    lab,
    legal_values,
    new_rig,
    on_page,
    print_job,
    spectrum_in,
    word,
)

QUICK_READINGS = 230
CELLS = 17
PAGE = Page.of_dots(
    2 * 390 + CELLS * PATCH, 2 * 300 + CELLS * PATCH, 720
)  # the cells are centred on it
WHOLE_READING = re.compile(rb":100900[0-9A-F]{288}010000\r\n")


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("printed")
    values = legal_values(CELLS * CELLS, seed=2) * np.linspace(0.1, 1, CELLS * CELLS)[:, None]
    grid = np.random.default_rng(0).permutation(values).reshape(CELLS, CELLS, 6)
    rig = new_rig(folder)
    label = print_job(rig, job_of(chart_bands(grid), PAGE))
    rig.clock.sleep(36000)
    return folder, label


@pytest.fixture
def armed(printed, tmp_path):
    def arm(*names, occasion=1):
        folder = shutil.copytree(printed[0], tmp_path / "rig")
        bench = Bench(SimulatedRig(folder), PAGE)
        bench.rig.arm_faults(names, occasion=occasion)
        bench.label = printed[1]
        assert bench.rig.operator.lay_sheet(bench.label) and bench.ask("D012") == OK
        bench.calibrate()
        return bench

    return arm


def reading_at(x):
    """Beside the sheet, which costs no optics and still counts."""
    return f";D007{word(x)}{word(700)}\r\n".encode()


def raw(bench, request):
    bench.port.write(request)
    return bench.port.read(1) + bench.port.read(bench.port.in_waiting)


def read_until_it_strikes(bench):
    for count in range(1, QUICK_READINGS):
        line = raw(bench, reading_at(300))
        if bench.rig.faults_fired():
            return count, line
    raise AssertionError("it did not strike within a quick run")


def test_strikes_land_mostly_among_the_patches_and_sometimes_while_finding(armed):
    rig, counts = armed().rig, []
    for occasion in range(60):
        rig.arm_faults(["unplug"], occasion=occasion + 2)
        counts.append(-rig.faults.readings_since_due("unplug"))
    assert 5 <= sum(count < 60 for count in counts) <= 20 and max(counts) < 200


def test_arming_again_changes_nothing_and_a_new_occasion_forgets(armed, tmp_path):
    bench = armed("table-offline")
    read_until_it_strikes(bench)
    again = Bench(SimulatedRig(tmp_path / "rig"))
    again.rig.arm_faults(["table-offline"], occasion=1)
    again.rig.operator.see_to_instrument()
    assert all(WHOLE_READING.match(raw(again, reading_at(300))) for _ in range(QUICK_READINGS))
    assert again.rig.faults_fired() == ["table-offline"]
    with pytest.raises(DevicelabError, match="no fault named 'gremlins'"):
        again.rig.arm_faults(["gremlins"], occasion=2)
    again.rig.arm_faults([], occasion=2)
    assert again.rig.faults_fired() == []


def test_a_few_answers_are_lost_or_late(armed):
    bench, lost, late = armed("timeout"), 0, 0
    for _ in range(QUICK_READINGS):
        if not raw(bench, reading_at(300)):
            came = bench.port.read(303)
            lost, late = lost + (not came), late + bool(WHOLE_READING.match(came))
    assert lost == 2 and late in (1, 2)


def test_a_few_answers_are_garbled(armed):
    bench = armed("garbled-reply")
    lines = [raw(bench, reading_at(300)) for _ in range(QUICK_READINGS)]
    assert 3 <= sum(not WHOLE_READING.fullmatch(line) for line in lines) <= 5


def test_damaged_digits_give_wrong_spectra_and_wrong_places(armed):
    bench, in_spectra, in_requests = armed("damaged-digit"), 0, 0
    for _ in range(QUICK_READINGS):
        first, second = raw(bench, reading_at(300))[7:295], bench.ask("B80900")[6:294].encode()
        if first != second:
            assert sum(a != b for a, b in zip(first, second, strict=True)) == 1
            one, other = (np.frombuffer(bytes.fromhex(s.decode()), "<f4") for s in (first, second))
            in_spectra += np.abs(np.log(one / other)).max() > 0.18
        place = np.frombuffer(bytes.fromhex(bench.ask("D00500"))[5:9], "<u2")
        in_requests += math.dist(place, (300, 700)) > 45
    assert in_spectra in (2, 3) and in_requests in (2, 3)


@pytest.mark.parametrize("occasion", [1, 2])
def test_a_stuck_head_repeats_itself_at_most_until_a_calibration(armed, occasion):
    bench = armed("stuck-reading", occasion=occasion)
    _, stuck = read_until_it_strikes(bench)
    assert [bench.read_patch(0, n).tobytes() for n in (0, 1)] == 2 * [
        spectrum_in(stuck[1:-2].decode()).tobytes()
    ]
    bench.calibrate()
    assert difference(bench.read_patch(0, 0), bench.read_patch(0, 1)) > 3


def paper_error(bench):
    place = -0.8, 4
    truth = bench.rig.paper_spectra(bench.label, [on_page(*place, PAGE)])[0]
    return difference(bench.read_at(*bench.on_table(*place)), truth)


@pytest.mark.parametrize("occasion", [1, 2])
def test_white_drifts_in_a_bout_and_a_calibration_resets_it(armed, occasion):
    bench = armed("white-drift", occasion=occasion)
    read_until_it_strikes(bench)

    def error_after(readings):
        bench.calibrate()
        for _ in range(readings):
            raw(bench, reading_at(300))
        return paper_error(bench)

    assert error_after(0) < 0.15 and 1.4 < error_after(49) < 3.2
    error_after(350)
    assert error_after(49) < 0.15


def test_an_unplugged_port_is_dead_for_good_and_a_new_one_comes_later(armed):
    bench = armed("unplug")
    with pytest.raises(OSError, match="Input/output"):
        read_until_it_strikes(bench)
    bench.rig.clock.sleep(19)
    with pytest.raises(OSError, match="not there"):
        bench.rig.open_port()
    bench.rig.clock.sleep(41)
    with pytest.raises(OSError, match="Input/output"):
        bench.ask("D024")
    later = Bench(bench.rig)
    assert later.ask("D024") == "D18391" and WHOLE_READING.match(raw(later, reading_at(300)))


def test_a_power_cycle_forgets_the_rate_the_calibration_and_the_hold(armed):
    bench = armed("power-cycle")
    bench.port.write(b";D0200A\r\n")
    bench.port.baudrate, bench.port.timeout, laid = 57600, 3.5, bench.on_table(0, 0)
    assert bench.ask(f"D00000{word(300)}{word(700)}") == OK
    assert read_until_it_strikes(bench)[1] == b""
    bench.port.baudrate, bench.port.timeout = 9600, 12
    assert raw(bench, b";D024\r\n") == b""
    assert (bench.ask("D024"), bench.ask("D00764006400")) == ("D18310", "D18007")
    assert bench.on_table(0, 0) != laid


def test_the_table_goes_offline_until_someone_sees_to_it(armed):
    bench = armed("table-offline")
    assert read_until_it_strikes(bench)[1] == b":D18001\r\n"
    assert (bench.ask("D024"), bench.ask("D023")) == ("D18381", "D1820400")
    bench.rig.operator.see_to_instrument()
    assert bench.ask("D024") == "D18391"


def test_only_the_first_laying_is_turned(armed):
    bench, kinds = armed(), set()
    rig, upright = bench.rig, bench.rig.bed.placement.quarter_turns % 2
    for occasion in range(2, 14):
        rig.arm_faults(["turned-sheet"], occasion=occasion)
        rig.operator.lay_sheet(bench.label)
        quarter = rig.bed.placement.quarter_turns % 2 != upright
        assert quarter or 4 <= abs(rig.bed.placement.skew_degrees) <= 12
        kinds.add(quarter)
        rig.operator.lay_sheet(bench.label)
        assert rig.bed.placement.quarter_turns % 2 == upright
        assert abs(rig.bed.placement.skew_degrees) <= 2
    assert kinds == {True, False}


def test_the_wrong_sheet_is_a_blank_or_an_earlier_one(armed):
    bench = armed("wrong-sheet", "turned-sheet")
    rig = bench.rig
    assert min(lab(bench.read_at(x, 1150))[0] for x in range(1200, 1900, 70)) > 93
    rig.operator.lay_sheet(bench.label)
    assert rig.faults_fired() == ["wrong-sheet", "turned-sheet"]
    later = print_job(rig, job_of(chart_bands([[[1]]])))
    rig.arm_faults(["wrong-sheet"], occasion=2)
    assert [rig.operator.lay_sheet(later) and rig.bed.placement.sheet_number for _ in "12"] == [
        1,
        2,
    ]


def test_the_sheet_slips_in_mid_sheet_under_the_hold(armed):
    bench = armed("slipped-sheet")
    laid = bench.on_table(8.5, 8.5)
    assert 95 < read_until_it_strikes(bench)[0] < 170
    assert 19 <= math.dist(bench.on_table(8.5, 8.5), laid) <= 41
    assert bench.ask("D024") == "D18391"


@pytest.mark.parametrize("occasion", range(3))
def test_smudges_darken_a_few_patches_and_spare_the_marks(armed, occasion):
    bench = armed("smudge", occasion=occasion)
    smudges = bench.rig.tray.find(bench.label).smudges
    places = {cell: on_page(cell[0] + 0.5, cell[1] + 0.5, PAGE) for cell in np.ndindex(17, 17)}
    cells = [c for c in places if any(math.dist(places[c], (s.x_mm, s.y_mm)) < 12 for s in smudges)]
    dirty, clean = (
        bench.rig.paper_spectra(bench.label, [places[cell] for cell in cells], smudged=smudged)
        for smudged in (True, False)
    )
    sizes = difference(dirty, clean)
    assert len(smudges) in (2, 3) and len(smudges) <= np.count_nonzero(sizes) <= 5
    assert (dirty <= clean).all() and 6 < sizes.max() < 16
    for row, column in np.array(cells)[sizes > 0]:
        assert row < 15 and abs(column - 8) > 2 and (2 < row < 14 or 2 < column < 14)
    assert difference(bench.read_patch(*cells[sizes.argmax()]), dirty[sizes.argmax()]) < 0.3


def test_a_dirty_tile_spoils_calibrations_until_it_is_cleaned(armed):
    bench, outcomes = armed(), set()
    for occasion in range(2, 8):
        bench.rig.arm_faults(["dirty-tile"], occasion=occasion)
        read_until_it_strikes(bench)
        outcome = [bench.ask(request) for request in ("D00600", "D004", "220907")][-1]
        assert outcome == "2532" or paper_error(bench) > 1.2
        outcomes.add(outcome)
        bench.rig.operator.clean_tile()
        bench.calibrate()
        assert paper_error(bench) < 0.15
    assert outcomes == {"2513", "2532"}


def test_a_changed_filter_shows_in_readings_at_once_and_by_name_after_a_calibration(armed):
    bench = armed("changed-filter")
    read_until_it_strikes(bench)
    assert paper_error(bench) > 1 and bench.ask("00")[-2:] == "01"
    bench.calibrate()
    assert paper_error(bench) > 1 and bench.ask("00")[-2:] != "01"
    for name, code in [("polarizer", 2), ("d65", 3), ("uv-cut", 5), ("custom", 6), ("none", 1)]:
        bench.rig.operator.fit_filter(name)
        bench.calibrate()
        assert int(bench.ask("00")[-2:]) == code and (paper_error(bench) < 0.15) == (code == 1)


@pytest.mark.parametrize("instrument", ["spectroscan", "spectrolino", "mf45"])
def test_all_faults_strike_together_within_a_quick_run(printed, tmp_path, instrument):
    rig = new_rig(tmp_path, instrument=instrument)
    shutil.copytree(printed[0] / "sheets", tmp_path / "sheets", dirs_exist_ok=True)
    odd_tables = {"transmission-mode", "blank-validity"}  # they strike when it is switched on
    rig.arm_faults([name for name in FAULT_NAMES if name not in odd_tables], occasion=1)
    for _ in range(2):
        rig.operator.lay_sheet(printed[1])
    on_table = instrument == "spectroscan"
    calibrating, reading = {
        "spectroscan": ([b";D010", b";D00600", b";D004", b";220901"], [reading_at(300)[:-2]]),
        "spectrolino": ([b";220901"], [b";20", b";B80900"]),
        "mf45": ([b"B2R ****:", b"W2R ****:"], [b"M1@ 00DE:"]),
    }[instrument]
    for _ in range(QUICK_READINGS if on_table else 170):
        state = rig.instrument.state
        for request in calibrating * (state.calibrated_at_s is None or not state.status & 0x10):
            if not on_table:
                rig.operator.seat_on("black trap" if request[:1] == b"B" else "white tile")
            rig.line.exchange(request)
        if not on_table:
            rig.operator.place_on(200, 0, press_button=False)
        for request in reading:
            rig.line.exchange(request)
    idle = {"wrong-patch"} if on_table else {"table-offline", "turned-sheet", "slipped-sheet"}
    idle |= odd_tables | ({"changed-filter"} if instrument == "mf45" else set())
    assert set(rig.faults_fired()) == set(FAULT_NAMES[: FAULT_NAMES.index("paper-out")]) - idle


def test_several_users_of_the_clock_lose_none_of_their_waits(rig, tmp_path):
    def wait(_):
        clock = SimulatedRig(tmp_path / "rig").clock
        for _ in range(500):
            clock.sleep(1)

    start = rig.clock.now()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(wait, range(3)))
    assert rig.clock.now() == start + 1500
