"""A serial port that replays a wire log, on a clock of its own.

    > ;D024                 the host must send this next
    < :D18310               the instrument sends this
    ! timeout after 6 s     it sends nothing more until the last request is this old
    = 57600 baud            the host must be at this rate for the requests that follow

Lines end in CR LF unless marked "(no line end)"; other bytes may be written \\xNN.
"""

import re
from collections import deque


class FakeClock:
    def __init__(self):
        self.seconds = 0.0

    def now(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds


def wire_bytes(text):
    body = text.removesuffix(" (no line end)")
    data = re.sub(r"\\x([0-9a-f]{2})", lambda match: chr(int(match[1], 16)), body)
    return data.encode("latin-1") + (b"\r\n" if body == text else b"")


class ScriptedPort:
    """As a context manager, it fails on exit if any of the script is unused or unread."""

    def __init__(self, script, chunk_bytes=64):
        lines = script.splitlines() if isinstance(script, str) else script
        stripped = (line.lstrip() for line in lines)
        self._script = deque(line for line in stripped if line and not line.startswith("#"))
        self._chunk_bytes = chunk_bytes
        self._unread = b""
        self._asked_at = 0.0
        self._expected_baud = None
        self.clock = FakeClock()
        self.timeout = None
        self.baudrate = 9600
        self.xonxoff = self.rtscts = False

    def __enter__(self):
        return self

    def __exit__(self, error_type, error, traceback):
        if error_type is None:
            self._play()
            assert not self._script, f"the script goes on: {list(self._script)[:4]}"
            assert not self._unread, f"never read: {self._unread!r}"

    @property
    def in_waiting(self):
        self._play()
        return min(len(self._unread), self._chunk_bytes)

    def write(self, data):
        self._play()
        while self._script and self._script[0].startswith("="):
            self._expected_baud = int(self._script.popleft().split()[1])
            self._play()
        assert self._script, f"{data!r} was sent after the end of the script"
        line = self._script.popleft()
        assert line[0] == ">", f"{data!r} was sent before {line!r}"
        assert data == wire_bytes(line[2:]), f"{data!r} was sent in place of {line!r}"
        assert self._expected_baud in (None, self.baudrate), f"{line!r} at {self.baudrate} baud"
        self._asked_at = self.clock.now()
        return len(data)

    def read(self, size):
        count = min(size, self.in_waiting)
        if not count:
            assert self.timeout, "this read would never return"
            self.clock.sleep(self.timeout)
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def reset_input_buffer(self):
        self._unread = b""

    def close(self):
        self._unread = b""

    def _play(self):
        while self._script:
            line = self._script[0]
            if line.startswith("<"):
                self._unread += wire_bytes(line[2:])
            elif not line.startswith("!") or not self._has_timed_out(line):
                return
            self._script.popleft()

    def _has_timed_out(self, line):
        return self.clock.now() - self._asked_at >= float(line.split()[3])
