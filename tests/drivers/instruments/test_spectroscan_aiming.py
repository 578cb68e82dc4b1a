"""The sight, and what first contact learns."""

import pytest

from drivers.errors import LinkLost, NeedsAttention
from drivers.instruments.errors import OutOfReach, PaperReleased
from drivers.instruments.spectroscan import SpectroScan
from tests.drivers.instruments.answers import OK, on_line, position, with_digit
from tests.drivers.instruments.stub_table import SIGHT, TILE, StubTable, ready
from tests.fakes.scripted_port import ScriptedPort

UNDER_SIGHT_AT_100_50 = (1000 - SIGHT[0], 500 - SIGHT[1])


def test_aiming_at_the_wire():
    def twice(request, answer):
        return [f"> ;{request}", f"< {answer}"] * 2

    online = ["> ;D010", f"< {OK}", "> ;D003", f"< {OK}"]
    there = twice("D00501", ":D181010000E803F40100")
    script = [*online, "> ;D00001E803F401", f"< {OK}", *there]
    script += [*twice("D024", ":D18310"), "> ;D011", f"< {OK}", *twice("D024", ":D18300")]
    with ScriptedPort([*script, *there, *online], 3) as port:
        driver = SpectroScan(port, port.clock)
        driver.show_point(100, 50)
        driver.start_aiming()
        assert driver.aimed_point() == (100, 50)


@pytest.mark.parametrize("blind_offline", [False, True])
def test_a_person_aims_and_presses_enter(blind_offline):
    table = ready()
    table.blind_offline = blind_offline
    table.status |= 0x01
    table.driver.start_aiming()
    assert table.status == 0x80
    assert not table.driver.enter_pressed()
    table.point, table.down, table.status = UNDER_SIGHT_AT_100_50, True, 0x81
    assert table.driver.enter_pressed()
    assert table.driver.aimed_point() == (100, 50)
    assert (table.status, table.down, table.troubles) == (0x90, False, [])


def test_no_damaged_digit_moves_the_sight_or_the_aimed_point():
    def aim(table):
        table.driver.show_point(100, 50)
        assert table.point == UNDER_SIGHT_AT_100_50
        table.driver.start_aiming()
        assert not table.status & 0x10
        assert table.driver.aimed_point() == (100, 50)
        assert table.status == 0x90

    table = ready()
    table.log.clear()
    aim(table)
    for number, line in enumerate([line[2:] for line in table.log]):
        for index in range(1, len(line)):
            for digit in "0134".replace(line[index], ""):
                table.point = (0, 0)
                table.tamper = on_line(number, lambda line: with_digit(line, index, digit))  # noqa: B023
                try:
                    aim(table)
                except PaperReleased:
                    assert not table.status & 0x80
                    table.driver.hold_paper()


@pytest.mark.parametrize("point", [(1, 1), (311, 0)])
def test_a_point_that_the_sight_cannot_reach(point):
    with pytest.raises(OutOfReach):
        ready().driver.show_point(*point)


def test_a_sight_that_stops_short():
    table = ready()
    table.say["D00501"] = position(1002, 500, sight=True)
    table.driver.show_point(100, 50)
    with pytest.raises(OutOfReach, match=r"stops at x 100\.2 mm"):
        table.driver.show_point(120, 50)


def test_a_table_that_will_not_go_offline():
    table = ready()
    table.say["D011"] = OK
    with pytest.raises(NeedsAttention, match="arrow keys"):
        table.driver.start_aiming()


def test_a_hold_that_does_not_survive_going_offline_is_told_and_restored():
    table = ready()
    table.offline_drops_hold = True
    table.driver.start_aiming()
    table.driver.aimed_point()
    assert (table.status, table.kinds) == (0x90, {"hold-dropped"})


def test_paper_released_while_aiming_voids_the_point():
    table = ready()
    table.driver.start_aiming()
    table.status = 0x00
    with pytest.raises(PaperReleased):
        table.driver.aimed_point()


def test_first_contact_learns_the_facts_and_its_log_replays():
    table = StubTable(4800)
    table.driver.connect()
    table.say["00"] = [":0B0101030000"] * 2
    facts = table.driver.first_contact()
    corners = [f"x {x}.0 mm, y {y}.0 mm" for x in (0, 310) for y in (0, 230)]
    refused = "refused: a value is out of range (table code 0x02)"
    assert facts == {
        "baud rate": "found at 4800 baud, working at 57600 baud",
        "sight offset": "x +12.0 mm, y +3.5 mm from the sensor",
        **{f"sensor at {corner}": "reached" for corner in corners},
        **{f"sight at {corner}": refused for corner in corners[:3]},
        f"sight at {corners[3]}": "reached",
        "move of 10 mm": "0.50 s",
        "position query offline": "works",
        "hold offline": "survives",
        "filter before calibration": "undetermined",
        "filter after calibration": "none",
        "reading on the tile": "1.25 s",
    }
    assert (table.status, table.down, table.point, table.lowered_at) == (16, False, (0, 0), {TILE})
    with ScriptedPort(table.log) as port:
        driver = SpectroScan(port, port.clock)
        driver.connect()
        assert driver.first_contact()["sight offset"] == facts["sight offset"]


def test_a_refusal_at_first_contact_is_a_fact():
    table = ready()
    table.blind_offline = table.offline_drops_hold = True
    table.say |= {"220907": ":2532", "20": ""}
    facts = table.driver.first_contact()
    assert facts["position query offline"].startswith("refused: the table is offline")
    assert facts["hold offline"] == "drops"
    assert "doubtful" in facts["filter after calibration"]
    assert facts["reading on the tile"] == "no usable answer"
    assert (table.status, table.down) == (0x10, False)


def test_a_dead_line_at_first_contact_is_an_error():
    table = ready()
    table.fastest_heard = 0
    with pytest.raises(LinkLost):
        table.driver.first_contact()
