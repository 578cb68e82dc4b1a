"""One request, one answer: retries, and getting back in step when an answer goes astray."""

from collections.abc import Callable
from contextlib import suppress
from operator import eq
from typing import Any, TypeVar

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments.abilities import Trouble
from drivers.instruments.gretag.codes import Action, Code, Refusal
from drivers.instruments.gretag.framing import without_flow_control
from drivers.instruments.gretag.messages import Request
from drivers.instruments.gretag.wire import HexWire
from drivers.instruments.replies import Damaged, Garbled, Silence

T = TypeVar("T")

TRIES = 6
BUSY_TRIES = 15
BUSY_PAUSE_S = 1.0
RESYNC_TRIES = 3
_MOST_STRAY_LINES = 16


class NoUsableAnswer(LinkLost):
    """The instrument is there, but this request never got a sound answer."""


class Link:
    """A link that exchanges requests and answers.

    `ping` is a harmless request whose answer looks like no other.
    """

    def __init__(
        self,
        wire: HexWire,
        clock: Clock,
        ping: Request[Any],
        on_trouble: Callable[[Trouble], None] | None,
    ) -> None:
        self.troubles_told = 0
        self._wire = wire
        self._clock = clock
        self._ping = ping
        self._on_trouble = on_trouble
        self._in_step = True
        self._lost = False
        self._interrupted: Request[Any] | None = None

    def tell(self, kind: str, text: str) -> None:
        self.troubles_told += 1
        if self._on_trouble is not None:
            self._on_trouble(Trouble(kind, text))

    def ask(self, request: Request[T]) -> T:
        """Return the answer's value, or raise Refusal or LinkLost.

        A damaged digit can turn a good request or answer into any refusal, so one is believed
        only when it comes again, or when all that it costs is a calibration.
        """
        refusals: list[Code] = []
        for _ in range(TRIES):
            try:
                value = self._ask_when_free(request)
            except (Silence, Garbled) as failure:
                self.tell_failure(request, failure)
            except Refusal as refusal:
                code = refusal.code
                if code.action is Action.RETRY:
                    self.tell_failure(request, refusal)
                    self._in_step = False
                elif refusals.count(code) >= _repeats_needed(request, code):
                    raise
                else:
                    refusals.append(code)
            else:
                for code in dict.fromkeys(refusals):
                    self.tell(
                        "damaged-digit",
                        f"Asked to {request.purpose}, the instrument said at first that {code}.",
                    )
                return value
        self._get_in_step()
        raise _no_usable_answer(request)

    def ask_twice(self, request: Request[T], could_become: Callable[[T, T], bool] = eq) -> T:
        """Ask until two answers agree, since nothing else shows a damaged digit.

        `could_become` tells whether the truth itself can have gone from one answer to another.
        """
        answers: list[T] = []
        for _ in range(TRIES):
            answer = self.ask(request)
            if answer in answers:
                if not all(could_become(earlier, answer) for earlier in answers):
                    self.tell("damaged-digit", f"Asked to {request.purpose}, answers differed.")
                return answer
            answers.append(answer)
        raise _no_usable_answer(request)

    def try_to(self, request: Request[None]) -> bool:
        """Send a command that we can do without."""
        try:
            self.ask(request)
        except (Refusal, NoUsableAnswer) as error:
            why = error if isinstance(error, Refusal) else "no usable answer"
            self.tell("quirk", f"The instrument will not {request.purpose}: {why}.")
            return False
        return True

    def ask_once(self, request: Request[T]) -> T:
        """Make one exchange, which may raise Silence, Garbled or Refusal."""
        self._in_step = False  # and stays so if Ctrl-C comes before the answer
        self._interrupted = None
        try:
            self._wire.send(request.message, request.timeout_s, request.answer_bytes)
            answer = self._wire.receive(request.answer_bytes)
        except BaseException as error:
            if not isinstance(error, Silence | Garbled | LinkLost):
                self._interrupted = request
            raise
        try:
            value = request.read_answer(answer)
        except Refusal:
            self._in_step, self._lost = True, False
            raise
        self._in_step, self._lost = True, False
        return value

    def tell_failure(self, request: Request[Any], failure: Exception) -> None:
        asked = f"Asked to {request.purpose}, the instrument"
        if isinstance(failure, Silence):
            self.tell("timeout", f"{asked} gave no answer in {request.timeout_s:g} s.")
        elif isinstance(failure, Refusal):
            kind = "damaged-digit" if failure.code.source == "line" else "timeout"
            self.tell(kind, f"{asked} said that {failure}.")
        else:
            kind = "damaged-digit" if isinstance(failure, Damaged) else "garbled-reply"
            self.tell(kind, f"{asked} gave a bad answer: {failure}.")

    def _ask_when_free(self, request: Request[T]) -> T:
        waits = 0
        while True:
            self._get_in_step()
            try:
                return self.ask_once(request)
            except Refusal as refusal:
                if refusal.code.action is not Action.WAIT or waits == BUSY_TRIES:
                    raise
                if not waits:
                    self.tell("busy", f"Asked to {request.purpose}, {refusal}.")
            waits += 1
            self._clock.sleep(BUSY_PAUSE_S)

    def _get_in_step(self) -> None:
        """Clear the line of earlier answers, since nothing ties an answer to its request."""
        if self._in_step:
            if self._wire.has_input() and without_flow_control(self._wire.drain()).strip():
                self.tell("garbled-reply", "The instrument sent something unasked.")
            return
        if request := self._interrupted:  # the instrument may not listen before it has answered
            with suppress(Silence, Garbled):
                self._wire.receive(request.answer_bytes)
            self._interrupted = None
        for _ in range(1 if self._lost else RESYNC_TRIES):
            self._wire.drain()
            if self._ping_returns():
                self._wire.drain()
                self._in_step, self._lost = True, False
                return
        self._lost = True
        raise LinkLost("The instrument has stopped answering. Check its power and its cable.")

    def _ping_returns(self) -> bool:
        ping = self._ping
        self._wire.send(ping.message, ping.timeout_s, ping.answer_bytes)
        for _ in range(_MOST_STRAY_LINES):
            try:
                with suppress(Garbled, Refusal):
                    ping.read_answer(self._wire.receive(ping.answer_bytes))
                    return True
            except Silence:
                break
        return False


def _repeats_needed(request: Request[Any], code: Code) -> int:
    if code.action is Action.WAIT or (request.measures and code.action is Action.RECALIBRATE):
        return 0
    # Most damaged requests look like the same bug, and believing that would end the run.
    return 2 if code.action is Action.BUG else 1


def _no_usable_answer(request: Request[Any]) -> NoUsableAnswer:
    return NoUsableAnswer(
        f"Asked {TRIES} times to {request.purpose}, the instrument gave no usable answer. "
        "Check the serial cable and adapter."
    )
