"""Just enough of a table to answer back, for tests whose requests cannot be listed in advance."""

import struct

from drivers.instruments.spectroscan import SpectroScan
from tests.drivers.instruments.answers import ACK, OK, measured, position, repeated, tile_data
from tests.drivers.instruments.stub_port import StubPort

RATES = {"07": 9600, "08": 19200, "09": 28800, "0A": 57600}
TILE = (3150, 40)
SIGHT = (120, 35)  # from the sensor
FIXED = {
    "D030": ":D190" + b"SpectroScan ".ljust(18, b"\0").hex().upper(),
    "D034": ":D194" + b"2.5".ljust(12).hex().upper(),
    "B5": ":B6" + struct.pack("<18s9xI12s16x", b"Spectrolino", 4711, b"1.2").hex().upper(),
    "2B": ":31" + "00" * 33 + "7C0124000A00",
    "00": ":0B0101030001",
    "29": ":2F00",
    **{f"B3{number:02X}": tile_data() for number in (1, 2, 3, 5, 6)},
    **dict.fromkeys(["5A010405", "1601010300", "33000100", "4D9B", "4A"], ACK),
    **dict.fromkeys(["D00B", "D017", "D02100", "D02701", "D00D00"], OK),
}


def level_at(x_steps, y_steps):
    return (x_steps + 4096 * y_steps) % 1021 / 1024


class StubTable(StubPort):
    def __init__(self, baud=9600, status=0x10):
        super().__init__(SpectroScan, baud)
        self.status, self.offline_drops_hold, self.blind_offline = status, False, False
        self.point, self.down, self.level, self.calibrated_on = (0, 0), False, 0.0, None
        self.lowered_at = set()

    def _move(self, by_sight, x, y):
        self.clock.sleep(0.5)
        x, y = x - by_sight * SIGHT[0], y - by_sight * SIGHT[1]
        if not (0 <= x <= 3100 and 0 <= y <= 2300):
            return ":D18002"
        self.point = x, y
        return OK

    def _act(self, request):
        kind, rest = request[:4], request[4:]
        if request in FIXED:
            return FIXED[request]
        needs_online = ["D000", "D002", "D003", "D004", "D006", "D007", "D012", "D013"]
        if not self.status & 0x10 and kind in needs_online + ["D005"] * self.blind_offline:
            return ":D18001"
        if kind == "D000" and len(rest) == 10 and rest[:2] in ("00", "01"):
            return self._move(*struct.unpack("<B2H", bytes.fromhex(rest)))
        if kind == "D007" and len(rest) == 8:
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
            case "D00501":
                x, y = self.point
                return position(x + SIGHT[0], y + SIGHT[1], self.down, sight=True)
            case "20":
                self.clock.sleep(1.25)
                return ":2500"
            case "D011":
                self.status &= ~0x90 if self.offline_drops_hold else ~0x10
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
                self.lowered_at |= {self.point} if self.down else set()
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
