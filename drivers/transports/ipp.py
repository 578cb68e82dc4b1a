"""Just enough of IPP (RFC 8010) to ask CUPS about a queue or a job."""

import struct
from collections.abc import Iterator, Sequence

GET_JOB_ATTRIBUTES = 0x0009
GET_PRINTER_ATTRIBUTES = 0x000B
NOT_FOUND = 0x0406
FIRST_FAILURE = 0x0100

_HEADER = struct.Struct(">HHI")  # version, operation or status, request id
_OPERATION_GROUP, _END, _FIRST_VALUE_TAG = 0x01, 0x03, 0x10
_INTEGER, _BOOLEAN, _ENUM = 0x21, 0x22, 0x23
_KEYWORD, _URI, _CHARSET, _LANGUAGE = 0x44, 0x45, 0x47, 0x48

Attributes = dict[str, list[int | str]]


def request(operation: int, target: str, uri: str, wanted: Sequence[str]) -> bytes:
    """Encode an IPP request for the `wanted` attributes. `target` is printer-uri or job-uri."""
    attributes = [
        (_CHARSET, "attributes-charset", "utf-8"),
        (_LANGUAGE, "attributes-natural-language", "en"),
        (_URI, target, uri),
        *((_KEYWORD, "" if n else "requested-attributes", name) for n, name in enumerate(wanted)),
    ]
    body = b"".join(bytes([tag]) + _sized(name) + _sized(value) for tag, name, value in attributes)
    return _HEADER.pack(0x0101, operation, 1) + bytes([_OPERATION_GROUP]) + body + bytes([_END])


def parse_response(response: bytes) -> tuple[int, Attributes]:
    """The status code, and the attributes of all groups. Raises ValueError if it is cut off."""
    try:
        status = _HEADER.unpack_from(response)[1]
        attributes: Attributes = {}
        values: list[int | str] = []
        for tag, name, value in _fields(response):
            if name:  # a value without a name is one more of the last attribute
                values = attributes.setdefault(name.decode(errors="replace"), [])
            is_number = tag in (_INTEGER, _BOOLEAN, _ENUM)
            values.append(int.from_bytes(value) if is_number else value.decode(errors="replace"))
    except (struct.error, IndexError) as error:
        raise ValueError("its reply is cut off") from error
    return status, attributes


def _sized(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data


def _fields(response: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    start = _HEADER.size
    while (tag := response[start]) != _END:
        start += 1
        if tag >= _FIRST_VALUE_TAG:
            name, start = _sized_at(response, start)
            value, start = _sized_at(response, start)
            yield tag, name, value


def _sized_at(response: bytes, start: int) -> tuple[bytes, int]:
    end = start + 2 + struct.unpack_from(">H", response, start)[0]
    return response[start + 2 : end], end
