import ctypes
import errno
from array import array
from collections import deque
from types import SimpleNamespace

import pytest
import usb.backend.libusb0
import usb.backend.libusb1
import usb.backend.openusb
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.escp2.printers import printer_named
from drivers.transports.address import open_transport
from drivers.transports.libusb_counts import keep_counts
from drivers.transports.usb import open_usb
from tests.fakes.epson_answers import BINARY_REPORT, LEVELS, TEXT_REPORT, Answers
from tests.fakes.printer_channel import VirtualClock
from tests.fakes.usb_backend import (
    BULK_IN,
    FakeBackend,
    FakePrinter,
    StalledPipe,
    TimeOut,
    usb_error,
)

PRINTER = printer_named("photo-1200")
JOB = bytes(range(251)) * 200


def transport_to(*printers, **options):
    return open_usb(PRINTER, VirtualClock(), backend=FakeBackend(*printers), **options)


def is_let_go(device):
    return device.handles == 0 and not device.claimed


def replace_libusb(monkeypatch, backend):
    for module in (usb.backend.libusb1, usb.backend.openusb, usb.backend.libusb0):
        monkeypatch.setattr(module, "get_backend", lambda: backend)


@given(
    writes=st.lists(st.integers(0, 20000) | st.builds(TimeOut), max_size=30),
    cut=st.integers(0, len(JOB)),
)
def test_short_writes_and_time_outs_go_on_from_the_right_byte(writes, cut):
    device = FakePrinter(writes=deque(writes))
    with transport_to(device) as transport:
        transport.send("sheet-001", [JOB[:cut], b"", JOB[cut:]])
    assert device.received == JOB
    assert is_let_go(device)


def test_usblp_is_detached_only_while_a_job_goes_to_its_printer():
    ours, other = FakePrinter(usblp=True), FakePrinter("Stylus Photo 750", usblp=True)
    transport = transport_to(other, ours)
    assert (ours.detachments, ours.received) == (0, b"")
    transport.send("sheet-001", [JOB])
    assert (ours.detachments, ours.usblp, ours.received) == (1, True, JOB)
    assert (other.detachments, other.received) == (0, b"")
    assert is_let_go(ours) and is_let_go(other)


@pytest.mark.parametrize(
    ("status", "kind", "words"),
    [
        (0x30, "paper-out", "out of paper"),
        (0x10, "printer-stalled", "jam"),
        (0x08, "printer-stalled", "off line"),
    ],
)
def test_each_stall_is_told_once_and_the_job_goes_on(status, kind, words):
    stall = [TimeOut(status)] * 100
    device, told = FakePrinter(writes=deque([100, *stall, 100, *stall])), []
    transport_to(device, on_stall=told.append).send("sheet-001", [JOB])
    assert [stall.kind for stall in told] == ["short-write", kind, kind]
    assert words in told[1].text
    assert device.received == JOB


@pytest.mark.parametrize("status", [0x18, None])
@pytest.mark.parametrize(("timeouts", "messages"), [(10, 0), (3000, 1)])
def test_a_printer_that_gives_no_reason_is_reported_only_after_a_long_wait(
    status, timeouts, messages
):
    device, told = FakePrinter(writes=deque([TimeOut(status)] * timeouts)), []
    transport_to(device, on_stall=told.append).send("sheet-001", [JOB])
    assert ["gives no reason" in stall.text for stall in told] == [True] * messages


def test_an_interrupted_wait_hands_the_printer_back():
    def interrupt(stall):
        raise KeyboardInterrupt

    device = FakePrinter(usblp=True, writes=deque([TimeOut(0x30)]))
    with pytest.raises(KeyboardInterrupt):
        transport_to(device, on_stall=interrupt).send("sheet-001", [JOB])
    assert device.usblp and is_let_go(device)


def test_a_pulled_cable_says_how_far_the_job_got():
    device = FakePrinter(writes=deque([700, usb_error(errno.ENODEV)]))
    with pytest.raises(LinkLost, match="after 700 bytes of sheet-002"):
        transport_to(device).send("sheet-002", [JOB])
    assert is_let_go(device)


@given(st.lists(st.integers(0, 20000), max_size=10), st.booleans())
def test_a_stalled_pipe_or_a_signal_costs_no_byte(writes, by_signal):
    mishap = usb_error(errno.EINTR) if by_signal else StalledPipe()
    device = FakePrinter(writes=deque(step for taken in writes for step in (mishap, taken)))
    transport_to(device).send("sheet-001", [JOB])
    assert device.received == JOB


def test_a_pipe_that_stalls_again_at_once_ends_the_job():
    device = FakePrinter(writes=deque([700, StalledPipe(), StalledPipe()]))
    with pytest.raises(LinkLost, match="after 700 bytes"):
        transport_to(device).send("sheet-001", [JOB])
    assert device.received == JOB[:700]


