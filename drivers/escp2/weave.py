"""The order of head passes that reaches every dot once, when the host interleaves the rows."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import gcd


@dataclass(frozen=True, slots=True, order=True)
class Pass:
    y: int  # of the first nozzle, in rows below the top margin
    phase: int  # it reaches the columns phase, phase + passes, ...
    lines: int  # nozzles in use, counted from the first


def feed_rows(*, nozzles: int, pitch: int, passes: int) -> int:
    """Return the rows fed between two passes. Rows so far apart are printed by the same nozzles."""
    return next(rows for rows in range(nozzles // passes, 0, -1) if gcd(rows, pitch) == 1)


def weave(*, nozzles: int, pitch: int, passes: int) -> Iterator[Pass]:
    """Yield passes down an endless page, in order of y.

    The feed is the same throughout. It shares no factor with the nozzle pitch, or some rows
    would never come under a nozzle; that can leave a few nozzles idle.
    """
    feed = feed_rows(nozzles=nozzles, pitch=pitch, passes=passes)

    def numbered(number: int) -> Pass:
        # The paper cannot back up, so a pass above the top slides down by whole nozzles.
        y = number * feed
        dropped = max(0, -(y // pitch))
        return Pass(y + dropped * pitch, number // pitch % passes, feed * passes - dropped)

    above_top = (numbered(number) for number in range(-pitch * passes, 0))
    lead_in = sorted(each for each in above_top if each.lines > 0)
    return iter(heapq.merge(lead_in, map(numbered, count())))
