"""Jobs written to a character device: the kernel's /dev/usb/lp0, or a pseudo-terminal."""

import errno
import os
import select
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from drivers.clock import Clock
from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.escp2.printers import Printer
from drivers.printer_status.identity import device_id_text, identity_in
from drivers.printer_status.line import WriteOnly
from drivers.transports import OnStall
from drivers.transports.channel import ChannelTransport
from drivers.transports.udev import access_cure

if sys.platform != "win32":
    import fcntl
    import termios

_WRITE_TIMEOUT_MS = 200
_READ_TIMEOUT_MS = 50
_CLOSE_TIMEOUT_MS = 1000
_NOT_NOW = (errno.EAGAIN, errno.ENOSPC, errno.ENXIO)  # busy, out of paper, off line
_GET_DEVICE_ID = 0x84005001  # usblp's ioctl, into 1024 bytes
_GET_PORT_STATUS = 0x060B  # LPGETSTATUS, into an int


def open_device_file(
    path: Path, printer: Printer, clock: Clock, on_stall: OnStall | None
) -> ChannelTransport:
    open_channel = partial(_DeviceChannel, path.absolute(), printer)
    open_channel().close()
    return ChannelTransport(open_channel, printer, clock, on_stall)


class _DeviceChannel:
    """A non-blocking channel, since a blocking write to a stalled printer would never return."""

    def __init__(self, path: Path, printer: Printer) -> None:
        self._write_pending = False
        try:
            with ExitStack() as undo:
                self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
                undo.callback(os.close, self._descriptor)
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.isatty(self._descriptor):
                    _make_raw(self._descriptor)
                self._check_model(path, printer)
                undo.pop_all()
        except OSError as error:
            raise _explained(path, error) from error

    def write(self, data: bytes | memoryview) -> int:
        try:
            if self._ready(select.POLLOUT, _WRITE_TIMEOUT_MS):
                self._write_pending = True
                return os.write(self._descriptor, data)
        except OSError as error:
            if error.errno not in _NOT_NOW:
                raise
        return 0

    def read(self, size: int) -> bytes:
        self._ready(select.POLLIN, _READ_TIMEOUT_MS)
        try:
            return os.read(self._descriptor, size)
        except BlockingIOError:
            return b""
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise WriteOnly from error
            raise

    def delivered(self) -> bool:
        """Return whether the printer has taken the last write, which makes usblp writable again."""
        events = self._ready(select.POLLOUT, _WRITE_TIMEOUT_MS)
        if events & (select.POLLERR | select.POLLHUP):
            raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
        return bool(events)

    def port_status(self) -> int | None:
        reply = self._ioctl(_GET_PORT_STATUS, 4)
        return None if reply is None else int.from_bytes(reply, sys.byteorder) & 0xFF

    def device_id(self) -> str | None:
        reply = self._ioctl(_GET_DEVICE_ID, 1024)
        return None if reply is None else device_id_text(reply)

    def close(self) -> None:
        try:
            if self._write_pending:  # closing would cancel it
                self._ready(select.POLLOUT, _CLOSE_TIMEOUT_MS)
        finally:
            os.close(self._descriptor)

    def _check_model(self, path: Path, printer: Printer) -> None:
        identity = identity_in(self.device_id() or "")
        if identity and not identity.is_a(printer):
            raise DeviceError(
                f"The printer at {path} calls itself {identity.model!r}, so it is no "
                f"{printer.title}. The numbers of device files change when printers are "
                "plugged in: correct the address, or use the address usb."
            )

    def _ready(self, event: int, timeout_ms: int) -> int:
        poll = select.poll()
        poll.register(self._descriptor, event)
        return next((events for _, events in poll.poll(timeout_ms)), 0)

    def _ioctl(self, request: int, size: int) -> bytes | None:
        if sys.platform != "linux":  # the numbers mean other things elsewhere
            return None
        reply = bytearray(size)
        try:
            fcntl.ioctl(self._descriptor, request, reply)
        except OSError:
            return None
        return bytes(reply)


def _make_raw(descriptor: int) -> None:
    """Pass every byte as it is. It stays so: an echo would send late replies to the printer."""
    try:
        _, _, control, _, *speeds, characters = termios.tcgetattr(descriptor)
        control = control & ~(termios.CSIZE | termios.PARENB) | termios.CS8
        termios.tcsetattr(descriptor, termios.TCSANOW, [0, 0, control, 0, *speeds, characters])
    except termios.error as error:
        raise OSError(*error.args) from error


def _explained(path: Path, error: OSError) -> DeviceError:
    if error.errno in (errno.EACCES, errno.EPERM):
        return NeedsAttention(f"Access to the printer at {path} is denied. {access_cure()}")
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return NeedsAttention(
            f"Another program has the printer at {path} open. Let its job finish, or pause the "
            "printer's desktop queue with `cupsdisable QUEUE`, then try again."
        )
    return LinkLost(
        f"There is no printer at {path} ({error.strerror}). Check its cable and that it is "
        "switched on. Some printers lose their device file to CUPS or to the address usb: plug "
        "it in again, or use that address."
    )
