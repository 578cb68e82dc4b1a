"""From the address that a user writes to a transport."""

import os
from collections.abc import Callable
from pathlib import Path

from drivers.errors import DeviceError
from drivers.escp2.printers import Printer
from drivers.transports import Transport
from drivers.transports.file import FileTransport

_FORMS = "Use usb, usb:SERIAL, or the path of a file or folder."


def open_transport(
    address: str, printer: Printer, *, on_stall: Callable[[str], None] | None = None
) -> Transport:
    """Check that the destination is usable, and change nothing there.

    `on_stall` hears, in plain words, why a printer has stopped taking a job.
    """
    scheme, colon, rest = address.partition(":")
    if "://" in address:
        raise DeviceError(f"Cannot print to {address}: {scheme}:// is not supported. {_FORMS}")
    if not address.strip() or "\0" in address or address in ("usb:", "file:"):
        raise DeviceError(f"{address!r} is not a printer address. {_FORMS}")
    if scheme == "usb":
        from drivers.transports.usb import UsbTransport  # only USB needs pyusb

        return UsbTransport(printer, serial=rest or None, on_stall=on_stall)
    text = rest if colon and scheme == "file" else address
    path = Path(os.path.expanduser(text))  # noqa: PTH111 - pathlib raises on an unknown ~name
    if text.endswith(("/", os.sep)) and not os.path.isdir(path):  # noqa: PTH112 - never raises
        raise DeviceError(f"Cannot write jobs to {text}: there is no such folder. Create it.")
    return FileTransport(path)
