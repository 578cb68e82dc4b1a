"""Readings that can be trusted, over a protocol with no checksum."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from drivers.instruments.abilities import Filter, Spectrum
from drivers.instruments.checks import check_range
from drivers.instruments.errors import Misread
from drivers.instruments.gretag import head, table
from drivers.instruments.gretag.codes import Action, Refusal
from drivers.instruments.gretag.link import Link, NoUsableAnswer
from drivers.instruments.gretag.messages import Request

T = TypeVar("T")
_Copy = tuple[head.Reading, head.HeadSettings]

MEASUREMENTS = 5
REPEATABILITY = 0.01  # in any band, for two readings of one spot
MOST_SLACK_STEPS = 5
_MOST_DAMAGED_DIGITS = 2


class _Doubt(Exception):
    """A doubt about a reading that only measuring again can settle."""


@dataclass(slots=True)
class _Check:
    """A cross-check that a real unit may turn out not to support."""

    usable: bool = True
    has_worked: bool = False


class TableReader:
    """Asks for each spectrum again, and for the position at which it was taken.

    If a unit lacks either check, each point is measured until two readings agree.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        self._repeat = _Check()
        self._position = _Check()
        self._slack_steps = 0
        self._repeats_differed = 0

    def read(self, point: table.Point, calibrated_with: Filter | None) -> tuple[float, ...]:
        unchecked: list[tuple[float, ...]] = []
        wrong_stops: list[table.Point] = []
        self._repeats_differed = 0
        for _ in range(MEASUREMENTS):
            reading = self._link.ask(table.measure_at(point))
            try:
                reflectance = self._confirm(*self._accepted(reading), calibrated_with).reflectance
                self._check_position(point, wrong_stops)
            except _Doubt as doubt:
                self._link.tell("damaged-digit", f"At {point}, {doubt}; measuring again.")
                continue
            check_range(Spectrum(head.WAVELENGTHS_NM, reflectance), f"The reading at {point}")
            if self._repeat.usable and self._position.usable:
                return reflectance
            if any(_agree(reflectance, earlier) for earlier in unchecked):
                if len(unchecked) > 1:
                    self._link.tell("damaged-digit", f"At {point}, one reading stood apart.")
                return reflectance
            unchecked.append(reflectance)
        raise Misread(f"None of {MEASUREMENTS} readings at {point} could be confirmed.")

    def _accepted(self, reading: head.Reading) -> tuple[head.Reading, _Copy | None]:
        """The reading, and the head's own copy of it if there is one.

        ArgyllCMS ignores the table's validity byte, so nobody knows what a table puts there.
        A copy that the head calls valid is enough.
        """
        code = reading.failure
        if code is None:
            return reading, self._ask(self._repeat, head.LAST_READING)
        if self._repeat.usable:
            with suppress(Refusal, NoUsableAnswer):
                copy = repeat, _ = self._link.ask(head.LAST_READING)
                if not (reading.flags or repeat.failure):
                    return replace(reading, valid=True), copy
                if repeat == head.Reading(reading.bands, valid=True, flags=0):
                    raise _Doubt("only one copy of the reading was marked as failed")
        raise Misread(f"The reading failed: {code}.", code.number)

    def _confirm(
        self, first: head.Reading, second: _Copy | None, calibrated_with: Filter | None
    ) -> head.Reading:
        if second is None:
            return first
        if second[0] == first and not second[1].change_since(calibrated_with):
            self._repeat.has_worked = True
            return first
        third = self._link.ask(head.LAST_READING)
        repeat, settings = third
        if change := settings.change_since(calibrated_with):
            if third != second:
                raise _Doubt("the copies of the spectrum all differed")
            raise Misread(f"Since the calibration, {change}.")
        if repeat == first or (third == second and _differ_by_a_digit(first, repeat)):
            self._link.tell("damaged-digit", "One of three copies of a spectrum differed.")
            return repeat
        self._repeats_differed += third == second
        if self._repeats_differed > 1 and not self._repeat.has_worked:
            self._give_up(self._repeat, "repeats another spectrum than the one that it measured")
            return first
        raise _Doubt("the spectrum differed when asked for again")

    def _check_position(self, point: table.Point, wrong_stops: list[table.Point]) -> None:
        position = self._ask(self._position, table.POSITION)
        if position is None:
            return
        stop = position.point
        if stop.steps_from(point) > self._slack_steps:
            stop = self._link.ask(table.POSITION).point
            if stop != position.point:
                self._link.tell("damaged-digit", f"At {point}, two positions were given.")
        miss_steps = stop.steps_from(point)
        if miss_steps <= self._slack_steps:
            self._position.has_worked = True
        elif stop not in wrong_stops:
            wrong_stops.append(stop)
            raise _Doubt(f"the head stopped at {stop}")
        # The same miss twice is the table's doing, not the line's.
        elif miss_steps <= MOST_SLACK_STEPS:
            self._slack_steps = miss_steps
            self._link.tell("quirk", f"Sent to {point}, the head stops at {stop}; that will do.")
        elif self._position.has_worked:
            raise Misread(f"Sent to {point}, the head stopped twice at {stop}.")
        else:
            self._give_up(self._position, f"gives its position as {stop} when sent to {point}")

    def _ask(self, check: _Check, request: Request[T]) -> T | None:
        if not check.usable:
            return None
        try:
            return self._link.ask(request)
        except Refusal as refusal:
            if check.has_worked or refusal.code.action not in (Action.BUG, Action.RECALIBRATE):
                raise
        except NoUsableAnswer:
            if check.has_worked:
                raise
        self._give_up(check, f"will not {request.purpose}")
        return None

    def _give_up(self, check: _Check, habit: str) -> None:
        check.usable = False
        self._link.tell("quirk", f"This SpectroScan {habit}, so every point is measured twice.")


def _differ_by_a_digit(one: head.Reading, other: head.Reading) -> bool:
    digits = sum(a != b for a, b in zip(one.bands.hex(), other.bands.hex(), strict=True))
    return digits <= _MOST_DAMAGED_DIGITS and (one.valid, one.flags) == (other.valid, other.flags)


def _agree(one: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return all(abs(a - b) <= REPEATABILITY for a, b in zip(one, other, strict=True))
