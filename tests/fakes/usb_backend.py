"""A pyusb backend with printers on it, which answers as libusb does on Linux."""

import errno
from array import array
from collections import deque
from dataclasses import dataclass, field
from types import SimpleNamespace

import usb.backend
from usb.core import USBError, USBTimeoutError

HEALTHY = 0x18
BULK_OUT, BULK_IN = 0x02, 0x81


def usb_error(code):
    return USBError(errno.errorcode[code], None, code)


@dataclass
class TimeOut:
    """A write that times out with nothing taken. A status of None is never given."""

    status: int | None = HEALTHY


@dataclass
class StalledPipe:
    """A write that finds its pipe stalled, which it stays until it is cleared."""


@dataclass(eq=False)
class FakePrinter:
    model: str = "Stylus Photo 1200"
    serial: str | None = None
    vendor: int = 0x04B8
    product: int = 0x0007
    languages: str = "ESCPL2,BDC,D4"
    # For each interface, the class and protocol of each alternate setting.
    interfaces: tuple = (((7, 2),),)
    usblp: bool = False
    denied: bool = False
    claimed_by_other: bool = False
    # What the next writes do: take at most so many bytes, stall, or raise. Then all is taken.
    writes: deque = field(default_factory=deque)
    received: bytearray = field(default_factory=bytearray)
    answers: object = None  # a tests.fakes.epson_answers.Answers, if it replies to queries
    unread: bytearray = field(default_factory=bytearray)
    status: int | None = HEALTHY
    detachments: int = 0
    handles: int = 0
    claimed: set = field(default_factory=set)
    alternate: int = 0
    halted: set = field(default_factory=set)  # endpoints


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):  # the fields that no test cares about
        return 0


class FakeBackend(usb.backend.IBackend):
    def __init__(self, *printers):
        self.printers = list(printers)

    def enumerate_devices(self):
        return iter(self.printers)

    def get_device_descriptor(self, dev):
        serial_index = 3 if dev.serial else 0
        return Descriptor(
            idVendor=dev.vendor,
            idProduct=dev.product,
            bNumConfigurations=1,
            iSerialNumber=serial_index,
        )

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=len(dev.interfaces), bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        kind, protocol = dev.interfaces[intf][alt]
        return Descriptor(
            bInterfaceNumber=intf,
            bAlternateSetting=alt,
            bInterfaceClass=kind,
            bInterfaceProtocol=protocol,
            bNumEndpoints=1 if protocol == 1 else 2,
        )

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        return Descriptor(bEndpointAddress=(BULK_OUT, BULK_IN)[ep] + 2 * intf, bmAttributes=2)

    def open_device(self, dev):
        if dev.denied:
            raise usb_error(errno.EACCES)
        dev.handles += 1
        return dev

    def close_device(self, dev):
        dev.handles -= 1

    def get_configuration(self, dev):
        return 1

    def claim_interface(self, dev, intf):
        if dev.usblp or dev.claimed_by_other or dev.interfaces[intf][0][0] != 7:
            raise usb_error(errno.EBUSY)
        dev.claimed.add(intf)

    def release_interface(self, dev, intf):
        dev.claimed.remove(intf)
        dev.alternate = 0

    def set_interface_altsetting(self, dev, intf, altsetting):
        dev.alternate = altsetting

    def is_kernel_driver_active(self, dev, intf):
        return dev.usblp

    def detach_kernel_driver(self, dev, intf):
        dev.usblp = False
        dev.detachments += 1

    def attach_kernel_driver(self, dev, intf):
        if dev.claimed:
            raise usb_error(errno.EBUSY)
        dev.usblp = True

    def bulk_write(self, dev, ep, intf, data, timeout):
        assert intf in dev.claimed and ep == BULK_OUT + 2 * intf and timeout > 0
        assert dev.interfaces[intf][dev.alternate] in ((7, 1), (7, 2))
        step = dev.writes.popleft() if dev.writes and ep not in dev.halted else len(data)
        if isinstance(step, StalledPipe):
            dev.halted.add(ep)
        if ep in dev.halted:
            raise usb_error(errno.EPIPE)
        if isinstance(step, Exception):
            raise step
        if isinstance(step, TimeOut):
            dev.status = step.status
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        dev.status = HEALTHY
        dev.received += data[:step]
        if dev.answers:
            dev.unread += dev.answers.to(bytes(data[:step]))
        return len(data[:step])

    def bulk_read(self, dev, ep, intf, buffer, timeout):
        assert intf in dev.claimed and ep == BULK_IN + 2 * intf and timeout > 0
        assert dev.interfaces[intf][dev.alternate] == (7, 2) and len(buffer) % 512 == 0
        if ep in dev.halted:
            raise usb_error(errno.EPIPE)
        if not dev.unread:
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        packet, dev.unread = dev.unread[:64], dev.unread[64:]
        buffer[: len(packet)] = array("B", packet)
        return len(packet)

    def clear_halt(self, dev, ep):
        dev.halted.discard(ep)

    def ctrl_transfer(self, dev, request_type, request, value, index, data, timeout):
        reply = self._reply(dev, request_type, request, value, index)[: len(data)]
        data[: len(reply)] = array("B", reply)
        return len(reply)

    def _reply(self, dev, request_type, request, value, index):
        match request_type, request:
            case 0x80, 6:  # a string descriptor; the first lists the languages
                text = dev.serial.encode("utf-16-le") if value & 0xFF else b"\x09\x04"
                return bytes([len(text) + 2, 3]) + text
            case 0xA1, 0 if dev.interfaces[index >> 8][index & 0xFF][0] == 7:
                text = f"MFG:EPSON;CMD:{dev.languages};MDL:{dev.model};CLS:PRINTER;".encode()
                return (len(text) + 2).to_bytes(2, "big") + text
            case 0xA1, 1 if index in dev.claimed and dev.status is not None:
                return bytes([dev.status])
        raise usb_error(errno.EPIPE)
