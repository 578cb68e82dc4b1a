"""Jobs sent through a CUPS queue, and followed until CUPS has finished them."""

import math
import re
import shlex
from collections.abc import Iterable, Mapping
from tempfile import TemporaryFile
from typing import Self

from drivers.clock import Clock
from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.printer_status.stall import COVER_OPEN, INK_OUT, PAPER_JAM, PAPER_OUT, Stall, stalled
from drivers.transports import OnStall
from drivers.transports.cups_scheduler import QueueState, Scheduler

_QUEUE_NAME = re.compile(r"""(?!-)[^\s/\\?'"#]{1,127}""")
_PENDING, _HELD, _PROCESSING, _STOPPED, _CANCELLED, _ABORTED, _COMPLETED = range(3, 10)
_RAW = {"raw": "true"}
_POLL_S = 0.25
_SETTLE_S = 2.0  # a reason may be left over from the last job, until the backend has started
_PATIENCE_S = {_PENDING: 120.0, _PROCESSING: 1800.0}  # CUPS shows no progress within a raw job
_RESTART_S = 30.0  # CUPS restarts when its settings change, and keeps its jobs
_REASONS = {
    "media-empty": PAPER_OUT,
    "media-needed": PAPER_OUT,
    "media-jam": PAPER_JAM,
    "marker-supply-empty": INK_OUT,
    "cover-open": COVER_OPEN,
    "door-open": COVER_OPEN,
    "offline": stalled("CUPS finds the printer off line. Check its cable and switch it on."),
}
# A backend may tell of trouble in words alone, as that for USB does of a printer that is off.
# So any message is passed on, but for those with which CUPS's backends tell of progress.
_PROGRESS = re.compile(
    r"Sending |Copying |Spooling |Printing |Preparing |Connected to |Connecting to |Looking for "
    r"|Waiting for (printer to finish|job to complete)|Ready to print|The printer is now "
    r"|(Print|Control|Data) file (sent|submitted|accepted)"
)


class CupsTransport:
    def __init__(self, queue: str, clock: Clock, on_stall: OnStall | None = None) -> None:
        if not (_QUEUE_NAME.fullmatch(queue) and queue.isprintable()):
            raise DeviceError(f"{queue!r} cannot be a CUPS queue's name. `lpstat -p` lists them.")
        self.name = self._queue = queue
        self._quoted = shlex.quote(queue)  # for the commands in messages
        self._clock = clock
        self._on_stall = on_stall or (lambda stall: None)
        self._scheduler = Scheduler()
        self._check_queue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since nothing stays open between jobs."""

    def ppd(self) -> str | None:
        return self._scheduler.ppd(self._queue)

    def defaults(self) -> Mapping[str, str]:
        return self._scheduler.defaults(self._queue)

    def send(self, name: str, chunks: Iterable[bytes], options: Mapping[str, str] = _RAW) -> None:
        """Submit the job, by default past the queue's filters, and wait for its end.

        A job that is given up is cancelled, so that it cannot print later unseen.
        """
        job = self._submit(name, chunks, options)
        try:
            outcome = self._follow(job)
        except BaseException:
            self._scheduler.cancel(self._queue, job)
            raise
        if outcome is None:
            raise DeviceError(
                f"CUPS has forgotten {name}, so it may or may not be printed. If this happens to "
                "every job, run `cupsctl PreserveJobHistory=Yes`."
            )
        if outcome != _COMPLETED:
            raise DeviceError(
                f"{name} was {'cancelled' if outcome == _CANCELLED else 'aborted'} in the CUPS "
                f"queue {self._queue}; CUPS's error_log says why. If the printer still holds the "
                "paper, switch it off and on."
            )

    def status(self) -> None:
        """Return None, since the printer's replies do not come back through CUPS."""

    def _check_queue(self) -> None:
        state = self._scheduler.queue_state(self._queue)
        if state is None:
            raise DeviceError(
                f"CUPS has no queue {self._queue}. `lpstat -p` lists its queues, and "
                f"`sudo lpadmin -p {self._quoted} -E -v DEVICE-URI` adds one, with -m for a driver."
            )
        if not state.accepting:
            raise NeedsAttention(
                f"The CUPS queue {self._queue} rejects jobs. Run `cupsaccept {self._quoted}`."
            )
        if not state.enabled:
            raise NeedsAttention(self._disabled(state))

    def _disabled(self, state: QueueState) -> str:
        why = f" ({state.message})" if state.message else ""
        return f"The CUPS queue {self._queue} is disabled{why}. Run `cupsenable {self._quoted}`."

    def _submit(self, name: str, chunks: Iterable[bytes], options: Mapping[str, str]) -> int:
        """Spool the whole job, submit it and return its number.

        Without the spool, lp would print the part that it had of a job that failed.
        """
        try:
            with TemporaryFile() as spool:
                spool.writelines(chunks)
                spool.seek(0)
                self._check_queue()
                return self._scheduler.submit(self._queue, name, spool, options)
        except OSError as error:
            raise DeviceError(
                f"Cannot spool {name} for CUPS: {error.strerror or error}. Nothing was printed. "
                "Make room in the temporary folder, or set TMPDIR to another."
            ) from error

    def _follow(self, job: int) -> int | None:
        """Wait for the job's last state. Each reason for a hold-up is told once."""
        told: set[str] = set()
        settled_at = self._clock.now() + _SETTLE_S
        last_seen, since = None, 0.0
        while True:
            state, queue = self._look(job)
            if state is None or state >= _CANCELLED:
                return state
            now = self._clock.now()
            stall = self._reason(job, state, queue) if queue and now >= settled_at else None
            if (state, stall) != last_seen:
                last_seen, since = (state, stall), now
            if stall is None and now - since >= _PATIENCE_S.get(state, math.inf):
                stall = stalled(
                    f"CUPS has not finished job {job} and gives no reason. Look at the printer's "
                    f"lights, and for jobs ahead of it with `lpstat -o {self._quoted}`."
                )
            if stall is None:
                told.clear()
            elif (gist := re.sub(r"\d+", "", stall.text)) not in told:  # a countdown is no news
                told.add(gist)
                self._on_stall(stall)
            self._clock.sleep(_POLL_S)

    def _look(self, job: int) -> tuple[int | None, QueueState | None]:
        deadline = self._clock.now() + _RESTART_S
        while True:
            try:
                return self._scheduler.job_state(job), self._scheduler.queue_state(self._queue)
            except LinkLost as error:
                if self._clock.now() >= deadline:
                    raise LinkLost(
                        f"{error} It may then print job {job} after all: `lpstat -o` shows it."
                    ) from error
            self._clock.sleep(_POLL_S)

    def _reason(self, job: int, state: int, queue: QueueState) -> Stall | None:
        if not queue.enabled:
            return stalled(
                f"{self._disabled(queue)} CUPS then sends the job from its start, so if the "
                "printer has begun the sheet, switch it off and on first."
            )
        if state in (_HELD, _STOPPED):
            return stalled(
                f"CUPS is holding job {job} back. Check the printer, then release the job with "
                f"`lp -i {job} -H {'resume' if state == _HELD else 'restart'}`."
            )
        stems = (re.sub("-(error|warning|report)$", "", reason) for reason in queue.reasons)
        if known := next((_REASONS[stem] for stem in stems if stem in _REASONS), None):
            return known
        if not queue.message or _PROGRESS.match(queue.message):
            return None
        return stalled(
            f'CUPS says of the queue {self._queue}: "{queue.message}" Check that the printer is '
            "switched on and plugged in, and look at its lights."
        )
