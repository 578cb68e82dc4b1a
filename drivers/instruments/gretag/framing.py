"""Lines of the hex dialect, to and from message bytes."""

import re

from drivers.instruments.replies import Garbled

MAX_LINE_BYTES = 512  # the longest answer takes 333
_FLOW_CONTROL = b"\x11\x13"
_ANSWER = re.compile(rb":((?:[0-9A-Fa-f]{2})+)\r?\n\Z")


def encode_request(message: bytes) -> bytes:
    return b";" + message.hex().upper().encode("ascii") + b"\r\n"


def line_bytes(message_bytes: int) -> int:
    return 2 * message_bytes + len(b":\r\n")


def split_line(buffer: bytes) -> tuple[bytes | None, bytes]:
    """Return the first line (None while it is arriving) and the bytes left.

    Noise with no line end is cut off as a line too, which bounds the buffer.
    """
    end = buffer.find(b"\n", 0, MAX_LINE_BYTES) + 1
    if not end and len(buffer) >= MAX_LINE_BYTES:
        end = MAX_LINE_BYTES
    return (buffer[:end], buffer[end:]) if end else (None, buffer)


def without_flow_control(data: bytes) -> bytes:
    return data.translate(None, _FLOW_CONTROL)


def decode_answer(line: bytes) -> bytes:
    """Return the message in a line, dropping whatever stands before its colon."""
    match = _ANSWER.search(without_flow_control(line))
    if match is None:
        raise Garbled("it is not a line of hex digits")
    return bytes.fromhex(match[1].decode("ascii"))
