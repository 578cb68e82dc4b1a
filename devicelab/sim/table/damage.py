"""One wrong digit in a line of the hex dialect, which has no checksum to show it."""

import struct

import numpy as np

_DIGITS = b"0123456789ABCDEF"
_COORDINATES_AT = {b";D007": 5, b";D000": 7}
_SPECTRUM_ANSWERS = (b":100900", b":B90900")
_SPECTRUM_AT = 7
_SEEN_BANDS = (6, 27)  # 440 to 640 nm


def in_coordinate(request: bytes, chance: np.random.Generator) -> bytes | None:
    """Damage a digit of a coordinate, mostly for a miss of 5 to 13 mm and sometimes of 26 mm."""
    start = _COORDINATES_AT.get(request[:5])
    if start is None or len(request) != start + 8:
        return None
    place = start + 4 * int(chance.integers(2))
    place, step = (place + 3, 1) if chance.random() < 0.25 else (place, int(chance.integers(3, 9)))
    old = _DIGITS.find(request[place])
    return _with_digit(request, place, old - step if old >= step else old + step)


def in_spectrum(answer: bytes, chance: np.random.Generator) -> bytes | None:
    """Damage a digit of a spectrum.

    Mostly the value could be true but is a fifth or more off, and sometimes it is wild.
    """
    if not answer.startswith(_SPECTRUM_ANSWERS):
        return None
    start = _SPECTRUM_AT + 8 * int(chance.integers(*_SEEN_BANDS))
    old = _value(answer, start)
    # The fifth digit of a float holds the top of its mantissa, and the eighth its exponent.
    lines = (_with_digit(answer, start + 4, digit) for digit in range(16))
    plausible = [
        line for line in lines if (new := _value(line, start)) < 1 and abs(new - old) > 0.2 * old
    ]
    if plausible and chance.random() < 0.75:
        return plausible[chance.integers(len(plausible))]
    return _with_digit(answer, start + 7, _DIGITS.find(answer[start + 7]) ^ 1)


def _value(line: bytes, start: int) -> float:
    return float(struct.unpack("<f", bytes.fromhex(line[start : start + 8].decode()))[0])


def _with_digit(line: bytes, place: int, digit: int) -> bytes:
    return line[:place] + _DIGITS[digit : digit + 1] + line[place + 1 :]
