"""Finding a printer on the USB, and the requests of the USB printer class."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import usb.core
import usb.util

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.escp2.printers import Printer
from drivers.printer_status.identity import device_id_text, identity_in
from drivers.printer_status.line import WriteOnly
from drivers.transports.libusb_counts import keep_counts
from drivers.transports.udev import access_cure

_EPSON = 0x04B8
# These two follow CUPS's list of quirks. Several models share each product id.
_WRITE_ONLY_PRODUCT = 0x0001
_PRODUCTS_UPSET_BY_USBLP = (0x0001, 0x0005)  # if it is attached again after a job
_PRINTER_CLASS = 7
_PLAIN_PROTOCOLS = (1, 2)  # 3 carries IEEE 1284.4 packets only
_CLASS_REQUEST_IN = 0xA1
_GET_DEVICE_ID = 0
_GET_PORT_STATUS = 1
_REQUEST_TIMEOUT_MS = 5000
_WRITE_TIMEOUT_MS = 2000  # also how long Ctrl-C may have to wait
_READ_TIMEOUT_MS = 100
_PASSING_ERRORS = (errno.EPIPE, errno.EINTR)  # a stalled pipe, and a signal


@dataclass(frozen=True, slots=True)
class UsbPort:
    """The printer interface of one pyusb device."""

    device: Any
    interface: int
    alternate: int
    endpoint_out: int
    endpoint_in: int | None

    def device_id(self) -> str:
        """The IEEE 1284 device id, read without disturbing whoever has the printer."""
        # Linux allows this one request on an interface that another driver holds. pyusb's own
        # ctrl_transfer would claim an interface first, and takes its number from the wrong byte.
        reply = usb.util.create_buffer(1024)
        size = self.device.backend.ctrl_transfer(
            self.device._ctx.managed_open(),
            _CLASS_REQUEST_IN,
            _GET_DEVICE_ID,
            0,
            self.interface << 8 | self.alternate,
            reply,
            _REQUEST_TIMEOUT_MS,
        )
        return device_id_text(bytes(reply[:size]))

    def serial(self) -> str | None:
        try:
            return (self.device.serial_number or "").strip("\0 ") or None
        except (usb.core.USBError, ValueError):  # it has no strings
            return None

    def status(self) -> int | None:
        """The port status byte, or None from a printer that does not give it."""
        try:
            reply = self.device.ctrl_transfer(
                _CLASS_REQUEST_IN, _GET_PORT_STATUS, 0, self.interface, 1, _REQUEST_TIMEOUT_MS
            )
        except usb.core.USBError:
            return None
        return int(reply[0]) if reply else None

    def write(self, data: bytes) -> int:
        """Return how many bytes the printer took. A stalled pipe gets one more try, as in CUPS."""
        try:
            return self._write_once(data)
        except usb.core.USBError as error:
            self._get_over(error, self.endpoint_out)
        return self._write_once(data)

    def read(self, size: int) -> bytes:
        if self.endpoint_in is None:
            raise WriteOnly
        try:
            return bytes(self.device.read(self.endpoint_in, size, _READ_TIMEOUT_MS))
        except usb.core.USBTimeoutError:
            return b""
        except usb.core.USBError as error:
            self._get_over(error, self.endpoint_in)
            return b""

    def has_kernel_driver(self) -> bool:
        try:
            return bool(self.device.is_kernel_driver_active(self.interface))
        except NotImplementedError:  # not Linux
            return False

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Take the interface, from usblp if need be, and hand it back if the printer bears it."""
        keep_counts(self.device.backend)
        detach = self.has_kernel_driver()
        if detach:
            self.device.detach_kernel_driver(self.interface)
        try:
            usb.util.claim_interface(self.device, self.interface)
            if self.alternate:
                self.device.set_interface_altsetting(self.interface, self.alternate)
            yield
        finally:
            with suppress(usb.core.USBError):  # a pulled cable must not hide the first error
                usb.util.release_interface(self.device, self.interface)
            with suppress(usb.core.USBError):
                if detach and self.device.idProduct not in _PRODUCTS_UPSET_BY_USBLP:
                    self.device.attach_kernel_driver(self.interface)

    def close(self) -> None:
        usb.util.dispose_resources(self.device)

    def _write_once(self, data: bytes) -> int:
        try:
            return int(self.device.write(self.endpoint_out, data, _WRITE_TIMEOUT_MS))
        except usb.core.USBTimeoutError:  # pyusb raises it only if nothing was taken
            return 0

    def _get_over(self, error: usb.core.USBError, endpoint: int) -> None:
        if error.errno not in _PASSING_ERRORS:
            raise error
        if error.errno == errno.EPIPE:
            with suppress(usb.core.USBError, NotImplementedError):  # the next transfer decides
                self.device.clear_halt(endpoint)


