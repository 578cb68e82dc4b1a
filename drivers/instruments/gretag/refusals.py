"""The error that the caller sees when the instrument refuses."""

from collections.abc import Iterator
from contextlib import contextmanager

from drivers.instruments.errors import (
    DoubtfulWhite,
    InstrumentError,
    InstrumentNeedsAttention,
    Misread,
    TableOffline,
)
from drivers.instruments.gretag.codes import CLEAN_TILE, Action, Code, Refusal

_RESTART = "Switch the instrument off and on again."


@contextmanager
def refusals_as_errors(doing: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise error_for(refusal.code, doing, may_recalibrate=False) from None


def error_for(code: Code, doing: str, *, may_recalibrate: bool) -> InstrumentError:
    """Return the error to raise for a refusal's code.

    `may_recalibrate` is false where a calibration was already tried, or cannot help.
    """
    what = f"The instrument could not {doing}: {code}."
    match code.action:
        case Action.OFFLINE:
            return TableOffline(f"{what} Check that the table is clear, then go on.", code.number)
        case Action.SERVICE:
            return InstrumentError(f"{what} It needs repair.", code.number)
        case Action.BUG:
            return InstrumentError(
                f"{what} That is a fault in the driver; please report it with the wire log.",
                code.number,
            )
        case Action.OPERATOR | Action.WAIT:
            pass
        case _ if may_recalibrate:
            return Misread(what, code.number)
    kind = DoubtfulWhite if code.cure == CLEAN_TILE else InstrumentNeedsAttention
    return kind(f"{what} {code.cure or _RESTART}", code.number)
