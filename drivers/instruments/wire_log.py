"""The lines of a wire log: readable by a person, and exact enough to replay."""

LINE_END = b"\r\n"
UNENDED = " (no line end)"


def sent(data: bytes) -> str:
    return f"> {_show(data)}"


def received(data: bytes) -> str:
    return f"< {_show(data)}"


def timed_out(seconds: float) -> str:
    return f"! timeout after {seconds:g} s"


def rate_changed(baud: int) -> str:
    return f"= {baud} baud"


def _show(data: bytes) -> str:
    text = "".join(
        chr(byte) if 0x20 < byte < 0x7F and byte != ord("\\") else f"\\x{byte:02x}"
        for byte in data.removesuffix(LINE_END)
    )
    return text if data.endswith(LINE_END) else text + UNENDED
