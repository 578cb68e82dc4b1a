"""Keeping the count of a USB transfer that breaks off, which pyusb throws away with its error."""

from typing import Any

from usb.backend import libusb1

_BROKEN_OFF = (libusb1.LIBUSB_ERROR_PIPE, libusb1.LIBUSB_ERROR_INTERRUPTED)
_TRANSFERRED = 4  # the place of that argument of libusb_bulk_transfer


def keep_counts(backend: Any) -> None:
    """Make a transfer that breaks off a short one, so that an error means nothing was taken.

    A pipe stays stalled until it is cleared, so the next transfer tells of it.
    """
    if isinstance(backend, libusb1._LibUSB):
        backend.lib.libusb_bulk_transfer.errcheck = _short_if_begun


def _short_if_begun(result: int, _function: object, arguments: tuple[Any, ...]) -> int:
    begun = result in _BROKEN_OFF and arguments[_TRANSFERRED]._obj.value
    return int(libusb1.LIBUSB_SUCCESS) if begun else result
