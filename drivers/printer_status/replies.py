"""A printer's replies, picked out of whatever it has sent. No bytes make these raise."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from drivers.printer_status.identity import Identity, fields_in, identity_in
from drivers.printer_status.status import PrinterStatus

# Text has no "@", so a report that was cut off does not run on into the next one.
_REPORT = re.compile(rb"@BDC ST(?:\r\n(?P<text>[^@\f]*)\f|2\r\n(?P<length>..))", re.DOTALL)
_IDENTITY = re.compile(rb"@EJL ID\s*([^@\f]*)\f")
_HEX_BYTE = re.compile("[0-9A-Fa-f]{2}")

_STATE, _ERROR, _WARNINGS, _INKS = 0x01, 0x02, 0x04, 0x0F
# The heads that each kind of cartridge may feed, as escputil names the kinds.
_FED_BY_KIND = {
    0x00: ("K", "MK"),
    0x01: ("K", "PK"),
    0x03: ("C",),
    0x04: ("M",),
    0x05: ("Y",),
    0x06: ("LC",),
    0x07: ("LM",),
    0x0A: ("LK",),
    0x0B: ("K", "MK"),
    0x0C: ("R",),
    0x0D: ("B",),
    0x0E: ("GO",),
    0x0F: ("LLK",),
    0x10: ("O",),
}


class _Garbled(Exception):
    """A report is believed whole or not at all."""


def identity_reply_in(received: bytes) -> Identity | None:
    reply = _IDENTITY.search(received)
    return identity_in(reply[1].decode("latin-1")) if reply else None


def latest_report_in(received: bytes, heads: Sequence[str]) -> PrinterStatus | None:
    """The last whole status report, text or binary. A printer may repeat them unasked.

    `heads` names the cartridges, in the order in which the printer numbers them.
    """
    latest, start = None, 0
    while report := _REPORT.search(received, start):
        start = report.end()
        with suppress(_Garbled):
            if report["length"] is None:
                latest = _text_report(report["text"].decode("latin-1"), heads)
            elif (end := start + int.from_bytes(report["length"], "little")) <= len(received):
                latest, start = _binary_report(received[start:end], heads), end
    return latest


def _text_report(text: str, heads: Sequence[str]) -> PrinterStatus:
    fields = fields_in(text)
    levels = fields.get("IQ", "")
    if len(levels) % 2 or not fields.keys() & {"ST", "ER", "IQ"}:
        raise _Garbled
    pairs = (levels[start : start + 2] for start in range(0, len(levels), 2))
    return PrinterStatus(
        state_code=_code(fields["ST"]) if "ST" in fields else None,
        error_code=_code(fields["ER"]) if "ER" in fields else None,
        warning_codes=tuple(_code(code) for code in fields.get("WR", "").split(",") if code),
        ink_percent={
            head: _percent(int(pair, 16)) if _HEX_BYTE.fullmatch(pair) else None
            for head, pair in zip(heads, pairs, strict=False)
        },
    )


def _code(digits: str) -> int:
    if not _HEX_BYTE.fullmatch(digits.strip()):
        raise _Garbled
    return int(digits, 16)


def _binary_report(body: bytes, heads: Sequence[str]) -> PrinterStatus:
    records = {tag: value for tag, value in _records(body) if value}
    if not records.keys() & {_STATE, _ERROR, _INKS}:
        raise _Garbled
    return PrinterStatus(
        state_code=records[_STATE][0] if _STATE in records else None,
        error_code=records[_ERROR][0] if _ERROR in records else None,
        warning_codes=tuple(records.get(_WARNINGS, b"")),
        ink_percent=_binary_inks(records[_INKS], heads) if _INKS in records else {},
    )


def _records(body: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start < len(body):
        if start + 2 > len(body) or (end := start + 2 + body[start + 1]) > len(body):
            raise _Garbled
        yield body[start], body[start + 2 : end]
        start = end


def _binary_inks(record: bytes, heads: Sequence[str]) -> dict[str, int | None]:
    """Return each head's ink level from a binary record.

    Its entries hold cartridge kind, colour and percent, in the printer's own order. Kinds that
    name no head go to the heads that are left, in the order of their colours. A head with two
    cartridges gets the lower level.
    """
    size, entries = record[0], record[1:]
    if size < 3 or len(entries) % size:
        raise _Garbled
    levels: dict[str, int] = {}
    others = []
    for kind, colour, level in zip(*(entries[field::size] for field in range(3)), strict=True):
        if fed := [head for head in heads if head in _FED_BY_KIND.get(kind, ())]:
            levels[fed[0]] = min(level, levels.get(fed[0], level))
        else:
            others.append((colour, level))
    left = [head for head in heads if head not in levels]
    levels |= {head: level for head, (_, level) in zip(left, sorted(others), strict=False)}
    return {head: _percent(levels[head]) for head in heads if head in levels}


def _percent(level: int) -> int | None:
    return level if level <= 100 else None
