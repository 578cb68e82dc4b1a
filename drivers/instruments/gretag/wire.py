"""The wire, carrying messages as lines of hex digits."""

from drivers.instruments.gretag import framing
from drivers.instruments.wire import Wire


class HexWire(Wire):
    def send(self, message: bytes, timeout_s: float, answer_bytes: int) -> None:
        self.write(framing.encode_request(message), timeout_s, framing.line_bytes(answer_bytes))

    def receive(self, answer_bytes: int) -> bytes:
        """Return the next message, or raise Garbled or Silence. The length is only a hint."""
        line = self.read_frame(framing.split_line, framing.line_bytes(answer_bytes))
        return framing.decode_answer(line)
