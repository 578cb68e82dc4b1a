"""Just enough of a table to answer back, for tests whose requests cannot be listed in advance."""

import struct

from drivers.instruments.spectroscan import SpectroScan
from tests.drivers.instruments.answers import ACK, OK, measured, position, repeated
from tests.fakes.scripted_port import FakeClock

RATES = {"07": 9600, "08": 19200, "09": 28800, "0A": 57600}
TILE = (3150, 40)
FIXED = {
    "D030": ":D190" + b"SpectroScan ".ljust(18, b"\0").hex().upper(),
    "D034": ":D194" + b"2.5".ljust(12).hex().upper(),
    "B5": ":B6" + struct.pack("<18s9xI12s16x", b"Spectrolino", 4711, b"1.2").hex().upper(),
    "2B": ":31" + "00" * 33 + "7C0124000A00",
    "00": ":0B0101030001",
    "29": ":2F00",
    **dict.fromkeys(["5A010405", "1601010300", "33000100", "4D9B"], ACK),
    **dict.fromkeys(["D00B", "D017", "D02100", "D02701", "D00D00"], OK),
}


def level_at(x_steps, y_steps):
    return (x_steps + 4096 * y_steps) % 1021 / 1024


class StubTable:
    """`say` overrides answers: a string for always, a list for the next times."""

    def __init__(self, baud=9600, status=0x10):
        self.clock = FakeClock()
        self.timeout, self.baudrate, self.xonxoff, self.rtscts = None, 9600, True, True
        self.baud, self.status, self.fastest_heard, self.follows_host = baud, status, 57600, False
        self.point, self.down, self.level, self.calibrated_on = (0, 0), False, 0.0, None
        self.say, self.requests, self.unread, self.half_request = {}, [], b"", ""
        self.tamper = lambda line: line
        self.log, self.troubles = [], []
        self.driver = SpectroScan(
            self, self.clock, log=self.log.append, on_trouble=self.troubles.append
        )

    @property
    def kinds(self):
        return {trouble.kind for trouble in self.troubles}

    @property
    def in_waiting(self):
        return len(self.unread)

    def read(self, size):
        if size > len(self.unread):
            self.clock.sleep(self.timeout)
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def reset_input_buffer(self):
        self.unread = b""

    def write(self, data):
        if self.baudrate != self.baud and not self.follows_host:
            self.half_request = "?"
            return
        request = self.half_request + self.tamper(data.decode().strip())[1:]
        self.half_request = ""
        self.requests.append(request)
        answer = self.say.get(request)
        if isinstance(answer, list):
            answer = answer.pop(0) if answer else None
        if answer is None:
            answer = FIXED.get(request) or self._act(request)
        if answer and self.baud <= self.fastest_heard:
            self.unread += self.tamper(answer).encode("latin-1") + b"\r\n"

    def _act(self, request):
        kind, rest = request[:4], request[4:]
        if kind == "D007" and len(rest) == 8:
            if not self.status & 0x10:
                return ":D18001"
            self.point = struct.unpack("<2H", bytes.fromhex(rest))
            self.level = level_at(*self.point)
            return measured(self.level) if self.point <= (3100, 2300) else ":D18002"
        if kind == "D020" and rest in RATES:
            self.baud = RATES[rest]
            return ""
        match request:
            case "D024":
                return f":D183{self.status:02X}"
            case "D00500":
                return position(*self.point, self.down)
            case "B80900":
                return repeated(self.level)
            case "220907":
                self.calibrated_on = self.point, self.down
                return ":2513"
            case "D010" | "D012":
                self.status |= 0x10 if request == "D010" else 0x80
            case "D013" | "D00A":
                self.status &= ~0x80
            case "D02501":
                self.status &= ~0x01
            case "D003" | "D004":
                self.down = request == "D004"
            case "D002" | "D00600" | "D00601":
                self.point = {"D002": (0, 0), "D00600": TILE, "D00601": (3150, 400)}[request]
            case _:
                return ":D1A004"
        return OK


def ready():
    table = StubTable()
    table.driver.connect()
    table.driver.hold_paper()
    table.driver.calibrate()
    table.requests.clear()
    return table
