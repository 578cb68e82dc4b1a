"""A DTP41: a motor pulls the strip through, and it speaks plain text on a serial line."""

import re

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import tristimulus_weights
from devicelab.sim.instrument import Surroundings
from devicelab.sim.strips.scanner import BadSwipe, Nameplate, StripScanner
from devicelab.sim.surface import WAVELENGTHS_NM

DONE, _BAD_COMMAND, _BAD_READING = b"<00>", b"<11>", b"<27>"
_PITCH_TOLERANCE = 0.03
_STILL_READINGS = 5  # that it takes of a spot
_MOST_REQUEST_BYTES = 256


class Dtp41(StripScanner):
    PLATE = Nameplate("X-Rite DTP41", "")
    BANDS = slice(2, 33)  # 400 to 700 nm
    IS_ON_USB = False
    FINDS_THE_RATE = True

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self._unread = b""
        self._strip: tuple[int, float] | None = None  # its patches and their pitch; None for a spot
        self._spectra: Floats | None = None

    def requests(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._unread + data).replace(b"\n", b"").split(b"\r")
        self._unread = rest[-_MOST_REQUEST_BYTES:]
        return lines

    def answer(self, request: bytes) -> bytes:
        if request == b"SV":
            return b"X-Rite DTP41 V8212\r" + DONE
        if request == b"RM":
            return self.measure()
        if defined := re.fullmatch(rb"(\d{3})(\d{4})(\d{4})\d\dDS", request):
            self._strip = int(defined[1]), (int(defined[2]) + int(defined[3])) / 100
            return DONE
        if request == b"0013CF":
            self._strip = None
        if request in (b"0405TS", b"0403TS") and self._spectra is not None:
            weights = tristimulus_weights(WAVELENGTHS_NM[self.BANDS])
            rows = 100 * (self._spectra @ weights if request == b"0405TS" else self._spectra)
            return b"".join(b"\t".join(b"%7.2f" % v for v in row) + b"\r" for row in rows) + DONE
        return DONE if re.fullmatch(rb"|CE|[0-9A-Fa-f]+(CF|PB|BR)", request) else _BAD_COMMAND

    def measure(self) -> bytes:
        """Read what has been fed in, and return the status that tells how it went."""
        try:
            if self._strip:
                self._spectra = self.read_strip(*self._strip)
            else:
                self._spectra = np.array([self.read_spot() for _ in range(_STILL_READINGS)])
        except BadSwipe:
            self._spectra = None
            return _BAD_READING
        return DONE

    def _check_pitch(self, places: list[list[float]], pitch_mm: float) -> None:
        found_mm = abs(places[-1][1] - places[0][1]) / (len(places) - 1)
        if abs(found_mm / pitch_mm - 1) > _PITCH_TOLERANCE:
            raise BadSwipe("Bad strip")

    def _read_at(self, places: list[list[float]]) -> Floats:
        return super()._read_at(places).round(4)
