"""A printer as a scripted channel, and a clock that only sleeping moves."""

from collections import deque
from dataclasses import dataclass, field


class VirtualClock:
    def __init__(self, speed=1):
        """With a higher speed, each sleep counts for that much longer."""
        self.seconds = 0.0
        self._speed = speed

    def now(self):
        return self.seconds

    def sleep(self, seconds):
        self.seconds += seconds * self._speed


@dataclass
class Refusal:
    """A write that takes nothing, while the printer shows this port status and says this."""

    port: int | None = None
    says: bytes = b""


@dataclass
class ScriptedChannel:
    answers: object = None
    identity: str | None = None
    port: int | None = None
    # What the next writes do: take at most so many bytes, refuse, or raise. Then all is taken.
    writes: deque = field(default_factory=deque)
    read_bytes: int = 4096
    received: bytes = b""
    unread: bytes = b""
    closings: int = 0

    def write(self, data):
        step = self.writes.popleft() if self.writes else len(data)
        if isinstance(step, Exception):
            raise step
        if isinstance(step, Refusal):
            self.port = step.port
            self.unread += step.says
            return 0
        taken = bytes(data[:step])
        self.received += taken
        if self.answers:
            self.unread += self.answers.to(taken)
        return len(taken)

    def read(self, size):
        size = min(size, self.read_bytes)
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def port_status(self):
        return self.port

    def device_id(self):
        return self.identity

    def close(self):
        self.closings += 1
