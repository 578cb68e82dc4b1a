"""An open link to the simulated printer, in the manner of USB and in virtual time."""

from devicelab.sim.printing.engine import Engine
from devicelab.sim.printing.interpreter import Interpreter
from devicelab.sim.printing.reports import Trouble, device_id

TIME_OUT_S = 2.0
_PAPER_OUT, _SELECTED, _NO_ERROR = 0x20, 0x10, 0x08
_TIMED_OUT_SHARE, _PARTIAL_SHARE = 0.25, 0.55  # of the writes, under the fault short-write
_MOST_TIME_OUTS = 3  # in a row


class SimulatedChannel:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._interpreter = Interpreter(engine)
        self._open = True
        self._time_outs = 0

    @property
    def is_stalled(self) -> bool:
        """Whether the printer takes no bytes until a person comes."""
        return self._interpreter.is_stalled and self._engine.report().trouble is not None

    @property
    def is_in_job(self) -> bool:
        return self._interpreter.is_in_job

    @property
    def in_waiting(self) -> int:
        return len(self._interpreter.replies)

    def write(self, data: bytes | memoryview) -> int:
        """Return how many bytes the printer took, which is 0 only after a time-out."""
        self._check_open()
        offered = bytes(data[: 0 if self.is_stalled else self._room_for(len(data))])
        taken = self._interpreter.feed(offered) if offered else 0
        if data and not taken:
            self._engine.clock.sleep(TIME_OUT_S)
        return taken

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes, and none only after a time-out."""
        self._check_open()
        replies = self._interpreter.replies
        if not replies:
            self._engine.clock.sleep(TIME_OUT_S)
        data = bytes(replies[:size])
        del replies[:size]
        return data

    def port_status(self) -> int:
        self._check_open()
        trouble = self._engine.report().trouble
        return _SELECTED | _PAPER_OUT * (trouble is Trouble.PAPER_OUT) | _NO_ERROR * (not trouble)

    def device_id(self) -> str:
        self._check_open()
        return device_id(self._engine.printer)

    def close(self) -> None:
        """Close the channel. A sheet that is half printed comes out spoiled."""
        self._open = False
        self._interpreter.end_job()

    def _room_for(self, size: int) -> int:
        faults = self._engine.faults
        faults.strike("short-write")
        if not faults.lasts("short-write"):
            return size
        roll, share = faults.toss().random(2).tolist()
        if roll < _TIMED_OUT_SHARE and self._time_outs < _MOST_TIME_OUTS:
            self._time_outs += 1
            return 0
        self._time_outs = 0
        return max(1, int(share * size)) if roll < _TIMED_OUT_SHARE + _PARTIAL_SHARE else size

    def _check_open(self) -> None:
        if not self._open:
            raise OSError("The channel to the simulated printer is closed.")
