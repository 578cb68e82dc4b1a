"""The one loop that feeds a printer, waits while it stalls and goes on from the right byte."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Protocol, Self, runtime_checkable

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.escp2.printers import Printer
from drivers.printer_status.line import Duplex, WriteOnly, read_waiting
from drivers.printer_status.query import query_status
from drivers.printer_status.replies import latest_report_in
from drivers.printer_status.stall import Stall, port_problem, stalled
from drivers.printer_status.status import PrinterStatus
from drivers.transports import OnStall

_WRITE_BYTES = 16384
_PAUSE_S = 0.05
_PATIENCE_S = 120.0  # a healthy printer may be cleaning its head
_SILENT = stalled("The printer has stopped taking data and gives no reason. Look at its lights.")


class Channel(Duplex, Protocol):
    """An open way to a printer. Each call returns within seconds; a dead link is an OSError."""

    def port_status(self) -> int | None:
        """The GET_PORT_STATUS byte, which may be asked for in the middle of a job."""

    def device_id(self) -> str | None:
        """The IEEE 1284 device id, without its length."""

    def close(self) -> None: ...


@runtime_checkable
class Buffered(Protocol):
    """A channel that queues what it is given. Taking part of a write is its flow control."""

    def delivered(self) -> bool:
        """Return whether the printer has the whole job, after a short wait.

        It is called after a job's last write.
        """


class ChannelTransport:
    """Holds the printer only for a job or a query, so it may be switched off between them."""

    def __init__(
        self,
        open_channel: Callable[[], Channel],
        printer: Printer,
        clock: Clock,
        on_stall: OnStall | None = None,
    ) -> None:
        self._open_channel = open_channel
        self._printer = printer
        self._clock = clock
        self._on_stall = on_stall or (lambda stall: None)
        self._job_unfinished = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since nothing stays open between jobs."""

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Send the job, waiting for as long as the printer does."""
        with closing(self._open_channel()) as channel:
            self._job_unfinished = True
            delivery = _Delivery(name, channel, self._printer, self._clock, self._on_stall)
            for chunk in chunks:
                delivery.write(memoryview(chunk))
            delivery.finish()
            self._job_unfinished = False

    def status(self) -> PrinterStatus | None:
        if self._job_unfinished:
            return None
        with closing(self._open_channel()) as channel:
            try:
                device_id, port_status = channel.device_id(), channel.port_status()
                heads = self._printer.mode.channels
                return query_status(
                    channel, self._clock, heads, device_id=device_id, port_status=port_status
                )
            except OSError as error:
                raise LinkLost(
                    f"The link to the {self._printer.title} failed while it was asked for its "
                    f"status ({error.strerror or error}). Check the cable and that it is on."
                ) from error


class _Delivery:
    """One job on its way."""

    def __init__(
        self, name: str, channel: Channel, printer: Printer, clock: Clock, on_stall: OnStall
    ) -> None:
        self._name = name
        self._channel = channel
        self._printer = printer
        self._clock = clock
        self._on_stall = on_stall
        self._sent = 0
        self._short_write_is_news = not isinstance(channel, Buffered)

    def write(self, rest: memoryview) -> None:
        while rest:
            offered = rest[:_WRITE_BYTES]
            taken = self._persist(partial(self._channel.write, offered))
            self._sent += taken
            rest = rest[taken:]
            if taken < len(offered) and self._short_write_is_news:
                self._short_write_is_news = False
                text = (
                    f"The printer took only part of a write. {self._name} goes on from byte "
                    f"{self._sent}, with nothing lost or sent twice."
                )
                self._on_stall(Stall("short-write", text))

    def finish(self) -> None:
        if isinstance(self._channel, Buffered):
            self._persist(self._channel.delivered)

    def _persist(self, attempt: Callable[[], int]) -> int:
        """Try until there is progress. Each reason for the wait is told once."""
        told: set[str] = set()
        deadline = self._clock.now() + _PATIENCE_S
        while True:
            with self._link():
                if progress := attempt():
                    break
                stall = self._trouble() or (_SILENT if self._clock.now() >= deadline else None)
            # A vague reason adds nothing to one that was told already.
            if stall and stall.kind not in told and not (told and stall.kind == _SILENT.kind):
                told.add(stall.kind)
                self._on_stall(stall)
            self._clock.sleep(_PAUSE_S)
        if told:
            self._volunteered()  # or reports of this stall would be taken for the next one
        return progress

    def _trouble(self) -> Stall | None:
        """Return the trouble that the printer shows in the middle of a job, if any.

        Nothing may be asked then but the port status, which cannot tell a jam from ink.
        """
        port_status, reported = self._channel.port_status(), self._volunteered()
        if port_status is None:
            return reported
        shown = port_problem(port_status)
        return reported if reported and shown and shown.kind == _SILENT.kind else shown

    def _volunteered(self) -> Stall | None:
        with suppress(WriteOnly, OSError):  # a job does not depend on the back channel
            if report := latest_report_in(read_waiting(self._channel), self._printer.mode.channels):
                return report.problem
        return None

    @contextmanager
    def _link(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkLost(
                f"The link to the {self._printer.title} failed after {self._sent} bytes of "
                f"{self._name} ({error.strerror or error}). Check the cable, switch the printer "
                "off and on so that it forgets the unfinished job, and take that sheet out."
            ) from error
