"""Replies written out from the layout in Datacolor's document."""

GOOD = "INR000xxxxxxxxxm1.00"
RAMP = [10.0 + band for band in range(40)]


def status(position, letters):
    return GOOD[: position - 1] + letters + GOOD[position - 1 + len(letters) :]


def reply(state=GOOD, percents=(), gap=" "):
    """Without its last CR LF."""
    values = [f"{percent:07.3f}" for percent in percents]
    lines = [gap.join(values[start : start + 5]) for start in range(0, len(values), 5)]
    body = "".join(f"{line}\r\n" for line in [state, *lines]) if lines else state
    return f"*{body}{sum(body.encode()) % 65536:04X}:"
