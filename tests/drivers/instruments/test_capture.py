import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import LinkLost
from drivers.instruments.capture import listen
from tests.fakes.scripted_port import ScriptedPort  # it fails any write that is not in its script


def arriving(data):
    return "< " + "".join(f"\\x{byte:02x}" for byte in data) + " (no line end)"


def test_bursts_are_logged_with_their_times():
    log = []
    with ScriptedPort([arriving(b"\xaaU"), "! timeout after 2 s", "< R 12.5"], 1) as port:
        port.baudrate, port.xonxoff = 4800, True
        assert listen(port, port.clock, 5, log.append) == 10
    assert [" ".join(line.split()) for line in log] == [
        "= 4800 baud",
        "0.000 s aa 55 |.U|",
        "2.000 s 52 20 31 32 2e 35 0d 0a |R 12.5..|",
    ]
    assert (port.clock.now(), port.baudrate, port.xonxoff) == (5, 4800, False)


@given(st.binary(max_size=80), st.sampled_from([1, 7, 64]))
def test_every_byte_is_kept(data, chunk_bytes):
    log = []
    with ScriptedPort([arriving(data)], chunk_bytes) as port:
        listen(port, port.clock, 1, log.append)
    assert b"".join(bytes.fromhex(line.split("|")[0].split(" s ")[1]) for line in log[1:]) == data
    assert all(line.isascii() and line.isprintable() for line in log)


@pytest.mark.parametrize(("error", "seen"), [(OSError, LinkLost), (KeyboardInterrupt,) * 2])
def test_an_early_end_loses_nothing(error, seen):
    def fail(seconds):
        raise error

    log, port = [], ScriptedPort([arriving(b"ab")])
    port.clock.sleep = fail
    with pytest.raises(seen):
        listen(port, port.clock, 5, log.append)
    assert log[-1].endswith("|ab|")
