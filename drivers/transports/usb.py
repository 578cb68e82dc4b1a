"""Jobs sent straight to a USB printer, through pyusb."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from usb.core import USBError

from drivers.clock import Clock
from drivers.escp2.printers import Printer
from drivers.transports import OnStall
from drivers.transports.channel import ChannelTransport
from drivers.transports.usb_port import UsbPort, explained, find_port


def open_usb(
    printer: Printer,
    clock: Clock,
    *,
    serial: str | None = None,
    on_stall: OnStall | None = None,
    backend: Any = None,
) -> ChannelTransport:
    """Open a transport to a USB printer. `backend` is a pyusb backend, or None for libusb."""
    with _found(printer, serial, backend) as port:
        if not port.has_kernel_driver():  # detaching usblp just to look would be a change
            with port.claimed():
                pass
    open_channel = partial(_UsbChannel, printer, serial, backend)
    return ChannelTransport(open_channel, printer, clock, on_stall)


@contextmanager
def _found(printer: Printer, serial: str | None, backend: Any) -> Iterator[UsbPort]:
    with closing(find_port(printer, serial, backend)) as port:
        try:
            yield port
        except USBError as error:
            raise explained(error) from error


class _UsbChannel:
    """The printer's interface, found afresh and claimed until closed."""

    def __init__(self, printer: Printer, serial: str | None, backend: Any) -> None:
        with ExitStack() as held:
            self._port = held.enter_context(_found(printer, serial, backend))
            held.enter_context(self._port.claimed())
            self._held = held.pop_all()

    def write(self, data: bytes | memoryview) -> int:
        return self._port.write(bytes(data))

    def read(self, size: int) -> bytes:
        return self._port.read(size)

    def port_status(self) -> int | None:
        return self._port.status()

    def device_id(self) -> str | None:
        return self._port.device_id()

    def close(self) -> None:
        self._held.close()
