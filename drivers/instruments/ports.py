"""Serial ports, named by pyserial URLs."""

import errno
import sys
from contextlib import suppress
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from drivers.errors import DeviceError, LinkLost

# pyserial's own errors are OSErrors, but it lets those of termios through.
if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS: tuple[type[Exception], ...] = (OSError, termios.error)

WRITE_TIMEOUT_S = 5.0
BY_ID = Path("/dev/serial/by-id")


class Port(Protocol):
    """The part of pyserial that the drivers use."""

    timeout: float | None
    baudrate: int
    xonxoff: bool
    rtscts: bool

    @property
    def in_waiting(self) -> int: ...

    def write(self, data: bytes, /) -> int | None: ...

    def read(self, size: int, /) -> bytes:
        """Wait up to `timeout` for `size` bytes, then return what has come."""

    def reset_input_buffer(self) -> None: ...

    def close(self) -> None: ...


def open_port(url: str) -> Port:
    """Open a port for this process alone. Raises LinkLost if the port may yet turn up."""
    import serial

    try:
        _check_url(url)
        # rfc2217:// refuses a write time-out; its socket has one of its own.
        write_timeout = None if url.lower().startswith("rfc2217://") else WRITE_TIMEOUT_S
        return serial.serial_for_url(url, exclusive=True, write_timeout=write_timeout)
    except (ValueError, LookupError) as error:
        raise DeviceError(
            f"{url!r} is not a serial port address ({error}). Give a device such as "
            "/dev/ttyUSB0, or a serial server as socket://HOST:PORT or rfc2217://HOST:PORT."
        ) from error
    except PORT_ERRORS as error:
        raise _explain(url, error) from error


def lasting_name(url: str, folder: Path = BY_ID) -> str:
    """Return the link in `folder` to the same device, which outlasts replugging, or else `url`."""
    if "://" in url or Path(url).parent == folder:
        return url
    unresolvable = (OSError, RuntimeError, ValueError)  # missing; a loop of links; a NUL
    with suppress(*unresolvable):
        device = Path(url).resolve(strict=True)
        for link in sorted(folder.iterdir()):
            with suppress(*unresolvable):
                if link.resolve(strict=True) == device:
                    return str(link)
    return url


def _check_url(url: str) -> None:
    """Raise ValueError for the mistakes that pyserial reports as if the port were only absent."""
    if not url.strip():
        raise ValueError("it is empty")
    parts = urlsplit(url)
    if parts.scheme in ("socket", "rfc2217") and not (parts.hostname and parts.port):
        raise ValueError("it needs a host and a port number")


def _explain(url: str, error: Exception) -> DeviceError:
    number = getattr(error, "errno", None)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return LinkLost(
            f"The serial port {url} does not exist. Plug the instrument's cable in, or correct "
            "the address; names under /dev/serial/by-id/ stay the same when a cable is replugged."
        )
    if number in (errno.EACCES, errno.EPERM):
        return DeviceError(
            f"You may not open the serial port {url}. Join the group that owns it (usually "
            "`sudo usermod -aG dialout $USER`) and log in again."
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return DeviceError(
            f"The serial port {url} is in use. Stop the other program that has it open, "
            "such as another run or ModemManager."
        )
    cause = error.__context__.args[:1] if error.__context__ else ()
    if number == errno.EISDIR or cause == (errno.ENOTTY,):
        return DeviceError(f"{url} is not a serial port. Give a device such as /dev/ttyUSB0.")
    return LinkLost(
        f"The serial port {url} cannot be opened ({error}). Check the address, and that the "
        "adapter or serial server is connected and switched on."
    )
