"""A pseudo-terminal of our own. We keep its far end open too, so clients may come and go."""

import os
import termios
import tty
from contextlib import suppress

from devicelab.sim.table.wire import BAUD_RATES

_RATES = {getattr(termios, f"B{rate}"): rate for rate in BAUD_RATES if hasattr(termios, f"B{rate}")}
_BOTHER = 0o010000  # Linux's mark for a rate that it has no name for; ours is 28800
_INPUT_SPEED, _OUTPUT_SPEED, _CONTROL_CHARACTERS = 4, 5, 6


class Terminal:
    def __init__(self, baud_rate: int = 9600, *, reads_time_out: bool = False) -> None:
        self._ours, self._theirs = os.openpty()
        self.path = os.ttyname(self._theirs)
        os.set_blocking(self._ours, False)
        tty.setraw(self._theirs)
        mode = termios.tcgetattr(self._theirs)
        mode[_INPUT_SPEED] = mode[_OUTPUT_SPEED] = getattr(termios, f"B{baud_rate}")
        if reads_time_out:  # as on a USB printer, where an empty read means "nothing yet"
            mode[_CONTROL_CHARACTERS][termios.VMIN] = 0
            mode[_CONTROL_CHARACTERS][termios.VTIME] = 1
        termios.tcsetattr(self._theirs, termios.TCSANOW, mode)

    def fileno(self) -> int:
        return self._ours

    @property
    def baud_rate(self) -> int:
        """The rate that the client has set, or 0 for a rate that no instrument has."""
        speed = termios.tcgetattr(self._theirs)[_OUTPUT_SPEED]
        return 28800 if speed in (_BOTHER, 28800) else _RATES.get(speed, 0)

    def read(self) -> bytes:
        try:
            return os.read(self._ours, 65536)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        """Send bytes to the client. What nobody reads is lost in the end, as on a wire."""
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
