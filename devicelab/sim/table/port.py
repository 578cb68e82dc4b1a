"""A serial port to the simulated table, in the manner of pyserial and in virtual time."""

from collections import deque

from devicelab.sim.clock import VirtualClock
from devicelab.sim.table.table import Table

_BITS_A_BYTE = 10  # with the start and stop bits


class SimulatedPort:
    """An answer arrives whole, at the time of its last byte."""

    def __init__(self, table: Table, clock: VirtualClock) -> None:
        self.timeout: float | None = 0.0
        self.baudrate = 9600
        self.xonxoff = False
        self.rtscts = False
        self._table = table
        self._clock = clock
        self._open = True
        self._arrived = bytearray()
        self._coming: deque[tuple[float, bytes]] = deque()

    def write(self, data: bytes, /) -> int:
        self._check_open()
        self._clock.sleep(self._line_time_s(data))
        if self.baudrate == self._table.state.baud_rate:
            answer = self._table.feed(bytes(data))
            state = self._table.state
            # A change of rate is answered at the new rate, and so is lost.
            if answer and self.baudrate == state.baud_rate:
                line_free_s = self._coming[-1][0] if self._coming else 0.0
                due_s = max(state.ready_at_s, line_free_s) + self._line_time_s(answer)
                self._coming.append((due_s, answer))
        return len(data)

    def read(self, size: int = 1) -> bytes:
        """Wait for `size` bytes, and return fewer only once the time-out has passed."""
        self._check_open()
        if len(self._arrived) < size:
            self._wait_for(size)
        data = bytes(self._arrived[:size])
        del self._arrived[:size]
        return data

    def _wait_for(self, size: int) -> None:
        deadline_s = float("inf") if self.timeout is None else self._clock.now() + self.timeout
        while self.in_waiting < size:
            if self._coming and self._coming[0][0] <= deadline_s:
                self._clock.sleep_until(self._coming[0][0])
            elif self.timeout is None:
                raise OSError("A read with no time-out would wait for ever.")
            else:
                self._clock.sleep_until(deadline_s)
                return

    @property
    def in_waiting(self) -> int:
        self._check_open()
        while self._coming and self._coming[0][0] <= self._clock.now():
            self._arrived += self._coming.popleft()[1]
        return len(self._arrived)

    def reset_input_buffer(self) -> None:
        """Drop what has arrived. An answer that is still on its way will come."""
        del self._arrived[: self.in_waiting]

    def close(self) -> None:
        self._open = False

    def _check_open(self) -> None:
        if not self._open:
            raise OSError("The simulated port is closed.")

    def _line_time_s(self, data: bytes) -> float:
        return len(data) * _BITS_A_BYTE / self.baudrate
