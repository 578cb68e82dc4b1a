"""Tells jobs from queries and care commands in one stream of bytes, and carries each out."""

from contextlib import suppress

from devicelab.sim.physics.materials import BLACKS
from devicelab.sim.printing import packets
from devicelab.sim.printing.commands import Command, Kind, Splitter
from devicelab.sim.printing.engine import Engine
from devicelab.sim.printing.job import Job
from devicelab.sim.printing.reports import device_id, reports_in_binary
from drivers.escp2.reader import JobError

_MOST_OPENING_BYTES = 1 << 16
_ERRANDS = (b"ST", b"IQ", b"NC", b"CH", b"VI")  # remote commands that are no part of a job
_NOZZLE_CHECK = b"NC\x02\0\0\0"
_CLEANINGS = {b"\0\0": (True, False), b"\0\x01": (True,), b"\0\x02": (False,)}  # is the head black?
_STARTS_AFRESH = (Kind.LEAVE_PACKETS, Kind.ENTER_PACKETS, Kind.ASK_IDENTITY)


class Interpreter:
    """A job runs from its opening to the end of the remote commands that follow its last page."""

    def __init__(self, engine: Engine) -> None:
        self.replies = bytearray()
        self.is_stalled = False  # at a command for which it has no paper or no ink
        self._engine = engine
        self._splitter = Splitter()
        self._conversation = packets.Conversation(self._serve)
        self._opening = b""  # what may turn out to be the start of a job
        self._job: Job | None = None
        self._on_page = False
        self._on_errand = False
        self._is_lost = False  # in the rest of a broken job
        self._reports_changes = False

    @property
    def is_in_job(self) -> bool:
        return self._job is not None or self._is_lost

    def feed(self, data: bytes) -> int:
        """Obey the commands in `data`, and return how many of the bytes were taken."""
        self._splitter.add(data)
        while command := self._splitter.peek(in_packet_mode=self._engine.in_packet_mode):
            if self._needs_a_sheet(command) and not self._engine.can_take_in():
                if not self.is_stalled:
                    self._report_change()
                self.is_stalled = True
                return len(data) - self._splitter.give_back(len(data))
            self.is_stalled = False
            self._splitter.take(command)
            self._obey(command)
        return len(data)

    def end_job(self) -> None:
        """End the job, spoiling a sheet that is still in the printer."""
        if self._job:
            with suppress(JobError):
                self._job.finish()
            self._report_change()
        self._job, self._opening, self._on_page, self._is_lost = None, b"", False, False

    def _needs_a_sheet(self, command: Command) -> bool:
        if command.kind is Kind.PRINT:
            return not (self._on_page or self._is_lost)
        return command.data == _NOZZLE_CHECK and not self.is_in_job

    def _obey(self, command: Command) -> None:
        if command.kind in _STARTS_AFRESH or (self._is_lost and command.kind is Kind.RESET):
            self.end_job()
        if self._job:
            self._go_on(self._job, command)
        elif not self._is_lost:
            self._obey_between_jobs(command)

    def _go_on(self, job: Job, command: Command) -> None:
        try:
            if command.kind is Kind.NONSENSE:
                raise JobError("no printer knows this command")
            job.feed(command.data)
        except JobError:
            self.end_job()
            self._is_lost = True
            if command.kind is Kind.RESET:  # the next job begins
                self._obey(command)
            return
        if command.kind in (Kind.PRINT, Kind.EJECT):
            self._on_page = command.kind is Kind.PRINT
        elif command.kind is Kind.LEAVE_REMOTE and not self._on_page:
            self.end_job()

    def _obey_between_jobs(self, command: Command) -> None:
        opening, self._opening = self._opening, b""
        match command.kind:
            case Kind.LEAVE_PACKETS:
                self._engine.set_packet_mode(on=False)
                self._opening = command.data
            case Kind.ENTER_PACKETS if self._engine.printer.packet_mode:
                self._engine.set_packet_mode(on=True)
                self._conversation = packets.Conversation(self._serve)
                self.replies += packets.ENTERED
            case Kind.PACKET:
                self.replies += self._conversation.answer(command.data)
                self._engine.set_packet_mode(on=not packets.is_exit(command.data))
            case Kind.ASK_IDENTITY:
                self.replies += self._identity()
            case Kind.RESET:  # only a job that leaves packet mode has more than one
                self._opening = (opening if opening[:1] == b"\0" else b"") + command.data
            case Kind.REMOTE if command.data[:2] in _ERRANDS:
                self._on_errand = True
                self._run_errand(command.data)
            case Kind.LEAVE_REMOTE if self._on_errand:
                self._on_errand = False
            case Kind.ENTER_REMOTE | Kind.REMOTE | Kind.LEAVE_REMOTE | Kind.SETTING:
                self._opening = (opening + command.data)[:_MOST_OPENING_BYTES]
            case Kind.PRINT | Kind.EJECT if command.kind is Kind.PRINT or b"\x1b(S" in opening:
                self._job = Job(self._engine)
                self._go_on(self._job, Command(command.kind, opening + command.data))

    def _run_errand(self, remote: bytes) -> None:
        name, arguments = remote[:2], remote[4:]
        answers = not reports_in_binary(self._engine.printer)
        if name == b"ST" and answers:
            self._reports_changes = arguments == b"\0\x01"
            self._report_change()
        elif name == b"IQ" and answers:
            self.replies += self._engine.report().inks_as_text()
        elif remote == _NOZZLE_CHECK:
            self._engine.print_nozzle_check()
        elif name == b"CH" and arguments in _CLEANINGS:
            channels, wanted = self._engine.printer.mode.channels, _CLEANINGS[arguments]
            self._engine.clean([n for n, each in enumerate(channels) if (each in BLACKS) in wanted])

    def _report_change(self) -> None:
        if self._reports_changes:
            self.replies += self._engine.report().as_text()

    def _serve(self, message: bytes) -> bytes:
        if message.startswith(b"st"):
            report, printer = self._engine.report(), self._engine.printer
            if reports_in_binary(printer):
                return report.as_binary(printer.mode.channels)
            return report.as_text()
        return self._identity() if message.startswith(b"di") else message[:2] + b":NA;\x0c"

    def _identity(self) -> bytes:
        return b"@EJL ID\r\n" + device_id(self._engine.printer).encode() + b"\x0c"
