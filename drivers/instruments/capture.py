"""Recording what an instrument says by itself, without ever writing to it."""

from collections.abc import Callable

from drivers.clock import Clock
from drivers.instruments import wire_log
from drivers.instruments.ports import Port
from drivers.instruments.wire import Wire

ROW_BYTES = 16


def listen(port: Port, clock: Clock, seconds: float, log: Callable[[str], None]) -> int:
    """Log what arrives at the port's present rate, and return how many bytes that was.

    A row starts with the time of its first byte, and ends when it is full or the line is quiet.
    """
    wire = Wire(port, clock, None)
    wire.switch_handshake_off()  # XON/XOFF would send bytes, and swallow two values
    log(wire_log.rate_changed(wire.baud))
    started = clock.now()
    row, row_at_s, count = bytearray(), 0.0, 0
    try:
        while clock.now() - started < seconds:
            data = wire.read(1)
            count += len(data)
            for byte in data:
                if not row:
                    row_at_s = clock.now() - started
                row.append(byte)
                if len(row) == ROW_BYTES:
                    _flush(row, row_at_s, log)
            if not data:
                _flush(row, row_at_s, log)
    finally:  # Ctrl-C or a pulled cable loses nothing
        _flush(row, row_at_s, log)
    return count


def _flush(row: bytearray, at_s: float, log: Callable[[str], None]) -> None:
    if row:
        text = "".join(chr(byte) if 0x20 <= byte < 0x7F else "." for byte in row)
        line = f"{at_s:9.3f} s  {row.hex(' '):<{3 * ROW_BYTES - 1}}  |{text}|"
        row.clear()
        log(line)
