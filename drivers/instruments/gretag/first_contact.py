"""What no document says about a table, learnt from the table itself."""

from collections.abc import Callable
from functools import partial
from itertools import product

from drivers.clock import Clock
from drivers.instruments.abilities import Filter
from drivers.instruments.errors import InstrumentError
from drivers.instruments.gretag import head, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.link import Link, NoUsableAnswer
from drivers.instruments.gretag.messages import Request
from drivers.instruments.gretag.table import Part

_CENTRE_MM = (table.TRAVEL_MM[0] / 2, table.TRAVEL_MM[1] / 2)
_CORNERS_MM = tuple(product((0.0, table.TRAVEL_MM[0]), (0.0, table.TRAVEL_MM[1])))
_TIMED_MOVE_MM = 10.0  # about one patch
_POSITION_OF = {Part.SENSOR: table.POSITION, Part.SIGHT: table.SIGHT_POSITION}


class Survey:
    """Needs no person and no sheet, and lowers the head only on the white tile."""

    def __init__(self, link: Link, clock: Clock, calibrate: Callable[[], Filter]) -> None:
        self._link = link
        self._clock = clock
        self._calibrate = calibrate

    def facts(self) -> dict[str, str]:
        questions: dict[str, Callable[[], str]] = {"sight offset": self._sight_offset}
        for corner_mm, part in product(_CORNERS_MM, Part):
            corner = table.point_at(*corner_mm)
            questions[f"{part.name.lower()} at {corner}"] = partial(self._reach, part, corner)
        questions |= {
            f"move of {_TIMED_MOVE_MM:g} mm": self._move_time,
            "position query offline": self._position_offline,
            "hold offline": self._hold_offline,
            "filter before calibration": self._filter,
            "filter after calibration": lambda: str(self._calibrate()),
            "reading on the tile": self._reading_time,
        }
        return {name: self._answer(question) for name, question in questions.items()}

    def _answer(self, question: Callable[[], str]) -> str:
        try:
            self._send(table.ONLINE, table.HEAD_UP)
            return question()
        except Refusal as refusal:
            return f"refused: {refusal}"
        except InstrumentError as error:
            return f"refused: {error}"
        except NoUsableAnswer:
            return "no usable answer"

    def _sight_offset(self) -> str:
        self._send(table.move(Part.SENSOR, table.point_at(*_CENTRE_MM)))
        sensor, sight = (self._where(part).mm for part in (Part.SENSOR, Part.SIGHT))
        return f"x {sight[0] - sensor[0]:+.1f} mm, y {sight[1] - sensor[1]:+.1f} mm from the sensor"

    def _reach(self, part: Part, corner: table.Point) -> str:
        self._send(table.move(part, corner))
        stop = self._where(part)
        return "reached" if stop == corner else f"stops at {stop}"

    def _move_time(self) -> str:
        x_mm, y_mm = _CENTRE_MM
        self._send(table.move(Part.SENSOR, table.point_at(x_mm, y_mm)))
        return self._timed(table.move(Part.SENSOR, table.point_at(x_mm + _TIMED_MOVE_MM, y_mm)))

    def _position_offline(self) -> str:
        self._send(table.OFFLINE)
        self._where(Part.SIGHT)
        return "works"

    def _hold_offline(self) -> str:
        self._send(table.HOLD)
        if not self._link.ask_twice(table.STATUS).paper_held:
            return "unknown: the table does not confirm its hold even online"
        self._send(table.OFFLINE)
        return "survives" if self._link.ask_twice(table.STATUS).paper_held else "drops"

    def _filter(self) -> str:
        return str(self._link.ask_twice(head.SETTINGS).filter or "undetermined")

    def _reading_time(self) -> str:
        self._send(table.TO_WHITE_TILE)
        return self._timed(table.HEAD_DOWN, head.MEASURE, table.HEAD_UP)

    def _where(self, part: Part) -> table.Point:
        return self._link.ask_twice(_POSITION_OF[part]).point

    def _timed(self, *requests: Request[None]) -> str:
        started = self._clock.now()
        self._send(*requests)
        return f"{self._clock.now() - started:.2f} s"

    def _send(self, *requests: Request[None]) -> None:
        for request in requests:
            self._link.ask(request)
