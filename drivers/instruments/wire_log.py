"""The lines of a wire log: readable by a person, and exact enough to replay."""

LINE_END = b"\r\n"
UNENDED = " (no line end)"

_ESCAPES = {byte: f"\\x{byte:02x}" for byte in [*range(0x21), ord("\\"), *range(0x7F, 0x100)]}


def sent(data: bytes) -> str:
    return f"> {_show(data)}"


def received(data: bytes) -> str:
    return f"< {_show(data)}"


def timed_out(seconds: float) -> str:
    return f"! timeout after {seconds:g} s"


def rate_changed(baud: int) -> str:
    return f"= {baud} baud"


def _show(data: bytes) -> str:
    text = data.removesuffix(LINE_END).decode("latin-1").translate(_ESCAPES)
    return text if data.endswith(LINE_END) else text + UNENDED
