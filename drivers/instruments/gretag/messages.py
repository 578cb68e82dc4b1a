"""What head and table messages share: a request that knows how to read its answer."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from drivers.instruments.gretag import codes
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.replies import Damaged, Garbled

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Request(Generic[T]):
    purpose: str  # completes "asked to ..."
    message: bytes
    answer_bytes: int  # the usual length of a successful answer
    parse: Callable[[bytes], T]
    timeout_s: float = 6.0
    measures: bool = False

    def read_answer(self, answer: bytes) -> T:
        """Return the answer's value, or raise Refusal or Garbled."""
        code = _failure(answer)
        if code is not None:
            raise Refusal(code)
        return self.parse(answer)


def _failure(answer: bytes) -> codes.Code | None:
    """Return the failure that came in place of the answer that was asked for, if one did."""
    match tuple(answer):
        case (0x26, number) | (0xD1, 0xA0, number):
            return codes.line_code(number)
        case (0xD1, 0x80, number) if number:
            return codes.table_code(number)
        case (0x25, number) if number not in codes.HEAD_SUCCESS:
            return codes.head_code(number)
        case (0x1F, low, high) if low or high:
            return codes.flags_code(low | high << 8)
    return None


def unpack(answer: bytes, start: bytes, layout: str = "") -> tuple[Any, ...]:
    """Check an answer's length and fixed start, and return the little-endian fields after it."""
    expected = len(start) + struct.calcsize(f"<{layout}")
    if len(answer) != expected:
        raise Garbled(f"it has {len(answer)} bytes, not {expected}")
    if not answer.startswith(start):
        raise Damaged(f"it starts with {answer[: len(start)].hex()}, not {start.hex()}")
    return struct.unpack_from(f"<{layout}", answer, len(start))


def text(field: bytes) -> str:
    characters = field.partition(b"\0")[0].rstrip(b" ")
    return "".join(chr(byte) if 0x20 <= byte < 0x7F else "?" for byte in characters)
