"""From the address that a user writes to a transport."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from drivers.clock import Clock, SystemClock
from drivers.errors import DeviceError
from drivers.escp2.printers import Printer
from drivers.transports import OnStall, Transport
from drivers.transports.device_file import open_device_file
from drivers.transports.file import FileTransport
from drivers.transports.network import open_network

_FORMS = (
    "Use usb, usb:SERIAL, a device file such as /dev/usb/lp0, socket://HOST:PORT, cups:QUEUE, "
    "or the path of a file or folder."
)
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/usb"), Path("/dev/pts"))


def open_transport(
    address: str, printer: Printer, *, on_stall: OnStall | None = None, clock: Clock | None = None
) -> Transport:
    """Check that the destination is usable, and print nothing there."""
    clock = clock or SystemClock()
    scheme, colon, rest = address.partition(":")
    if not address.strip() or "\0" in address or address in ("usb:", "file:", "cups:", "cups"):
        raise DeviceError(f"{address!r} is not a printer address. {_FORMS}")
    if scheme == "socket" and colon:
        return open_network(address, printer, clock, on_stall)
    if "://" in address:
        raise DeviceError(f"Cannot print to {address}: {scheme}:// is not supported. {_FORMS}")
    if scheme == "usb":
        from drivers.transports.usb import open_usb  # only USB needs pyusb

        return open_usb(printer, clock, serial=rest or None, on_stall=on_stall)
    if scheme == "cups":
        from drivers.transports.cups import CupsTransport  # http.client is slow to import

        return CupsTransport(rest, clock, on_stall)
    text = rest if colon and scheme == "file" else address
    path = Path(os.path.expanduser(text))  # noqa: PTH111 - pathlib raises on an unknown ~name
    if text.endswith(("/", os.sep)) and not os.path.isdir(path):  # noqa: PTH112 - never raises
        raise DeviceError(f"Cannot write jobs to {text}: there is no such folder. Create it.")
    if _names_a_device(path):
        return open_device_file(path, printer, clock, on_stall)
    return FileTransport(path)


def _names_a_device(path: Path) -> bool:
    if sys.platform == "win32":
        return False
    with suppress(OSError):
        if path.exists():
            return path.is_char_device()
    # An unplugged printer's node does not exist, and must not become a file in /dev.
    return Path(os.path.realpath(path)).parent in _DEVICE_FOLDERS
