"""The likely cause of misplaced colours, in words."""

from collections import Counter
from collections.abc import Sequence

from devicelab.core.counting import counted
from devicelab.models.soundness.finding import Finding, Places, some_listed
from devicelab.models.soundness.slips import Mirror, Shift, Stretch, Strips, Transposed

_SLACK_ROWS = 2  # a bad patch at the edge of a stretch can move that edge
_CURE = "Put the readings back beside their own ink values, or measure them again."


def not_following(places: Places, cause: str, detail: str, cure: str = _CURE) -> Finding:
    reason = f"The colours of {places.source} do not follow their ink values: {detail}."
    return Finding.unsound(cause, reason, cure)


def of_stretches(stretches: Sequence[Stretch], places: Places) -> Finding:
    """Return the finding for these slipped stretches, with the longest one giving the cause."""
    longest = max(stretches, key=len)
    if isinstance(slip := longest.slip, Transposed):
        detail = (
            f"rows and columns seem transposed in {places.of_rows(_rows(longest))}, as if lines "
            f"of {slip.across} patches had been read in lines of {slip.down}"
        )
        return not_following(places, "transposed", detail)
    if not isinstance(slip, Shift):
        return not_following(places, "reversed", _reversals(stretches, places))
    for other in stretches:
        if other.slip == Shift(-slip.by) and _overlap(longest, slip.by, other):
            first, second = sorted((longest, other), key=lambda each: each.start)
            by = abs(slip.by)
            start, stop = min(first.start, second.start - by), max(first.stop, second.stop - by)
            pages = (
                places.of_rows(range(start + at, min(stop, start + by) + at)) for at in (0, by)
            )
            return not_following(
                places, "swapped", "two pages seem swapped, " + " with ".join(pages)
            )
    shifts = [each for each in stretches if isinstance(each.slip, Shift)]
    texts = [_shift(each, places) for each in shifts if len(each) > _SLACK_ROWS]
    return not_following(places, "shifted", some_listed(texts or [_shift(longest, places)]))


def _overlap(one: Stretch, by: int, other: Stretch) -> bool:
    return min(one.stop + by, other.stop) - max(one.start + by, other.start) > len(one) / 2


def _shift(stretch: Stretch, places: Places) -> str:
    assert isinstance(stretch.slip, Shift)
    by, count = stretch.slip.by, len(places.rows)
    # The first row that is wrong: that of the first ink values, or that which holds their colour.
    start = max(min(stretch.start, stretch.start + by), 0)
    end = "on" if stretch.stop + abs(by) >= count else f"to {places.of_row(stretch.stop - 1)}"
    way, slip = ("early", "left out") if by < 0 else ("late", "entered twice")
    return (
        f"from {places.of_row(start)} {end} they seem shifted, and come {counted(abs(by), 'row')} "
        f"too {way}, as when readings are {slip}"
    )


def _reversals(stretches: Sequence[Stretch], places: Places) -> str:
    strips, count = list[range](), len(places.rows)
    for stretch in stretches:
        if isinstance(slip := stretch.slip, Strips):
            first, last = (round(edge / slip.length) for edge in (stretch.start, stretch.stop))
            edges = range(first * slip.length, last * slip.length, slip.length)
            strips += [range(edge, min(edge + slip.length, count)) for edge in edges]
        elif isinstance(slip, Mirror):
            start = max(min(stretch.start, slip.ends - stretch.stop + 1), slip.ends - count + 1, 0)
            strips.append(range(start, slip.ends - start + 1))
    strips = list(dict.fromkeys(strips)) or [_rows(max(stretches, key=len))]
    if len(strips) == 1:
        return f"{places.of_rows(strips[0])} seem reversed, as a strip of {len(strips[0])} would be"
    length = Counter(map(len, strips)).most_common(1)[0][0]
    where = places.of_some(sorted({row for strip in strips for row in strip}))
    return f"strips of {length} patches seem reversed, in {where}"


def _rows(stretch: Stretch) -> range:
    return range(stretch.start, stretch.stop)
