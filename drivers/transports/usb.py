"""Jobs sent straight to a USB printer, through pyusb."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Self

from usb.core import USBError

from drivers.errors import LinkLost
from drivers.escp2.printers import Printer
from drivers.transports.usb_port import UsbPort, explained, find_port

_WRITE_BYTES = 16384
_WRITE_TIMEOUT_MS = 2000  # also how long Ctrl-C may have to wait
_PATIENT_TIMEOUTS = 60  # two minutes, as a healthy printer may be cleaning its head
_PAPER_OUT = 0x20
_SELECTED = 0x10
_NO_ERROR = 0x08


class UsbTransport:
    """Holds the printer only while sending, so it may be switched off between jobs.

    `backend` is a pyusb backend; None is the system's libusb.
    """

    def __init__(
        self,
        printer: Printer,
        *,
        serial: str | None = None,
        on_stall: Callable[[str], None] | None = None,
        backend: Any = None,
    ) -> None:
        self._printer = printer
        self._serial = serial
        self._on_stall = on_stall
        self._backend = backend
        with self._found() as port:
            if not port.has_kernel_driver():  # detaching usblp just to look would be a change
                with port.claimed():
                    pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Nothing stays open between jobs."""

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Waits for as long as the printer does; `on_stall` may raise to give up."""
        with self._found() as port, port.claimed():
            sent = 0
            try:
                for chunk in chunks:
                    start = 0
                    while start < len(chunk):
                        taken = self._write_some(port, chunk[start : start + _WRITE_BYTES])
                        start += taken
                        sent += taken
            except USBError as error:
                raise LinkLost(
                    f"The USB link to the {self._printer.title} failed after {sent} bytes of "
                    f"{name} ({error.strerror}). Check the cable, switch the printer off and on "
                    "so that it forgets the unfinished job, and take that sheet out."
                ) from error

    @contextmanager
    def _found(self) -> Iterator[UsbPort]:
        with closing(find_port(self._printer, self._serial, self._backend)) as port:
            try:
                yield port
            except USBError as error:
                raise explained(error) from error

    def _write_some(self, port: UsbPort, data: bytes) -> int:
        """Wait until the printer takes at least a byte. Each reason for the wait is told once."""
        told: set[str] = set()
        timeouts = 0
        while (taken := port.write(data, timeout_ms=_WRITE_TIMEOUT_MS)) == 0:
            timeouts += 1
            trouble = _trouble(port.status())
            if trouble is None and not told and timeouts >= _PATIENT_TIMEOUTS:
                trouble = "has stopped taking data and gives no reason. Look at its lights"
            if trouble and trouble not in told and self._on_stall:
                told.add(trouble)
                self._on_stall(f"The printer {trouble}; the job will then go on by itself.")
        return taken


def _trouble(status: int | None) -> str | None:
    if status is None:
        return None
    if status & _PAPER_OUT:
        return "is out of paper. Load a sheet and press its paper button"
    if not status & _NO_ERROR:
        return "reports an error. Look for a jam, an empty cartridge or an open cover"
    if not status & _SELECTED:
        return "is off line. Put it back on line"
    return None
