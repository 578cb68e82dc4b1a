"""A printer's side of the status queries, as a table of exchanges that escputil accepts."""

LEVELS = {"K": 100, "C": 80, "M": 50, "Y": 40, "LC": 30, "LM": 10}
TEXT_REPORT = b"@BDC ST\r\nST:04;IQ:645032281E0A;\f"
DEVICE_ID = "MFG:EPSON;CMD:ESCPL2,BDC,D4;MDL:Stylus Photo 1200;CLS:PRINTER;"

LEAVE = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n"
ENTER = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL\n@EJL\n"

_hex = bytes.fromhex
_PLAIN = {
    "leave": LEAVE,
    "identity": b"\x1b\x01@EJL ID\r\n",
    "reports on": b"\x1b@\x1b(R\x08\0\0REMOTE1" + _hex("53 54 02 00 00 01 1B 00 00 00"),
    "reports off": b"\x1b@\x1b(R\x08\0\0REMOTE1" + _hex("53 54 02 00 00 00 1B 00 00 00"),
}
_PACKETS = {
    "enter": (ENTER, _hex("00 00 00 08 01 00 C5 00")),
    "init": (_hex("00 00 00 08 01 00 00 10"), _hex("00 00 00 09 01 00 80 00 10")),
    "find": (
        _hex("00 00 00 11 01 00 09") + b"EPSON-CTRL",
        _hex("00 00 00 13 01 00 89 00 02") + b"EPSON-CTRL",
    ),
    "open": (
        _hex("00 00 00 11 01 00 01 02 02 02 00 02 00 00 00 00 00"),
        _hex("00 00 00 10 01 00 81 00 02 02 02 00 02 00 00 00"),
    ),
    "ask credit": (
        _hex("00 00 00 0D 01 00 04 02 02 00 80 FF FF"),
        _hex("00 00 00 0C 01 00 84 00 02 02 00 01"),
    ),
    "give credit": (
        _hex("00 00 00 0B 01 00 03 02 02 00 01"),
        _hex("00 00 00 0A 01 00 83 00 02 02"),
    ),
    "status": (_hex("02 02 00 0B 00 01 73 74 01 00 01"), b""),
    "close": (_hex("00 00 00 0A 01 00 02 02 02 00"), _hex("00 00 00 0A 01 00 82 00 02 02")),
    "exit": (_hex("00 00 00 07 01 00 08"), _hex("00 00 00 08 01 00 88 00")),
}
REQUESTS = _PLAIN | {name: request for name, (request, _) in _PACKETS.items()}


def binary_report(records):
    body = bytes.fromhex(records)
    return b"@BDC ST2\r\n" + len(body).to_bytes(2, "little") + body


BINARY_REPORT = binary_report(
    "01 01 04  0F 13 03 01 00 64 03 01 50 04 02 32 05 03 28 06 04 1E 07 05 0A"
)


class Answers:
    """Whatever is None goes unanswered. `replies` overrides a packet-mode step's next replies."""

    def __init__(
        self, *, plainly=None, in_packets=None, device_id=None, packet_bytes=506, replies=None
    ):
        self.heard = []  # the names of the requests
        self.in_packet_mode = False
        self._plainly, self._in_packets, self._device_id = plainly, in_packets, device_id
        self._packet_bytes = packet_bytes
        self._replies = {name: list(each) for name, each in (replies or {}).items()}
        self._unread = self._unsent = b""
        self._credit = 0

    def to(self, data):
        """The bytes that these bytes from the host bring back."""
        self._unread += data
        reply = b""
        while found := [
            (self._unread.find(r), n) for n, r in REQUESTS.items() if r in self._unread
        ]:
            start, name = min(found)
            self._unread = self._unread[start + len(REQUESTS[name]) :]
            self.heard.append(name)
            reply += self._plain_reply(name) if name in _PLAIN else self._packet_reply(name)
        self._unread = self._unread[-64:]
        return reply

    def _plain_reply(self, name):
        self.in_packet_mode &= name != "leave"
        if name == "identity" and self._device_id and not self.in_packet_mode:
            return b"@EJL ID\r\n" + self._device_id.encode() + b"\f"
        return (self._plainly or b"") if name == "reports on" and not self.in_packet_mode else b""

    def _packet_reply(self, name):
        self.in_packet_mode |= name == "enter" and self._in_packets is not None
        if not self.in_packet_mode:
            return b""
        self._credit += name == "give credit"
        if name == "status":
            self._unsent = self._in_packets
        reply = self._replies[name].pop(0) if self._replies.get(name) else _PACKETS[name][1]
        while self._unsent and self._credit:
            self._credit -= 1
            size = self._packet_bytes
            part, self._unsent = self._unsent[:size], self._unsent[size:]
            reply += b"\2\2" + (len(part) + 6).to_bytes(2) + bytes([0, not self._unsent]) + part
        return reply
