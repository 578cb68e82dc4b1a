"""Printers that keep what they are sent: one on a loopback port, one on a pseudo-terminal.

Each is a context manager with an `address`. While `flowing` is clear it takes nothing. Given
`answers` (tests.fakes.epson_answers), it replies to status queries.
"""

import os
import select
import socket
import threading
from contextlib import suppress

from tests.fakes.epson_answers import REQUESTS

_TICK_S = 0.005


class _Collector:
    def __init__(self, answers):
        self.flowing = threading.Event()
        self.flowing.set()
        self._answers = answers
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._thread.join()
        self._close()

    def _readable(self, source):
        """Wait for input. False once the printer is stopping and has read all that it may."""
        while True:
            stopping = self._stopping.is_set()
            if self.flowing.wait(_TICK_S) and select.select([source], [], [], _TICK_S)[0]:
                return True
            if stopping:
                return False

    def _reply(self, data):
        return self._answers.to(data) if self._answers else b""


class LoopbackPrinter(_Collector):
    """A print server. It drops a connection after `most_bytes`, and may never hang up."""

    def __init__(self, answers=None, *, most_bytes=None, hangs_up=True):
        super().__init__(answers)
        self._most_bytes, self._hangs_up = most_bytes, hangs_up
        self._streams, self._connections = [], []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    @property
    def jobs(self):
        """What each connection brought, but for empty ones and status queries."""
        query = REQUESTS["leave"] + REQUESTS["identity"]
        return [bytes(each) for each in self._streams if each and not each.startswith(query)]

    def say(self, data):
        self._connections[-1].sendall(data)

    def _serve(self):
        while self._readable(self._listener):
            connection, _ = self._listener.accept()
            self._connections.append(connection)
            self._streams.append(stream := bytearray())
            with suppress(ConnectionError):
                while self._readable(connection) and (data := connection.recv(self._room(stream))):
                    stream += data
                    connection.sendall(self._reply(data))
                    if not self._room(stream):
                        break
            if self._hangs_up:
                connection.close()

    def _room(self, stream):
        return 65536 if self._most_bytes is None else self._most_bytes - len(stream)

    def _close(self):
        for each in (self._listener, *self._connections):
            each.close()


class TerminalPrinter(_Collector):
    """The terminal starts out cooked, as a new one is. `received` is whole after the `with`."""

    def __init__(self, answers=None):
        super().__init__(answers)
        self.received = bytearray()
        self._far_end, self.terminal = os.openpty()
        self.address = os.ttyname(self.terminal)

    def say(self, data):
        os.write(self._far_end, data)

    def _serve(self):
        while self._readable(self._far_end):
            data = os.read(self._far_end, 65536)
            self.received += data
            if reply := self._reply(data):
                self.say(reply)

    def _close(self):
        os.close(self._far_end)
        os.close(self.terminal)