def find_port(printer: Printer, serial: str | None, backend: Any) -> UsbPort:
    """The one connected printer that fits. It is returned closed, as are all the others."""
    matches, seen, failures = [], [], []
    for port in _epson_ports(backend):
        try:
            identity, its_serial = identity_in(port.device_id()), port.serial()
        except (usb.core.USBError, NotImplementedError) as error:
            failures.append(error)  # it matters only if no other printer fits
            continue
        finally:
            port.close()
        model = repr(identity.model) if identity else "a printer without a name"
        seen.append(model + (f" at usb:{its_serial}" if its_serial else ""))
        if identity and identity.is_a(printer) and serial in (None, its_serial):
            matches.append(port)
    if len(matches) == 1:
        return matches[0]
    found = f" Found: {', '.join(seen)}." if seen else ""
    if matches:
        raise DeviceError(
            f"More than one {printer.title} is on the USB.{found} "
            "Choose one with the address usb:SERIAL, or unplug the others."
        )
    if failures:
        raise explained(failures[0]) from failures[0]
    which = f"{printer.title} with the serial number {serial}" if serial else printer.title
    raise LinkLost(
        f"No {which} is on the USB.{found} Check its cable and that it is switched on, "
        "or give a file as the printer's address."
    )


def explained(error: Exception) -> DeviceError:
    """Return an error that explains a failure to open or claim a printer, with its cure."""
    code = getattr(error, "errno", None)
    if code in (errno.EACCES, errno.EPERM):
        return NeedsAttention(f"Access to the Epson printer on the USB is denied. {access_cure()}")
    if code == errno.EBUSY:
        return NeedsAttention(
            "Another program has claimed the printer's USB interface. Let its job finish, or "
            "pause the printer's desktop queue with `cupsdisable QUEUE`, then try again."
        )
    return LinkLost(
        f"The Epson printer on the USB does not answer ({error}). "
        "Check its cable, switch it off and on, then try again."
    )


def _epson_ports(backend: Any) -> list[UsbPort]:
    try:
        devices = usb.core.find(find_all=True, idVendor=_EPSON, backend=backend)
        return [port for device in devices if (port := _printer_port(device))]
    except usb.core.NoBackendError as error:
        raise DeviceError(
            "Printing over USB needs libusb 1.0, which is missing or cannot start. Install it "
            "(Debian and Ubuntu: `sudo apt install libusb-1.0-0`), or print to a file."
        ) from error
    except usb.core.USBError as error:
        raise explained(error) from error


def _printer_port(device: Any) -> UsbPort | None:
    """The first plain printer interface, but one that can answer before one that cannot."""
    ports = []
    for setting in device[0]:
        if (
            setting.bInterfaceClass == _PRINTER_CLASS
            and setting.bInterfaceProtocol in _PLAIN_PROTOCOLS
            and (outward := _bulk_endpoint(setting, usb.util.ENDPOINT_OUT)) is not None
        ):
            answers = device.idProduct != _WRITE_ONLY_PRODUCT
            inward = _bulk_endpoint(setting, usb.util.ENDPOINT_IN) if answers else None
            number, alternate = setting.bInterfaceNumber, setting.bAlternateSetting
            ports.append(UsbPort(device, number, alternate, outward, inward))
    return min(ports, key=lambda port: port.endpoint_in is None, default=None)


def _bulk_endpoint(setting: Any, direction: int) -> int | None:
    for endpoint in setting:
        if (
            usb.util.endpoint_direction(endpoint.bEndpointAddress) == direction
            and usb.util.endpoint_type(endpoint.bmAttributes) == usb.util.ENDPOINT_TYPE_BULK
        ):
            return int(endpoint.bEndpointAddress)
    return None
