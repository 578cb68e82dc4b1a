"""What is sent to a printer outside packet mode, to ask it something or to care for its heads."""

from drivers.errors import DeviceError
from drivers.escp2.framing import LEAVE_PACKET_MODE, RESET, remote
from drivers.escp2.printers import Printer
from drivers.printer_status.identity import Identity, may_have_packet_mode

ASK_IDENTITY = b"\x1b\x01@EJL ID\r\n"


def _remote(*commands: tuple[bytes, int]) -> bytes:
    """Encode remote commands, each of two letters and one argument."""
    return remote((letters, bytes([0, argument])) for letters, argument in commands)


START_REPORTS = _remote((b"ST", 1))
STOP_REPORTS = _remote((b"ST", 0))


def nozzle_check_job(printer: Printer, identity: Identity | None = None) -> bytes:
    """Return a job that prints the firmware's version and its test pattern, on one sheet."""
    return _care_job(printer, identity, (b"VI", 0), (b"NC", 0x10), (b"NC", 0))


def cleaning_job(printer: Printer, identity: Identity | None = None) -> bytes:
    """Return a job that cleans all heads.

    It uses a lot of ink, so send it only when asked, and never retry it.
    """
    return _care_job(printer, identity, (b"CH", 0))


def _care_job(printer: Printer, identity: Identity | None, *commands: tuple[bytes, int]) -> bytes:
    """Return a job of these remote commands, after checking the printer's identity.

    It is byte for byte what escputil sends, bare ESC NUL pairs too, since that is known to work.
    """
    if identity and not identity.is_a(printer):
        raise DeviceError(
            f"The printer calls itself {identity.model!r}, so it is no {printer.title}. "
            "Correct the printer's model or address."
        )
    opening = LEAVE_PACKET_MODE + RESET if may_have_packet_mode(identity) else b""
    return opening + _remote(*commands) + b"\x1b\0\f\x1b\0\x1b\0"
