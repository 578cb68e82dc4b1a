"""The printer on a loopback port or on a pseudo-terminal."""

import socket
import time
from contextlib import suppress

from devicelab.sim.printer import SimulatedPrinter
from devicelab.sim.serve.terminal import Terminal

ABANDONED_S = 10.0  # of real silence in mid-job, on a terminal
_BUFFER_BYTES = 65536  # small, so that a printer that stops is soon felt at the other end


class _Feeder:
    """One client's channel, and the bytes that the printer has not taken yet."""

    def __init__(self, printer: SimulatedPrinter) -> None:
        self.channel = printer.open_channel()
        self.pending = b""

    def feed(self) -> bytes:
        """Pass the pending bytes to the printer, and return whatever it says."""
        while self.pending and not self.channel.is_stalled:
            self.pending = self.pending[self.channel.write(self.pending) :]
        return self.channel.read(self.channel.in_waiting) if self.channel.in_waiting else b""


class SocketEnd:
    """The printer's end of a socket.

    Like a print server, it takes one client at a time, and hangs up when the job is in.
    """

    def __init__(self, printer: SimulatedPrinter) -> None:
        self._printer = printer
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self._feeder = _Feeder(printer)
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def listens_on(self) -> list[int]:
        return [] if self._feeder.pending else [(self._client or self._listener).fileno()]

    def work(self) -> None:
        if self._client is None:
            with suppress(BlockingIOError, ConnectionError):
                self._client, _ = self._listener.accept()
                self._client.setblocking(False)
        elif not self._feeder.pending and not self._receive(self._client):
            self._hang_up()
        elif replies := self._feeder.feed():
            with suppress(OSError):  # a client need not listen
                self._client.send(replies)

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _receive(self, client: socket.socket) -> bool:
        """Take the client's next bytes, and return False once it has no more to send."""
        try:
            self._feeder.pending = client.recv(_BUFFER_BYTES)
        except BlockingIOError:
            return True
        except OSError:
            return False
        return bool(self._feeder.pending)

    def _hang_up(self) -> None:
        self._feeder.channel.close()
        if self._client:
            self._client.close()
        self._client, self._feeder = None, _Feeder(self._printer)


class TerminalEnd:
    def __init__(self, printer: SimulatedPrinter) -> None:
        self._printer = printer
        self._terminal = Terminal(reads_time_out=True)
        self._feeder = _Feeder(printer)
        self._busy_at_s = time.monotonic()
        self.address = self._terminal.path

    def listens_on(self) -> list[int]:
        return [] if self._feeder.pending else [self._terminal.fileno()]

    def work(self) -> None:
        feeder = self._feeder
        feeder.pending = feeder.pending or self._terminal.read()
        if feeder.pending:
            self._terminal.write(feeder.feed())
            self._busy_at_s = time.monotonic()
        elif feeder.channel.is_in_job and time.monotonic() - self._busy_at_s > ABANDONED_S:
            feeder.channel.close()
            self._feeder = _Feeder(self._printer)

    def close(self) -> None:
        self._feeder.channel.close()
        self._terminal.close()
