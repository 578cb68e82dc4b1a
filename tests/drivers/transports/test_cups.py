import random
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.escp2.printers import printer_named
from drivers.transports import ipp
from drivers.transports.address import open_transport
from tests.fakes.cups_server import cups_server
from tests.fakes.printer_channel import VirtualClock

PRINTER = printer_named("photo-1200")
JOB = random.Random(3).randbytes(300_000)


class HurriedClock(VirtualClock):
    def sleep(self, seconds):
        super().sleep(seconds)
        time.sleep(0.005)


@pytest.fixture
def cups(request, monkeypatch):
    with cups_server(getattr(request, "param", "")) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


def transport_to(cups, on_stall=None, speed=1):
    return open_transport(cups.address, PRINTER, on_stall=on_stall, clock=HurriedClock(speed))


def test_jobs_arrive_unchanged_and_once_before_send_returns(cups):
    cups.run("lpadmin", "-p", cups.queue, "-o", "copies-default=2")
    told = []
    transport = transport_to(cups, told.append, speed=0.1)
    assert (transport.status(), cups.run("lpstat", "-W", "all", "-o")) == (None, "")
    transport.send("sheet-001", [JOB[:7], JOB[7:]])
    transport.send("-n 3; $(two)", [b"two"])
    assert (cups.jobs, told) == ([JOB, b"two"], [])


@pytest.mark.parametrize(
    ("reason", "kind"),
    [
        ("media-empty-warning", "paper-out"),
        ("media-jam-error", "paper-jam"),
        ("marker-supply-empty", "ink-out"),
        ("com.example-unknown", "printer-stalled"),
    ],
)
def test_a_job_that_is_held_up_says_why_once(cups, reason, kind):
    told = []

    def attend(stall):
        told.append(stall.kind)
        assert cups.jobs == []
        cups.mend()

    cups.hold(reason)
    transport_to(cups, attend, speed=400 if kind == "printer-stalled" else 1).send("a", [JOB])
    assert (cups.jobs, told) == ([JOB], [kind])


@pytest.mark.parametrize(
    ("message", "is_trouble"),
    [("Waiting for printer to become available.", True), ("Sending data to printer.", False)],
)
def test_a_backend_that_tells_of_trouble_in_words_alone_is_heard_at_once(cups, message, is_trouble):
    """The first is all that CUPS's USB backend says of a printer that is switched off."""
    told = []

    class Clock(HurriedClock):
        def sleep(self, seconds):
            if message in cups.run("lpstat", "-p"):
                super().sleep(seconds)
            if self.now() > start + 4:
                cups.mend()

    clock = Clock(1)
    start = clock.now()
    cups.say(message)
    open_transport(cups.address, PRINTER, on_stall=told.append, clock=clock).send("a", [JOB])
    assert [message in stall.text for stall in told] == [True] * is_trouble
    assert cups.jobs == [JOB]


def test_a_queue_that_stops_on_a_fault_says_how_to_go_on(cups):
    told = []

    def attend(stall):
        told.append(stall.text)
        cups.mend()
        cups.run("cupsenable", cups.queue)

    cups.fail(4)
    transport_to(cups, attend).send("sheet-001", [JOB])
    assert ["cupsenable epson" in text for text in told] == [True]
    assert cups.jobs == [JOB]


def test_a_held_job_says_how_to_release_it(cups):
    def attend(stall):
        cups.mend()
        cups.run(*stall.text.split("`")[1].split())

    cups.fail(3)
    transport_to(cups, attend).send("sheet-001", [JOB])
    assert cups.jobs == [JOB]


@pytest.mark.parametrize(("exit_status", "word"), [(1, "aborted"), (5, "cancelled")])
def test_a_job_that_cups_gave_up_is_not_taken_for_printed(cups, exit_status, word):
    cups.run("lpadmin", "-p", cups.queue, "-o", "printer-error-policy=abort-job")
    cups.fail(exit_status)
    with pytest.raises(DeviceError, match=f"sheet-001 was {word}"):
        transport_to(cups).send("sheet-001", [JOB])


@pytest.mark.parametrize("cups", ["PreserveJobHistory No\n"], indirect=True, ids=["no history"])
def test_a_job_whose_end_is_unknown_is_not_taken_for_printed(cups):
    with pytest.raises(DeviceError, match=r"forgotten sheet-001.*PreserveJobHistory"):
        transport_to(cups).send("sheet-001", [JOB])


def test_a_job_that_we_give_up_cannot_print_later(cups):
    def interrupt(stall):
        raise KeyboardInterrupt

    cups.hold("media-empty")
    with pytest.raises(KeyboardInterrupt):
        transport_to(cups, interrupt).send("sheet-001", [JOB])
    assert "job-canceled-by-user" in cups.run("lpstat", "-l", "-W", "all", "-o")


def test_half_a_job_is_never_submitted(cups):
    def chunks():
        yield JOB
        raise DeviceError("bad band")

    with pytest.raises(DeviceError, match="bad band"):
        transport_to(cups).send("sheet-001", chunks())
    assert cups.run("lpstat", "-W", "all", "-o") == ""


def test_an_unusable_queue_has_its_cure(cups, monkeypatch):
    transport = transport_to(cups)
    with pytest.raises(DeviceError, match=r"no queue absent.*lpadmin"):
        open_transport("cups:absent", PRINTER)
    cups.run("cupsdisable", "-r", "on holiday", cups.queue)
    with pytest.raises(NeedsAttention, match=r"on holiday.*cupsenable epson"):
        transport_to(cups)
    cups.run("cupsreject", cups.queue)
    with pytest.raises(NeedsAttention, match="cupsaccept epson"):
        transport.send("sheet-001", [JOB])
    monkeypatch.setenv("CUPS_SERVER", str(cups.folder / "absent"))
    with pytest.raises(LinkLost, match=r"CUPS does not answer at .*absent"):
        transport_to(cups)


def test_missing_programs_have_their_cure(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match="apt install cups-client"):
        open_transport("cups:epson", PRINTER)


@pytest.mark.parametrize("queue", ["-h", "a b", "a/b", "a#b", "a\x1b", "a" * 128])
def test_what_cannot_be_a_queue_reaches_no_program(queue, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match="cannot be a CUPS queue's name"):
        open_transport(f"cups:{queue}", PRINTER)


@given(st.lists(st.text(min_size=1), min_size=1), st.data())
def test_ipp_attributes_come_back_and_a_cut_message_is_refused(wanted, data):
    message = ipp.request(9, "job-uri", "ipp://localhost/jobs/1", wanted)
    assert ipp.parse_response(message)[1]["requested-attributes"] == wanted
    with pytest.raises(ValueError, match="cut off"):
        ipp.parse_response(message[: data.draw(st.integers(0, len(message) - 1))])
