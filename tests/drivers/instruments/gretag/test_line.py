from drivers.instruments.gretag import table
from drivers.instruments.gretag.line import TABLE, Line
from drivers.instruments.gretag.link import Link
from drivers.instruments.gretag.wire import HexWire
from tests.fakes.scripted_port import ScriptedPort

SILENCE = ["> ;D024", "! timeout after 0.5 s"] * 2
ANSWER = ["> ;D024", "< :D18310"]


def test_a_late_answer_is_not_credited_to_the_next_baud_rate():
    script = ["= 9600 baud", *SILENCE, "= 57600 baud", *ANSWER, *SILENCE]
    script += ["= 19200 baud", *ANSWER, *ANSWER]
    with ScriptedPort(script) as port:
        wire = HexWire(port, port.clock, None)
        Line(TABLE, wire, Link(wire, port.clock, table.STATUS, None), port.clock).find()
    assert port.baudrate == 19200