def test_what_libusb_sent_before_a_stall_is_counted():
    """pyusb's own libusb backend, over a function that stands in for the library's."""
    outcomes = deque([(128, -9), (0, -9), (64, -4)])  # a stall, the same again, no device

    @ctypes.CFUNCTYPE(
        ctypes.c_int, *[ctypes.c_void_p] * 4, ctypes.POINTER(ctypes.c_int), ctypes.c_int
    )
    def bulk_transfer(handle, endpoint, data, length, transferred, timeout):
        transferred[0], result = outcomes.popleft()
        return result

    library = SimpleNamespace(
        libusb_init=lambda _: 0,
        libusb_exit=lambda _: 0,
        libusb_bulk_transfer=bulk_transfer,
    )
    backend = usb.backend.libusb1._LibUSB(library)
    keep_counts(backend)

    def write():
        return backend.bulk_write(SimpleNamespace(handle=None), 2, 0, array("B", JOB), 1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(usb.backend.libusb1, "_strerror", str)
        assert write() == 128
        for code in (errno.EPIPE, errno.ENODEV):
            with pytest.raises(OSError) as failure:
                write()
            assert failure.value.errno == code


def test_a_stalled_back_channel_does_not_cost_the_status():
    answers = Answers(plainly=TEXT_REPORT)
    device = FakePrinter(languages="ESCPL2,BDC", answers=answers, halted={BULK_IN})
    assert transport_to(device).status().ink_percent == LEVELS


@pytest.mark.parametrize(("product", "attached"), [(1, False), (5, False), (7, True)])
def test_usblp_stays_off_the_printers_that_it_upsets(product, attached):
    device = FakePrinter(product=product, usblp=True)
    transport = transport_to(device)
    for _ in range(2):
        transport.send("sheet-001", [JOB])
    assert (device.usblp, device.received) == (attached, JOB * 2)


def test_a_printer_switched_off_and_on_between_jobs_is_found_again():
    backend, again = FakeBackend(FakePrinter()), FakePrinter()
    transport = open_usb(PRINTER, VirtualClock(), backend=backend)
    backend.printers = [again]
    transport.send("sheet-001", [JOB])
    assert again.received == JOB


def test_the_plain_printer_interface_is_picked_from_the_descriptors():
    device = FakePrinter(interfaces=(((0xFF, 0),), ((7, 3), (7, 1))))
    transport_to(device).send("sheet-001", [JOB])
    assert device.received == JOB


@pytest.mark.parametrize(
    "device",
    [
        FakePrinter(vendor=0x03F0),
        FakePrinter(interfaces=(((0xFF, 2),),)),
        FakePrinter("Stylus Photo 12000"),
    ],
)
def test_other_devices_are_not_taken_for_the_printer(device):
    with pytest.raises(LinkLost, match="No Epson Stylus Photo 1200 is on the USB"):
        transport_to(device)


def test_another_model_is_named():
    with pytest.raises(LinkLost, match="Found: 'Stylus Photo 1400'"):
        transport_to(FakePrinter("Stylus Photo 1400"))


def test_two_printers_need_a_serial_number(monkeypatch):
    first, second = FakePrinter(serial="A1"), FakePrinter(serial="B2")
    replace_libusb(monkeypatch, FakeBackend(first, second))
    with pytest.raises(DeviceError, match=r"More than one.*usb:A1.*usb:B2"):
        open_transport("usb", PRINTER)
    with pytest.raises(LinkLost, match="serial number C3"):
        open_transport("usb:C3", PRINTER)
    open_transport("usb:B2", PRINTER).send("sheet-001", [JOB])
    assert (first.received, second.received) == (b"", JOB)


def test_missing_libusb_has_its_cure(monkeypatch):
    replace_libusb(monkeypatch, None)
    with pytest.raises(DeviceError, match="apt install libusb"):
        open_transport("usb", PRINTER)


@pytest.mark.parametrize(
    ("fault", "cure"), [("denied", "70-devicelab.rules"), ("claimed_by_other", "cupsdisable")]
)
def test_an_unusable_printer_is_found_out_at_once(fault, cure):
    device = FakePrinter(**{fault: True})
    with pytest.raises(NeedsAttention, match=cure):
        transport_to(device)
    assert is_let_go(device)


def test_a_locked_neighbour_does_not_stop_printing():
    ours = FakePrinter()
    transport_to(FakePrinter("L1800", denied=True), ours).send("sheet-001", [JOB])
    assert ours.received == JOB


@pytest.mark.parametrize(
    ("languages", "answers"),
    [
        ("ESCPL2,BDC,D4", {"in_packets": BINARY_REPORT}),
        ("ESCPL2,BDC", {"plainly": TEXT_REPORT}),
    ],
)
def test_the_status_comes_back_through_the_setting_that_can_answer(languages, answers):
    device = FakePrinter(
        languages=languages, answers=Answers(**answers), interfaces=(((7, 1), (7, 2)),), usblp=True
    )
    status = transport_to(device).status()
    assert (status.identity.model, status.ink_percent) == ("Stylus Photo 1200", LEVELS)
    assert device.usblp and is_let_go(device)


@pytest.mark.parametrize("write_only", [{"interfaces": (((7, 1),),)}, {"product": 0x0001}])
def test_a_write_only_printer_is_sent_no_query(write_only):
    device = FakePrinter(status=0x30, **write_only)
    status = transport_to(device).status()
    assert (status.identity.model, status.state) == ("Stylus Photo 1200", None)
    assert (status.problem.kind, device.received) == ("paper-out", b"")
