"""What the printer says about itself, in the form that its model uses."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from drivers.escp2.printers import Printer, printer_names

_TEXT_MODELS = ("photo-1200", "pro-5500")
# A cartridge's kind and colour, as escputil names them. The colours 6 to 8, 11 and 12 are made up.
_CARTRIDGES = {
    "K": (0x01, 0),
    "PK": (0x01, 0),
    "C": (0x03, 1),
    "M": (0x04, 2),
    "Y": (0x05, 3),
    "LC": (0x06, 4),
    "LM": (0x07, 5),
    "LK": (0x0A, 6),
    "LLK": (0x0F, 7),
    "MK": (0x0B, 8),
    "R": (0x0C, 9),
    "B": (0x0D, 10),
    "GO": (0x0E, 11),
    "O": (0x10, 13),
}
_OTHER_CARTRIDGE = (0x02, 12)
_ERROR_STATE, _IDLE_STATE = 0x00, 0x04
_LOW_PERCENT, _LOW_WARNING = 10, 0x10
_SERIAL = b"SIM0000001"


class Trouble(IntEnum):
    INK_OUT = 0x05
    PAPER_OUT = 0x06


@dataclass(frozen=True, slots=True)
class Report:
    trouble: Trouble | None
    ink_percent: tuple[int, ...]  # by head

    @property
    def _state(self) -> int:
        return _ERROR_STATE if self.trouble else _IDLE_STATE

    @property
    def _warnings(self) -> bytes:
        levels = enumerate(self.ink_percent)
        return bytes(_LOW_WARNING + head for head, level in levels if level <= _LOW_PERCENT)

    def as_text(self) -> bytes:
        fields = f"ST:{self._state:02X};"
        fields += f"ER:{self.trouble:02X};" if self.trouble else ""
        fields += f"WR:{self._warnings.hex(',').upper()};" if self._warnings else ""
        return b"@BDC ST\r\n" + fields.encode() + self._ink_field() + b"\x0c"

    def inks_as_text(self) -> bytes:
        return b"@BDC PS\r\n" + self._ink_field() + b"\x0c"

    def as_binary(self, channels: Sequence[str]) -> bytes:
        levels = zip(channels, self.ink_percent, strict=True)
        entries = ((*_CARTRIDGES.get(name, _OTHER_CARTRIDGE), level) for name, level in levels)
        records = {
            0x01: bytes([self._state]),
            0x02: bytes([self.trouble] if self.trouble else []),
            0x04: self._warnings,
            0x0F: b"\x03" + b"".join(map(bytes, entries)),
            0x1F: _SERIAL,
        }
        body = b"".join(bytes([tag, len(value)]) + value for tag, value in records.items() if value)
        return b"@BDC ST2\r\n" + struct.pack("<H", len(body)) + body

    def _ink_field(self) -> bytes:
        return f"IQ:{bytes(self.ink_percent).hex().upper()};".encode()


def reports_in_binary(printer: Printer) -> bool:
    """Return whether this model gives its status in binary.

    Such a model is also taken to answer only in packet mode, which is harder on a driver.
    """
    return printer.name in printer_names(twins=True) and printer.name not in _TEXT_MODELS


def device_id(printer: Printer) -> str:
    model = printer.usb_models[0] if printer.usb_models else printer.title
    commands = (
        "ESCPL2,BDC" + ",D4" * printer.packet_mode + ",D4PX,ESCPR1" * reports_in_binary(printer)
    )
    return f"MFG:EPSON;CMD:{commands};MDL:{model};CLS:PRINTER;DES:EPSON {model};"
