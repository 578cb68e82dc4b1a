"""A port with a driver at one end. A subclass answers at the other, in `_act`."""

from tests.fakes.scripted_port import FakeClock


class StubPort:
    """`say` overrides answers: a string for always, a list for the next times."""

    def __init__(self, driver_type, baud):
        self.clock = FakeClock()
        self.timeout, self.baudrate, self.xonxoff, self.rtscts = None, 9600, True, True
        self.baud, self.fastest_heard, self.follows_host = baud, 57600, False
        self.say, self.requests, self.unread, self.half_request = {}, [], b"", ""
        self.answer_in_s, self.requests_while_busy, self._busy_until = 0, [], 0
        self.tamper = lambda line: line
        self._interrupt = None
        self.log, self.troubles = [], []
        self.driver = driver_type(
            self, self.clock, log=self.log.append, on_trouble=self.troubles.append
        )

    @property
    def kinds(self):
        return {trouble.kind for trouble in self.troubles}

    @property
    def in_waiting(self):
        return len(self.unread) if self.clock.now() >= self._busy_until else 0

    def interrupt(self, request_number, bytes_lost):
        """Ctrl-C comes while the answer to that request, counted from now, is being read."""
        self._interrupt = len(self.requests) + request_number, bytes_lost

    def read(self, size):
        if self._interrupt and len(self.requests) > self._interrupt[0]:
            self.unread, self._interrupt = self.unread[self._interrupt[1] :], None
            raise KeyboardInterrupt
        if size > self.in_waiting:
            self.clock.sleep(self.timeout)
        size = min(size, self.in_waiting)
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def reset_input_buffer(self):
        self.unread = b""

    def write(self, data):
        if self.baudrate != self.baud and not self.follows_host:
            self.half_request = "?"
            return
        request = self.half_request + self._request_in(self.tamper(data.decode().rstrip("\r\n")))
        self.half_request = ""
        self.requests.append(request)
        if self.clock.now() < self._busy_until:
            self.requests_while_busy.append(request)
        answer = self.say.get(request)
        if isinstance(answer, list):
            answer = answer.pop(0) if answer else None
        if answer is None:
            answer = self._act(request)
        self._busy_until = self.clock.now() + self.answer_in_s
        if answer and self.baud <= self.fastest_heard:
            self.unread += self._on_the_wire(self.tamper(answer)).encode("latin-1")

    def _request_in(self, line):
        return line[1:]

    def _on_the_wire(self, answer):
        return answer + "\r\n"
