"""A program hears of a run through `logging`, `warnings` and exceptions, and may attend to it."""

import inspect
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from types import FrameType
from typing import TYPE_CHECKING, ParamSpec, TypeVar, Unpack, get_args, get_origin

from devicelab.core.advice import as_keywords
from devicelab.core.errors import DevicelabError, DevicelabWarning, OperatorNeeded
from drivers.errors import DeviceError, NeedsAttention

if TYPE_CHECKING:
    from devicelab.rig.operator import Call, Signal

_LOG = logging.getLogger("devicelab")
_OURS = ("devicelab.", "drivers.", "contextlib")

Given = ParamSpec("Given")
Result = TypeVar("Result")


def warn(text: str) -> None:
    """Point at the caller's line, however deep the doubt arose."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, DevicelabWarning, stacklevel=level)


@contextmanager
def public_errors() -> Iterator[None]:
    """The drivers' own errors are not public."""
    try:
        yield
    except NeedsAttention as error:
        raise OperatorNeeded(str(error)) from error
    except DeviceError as error:
        raise DevicelabError(str(error)) from error


class LoggingWatcher:
    def say(self, text: str) -> None:
        _LOG.info("%s", text)

    def warn(self, text: str) -> None:
        warn(text)

    @contextmanager
    def bar(self, title: str, total: float) -> Iterator[Callable[[float], None]]:
        self.say(f"{title}.")
        yield lambda done: _LOG.debug("%s: %g of %g", title, done, total)


@dataclass(frozen=True, slots=True)
class CallbackOperator:
    ask: Callable[[str], bool] | None

    def attend(self, call: "Call", signal: "Signal") -> bool:
        return bool(self.answer(call))

    def answer(self, call: "Call") -> bool | None:
        return None if self.ask is None else bool(self.ask(call.text))

    def alert(self, call: "Call") -> None:
        _LOG.warning("%s", call.text)


def naming_its_keywords(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """A message that advises one of this function's options names it as Python does."""
    parameters = inspect.signature(function).parameters
    names = set(parameters)
    for parameter in parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD and get_origin(parameter.annotation) is Unpack:
            names |= get_args(parameter.annotation)[0].__annotations__.keys()

    @wraps(function)
    def call(*arguments: Given.args, **options: Given.kwargs) -> Result:
        with as_keywords(names):
            return function(*arguments, **options)

    return call
