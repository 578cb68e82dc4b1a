"""A strip reader, through chartread for strips and spotread for single spots.

chartread saves only when it ends, so each strip has a process of its own. They share a
calibration, which ArgyllCMS keeps on disk.
"""

import os
import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from drivers.clock import Clock
from drivers.errors import DeviceError, LinkLost
from drivers.instruments.abilities import Identity, Spectrum
from drivers.instruments.argyll import charts, dialogue
from drivers.instruments.argyll.charts import StripSize
from drivers.instruments.argyll.dialogue import Asks, Prompt
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS, StripInstrument
from drivers.instruments.argyll.programs import Programs
from drivers.instruments.argyll.session import ProgramEnded, Session
from drivers.instruments.errors import InstrumentError, InstrumentNeedsAttention, Misread

UNKNOWN = "unknown"
_STANDARD = "XRGA"  # to which ArgyllCMS is asked to convert
_CHART = "strip"
_ANY_SIZE = StripSize(patches=10, patch_mm=10, spacer_mm=2, trail_mm=20)
_MOST_CALIBRATIONS = 5  # for one reading

Pressed = Callable[[], bool]  # whether the instrument's button has been pressed


class Person(Protocol):
    """Whoever holds the instrument. These return once the button or Enter has been pressed."""

    def calibrate(self, instruction: str, pressed: Pressed) -> None: ...

    def read(self, pressed: Pressed) -> None: ...


class ArgyllInstrument:
    def __init__(
        self,
        model: StripInstrument,
        filter_name: str,
        address: str,
        programs: Programs,
        *,
        folder: Path,
        clock: Clock,
        log: Callable[[str], None],
    ) -> None:
        """Keep the settings, and start nothing. `folder` is for the programs' files."""
        self._model, self._filter, self._address = model, filter_name, address
        self._programs, self._folder, self._clock, self._log = programs, folder, clock, log
        self._port: int | None = None
        self._spots: tuple[Session, Prompt] | None = None
        self._has_read = False
        self.calibrations = 0  # how many it has seen
        self.identity = Identity(model.argyll_name, UNKNOWN, UNKNOWN, _STANDARD)

    def close(self) -> None:
        if self._spots:
            self._spots[0].close()
        self._spots = None

    def forget_calibration(self) -> None:
        self.close()
        self._has_read = False

    def connect(self) -> Identity:
        """See that the right instrument answers, with no need for a person."""
        self._chartread(_ANY_SIZE)[0].close()
        return self.identity

    def read_strip(self, size: StripSize, person: Person) -> list[Spectrum]:
        """Return the spectra of one swipe, in the order in which they came."""
        saved = self._folder / f"{_CHART}.ti3"
        saved.unlink(missing_ok=True)
        session, prompt = self._chartread(size)
        with closing(session):
            while not prompt.has_read_a_strip:
                prompt = self._answer(session, prompt, person)
            session.press("d")
            last = dialogue.last_words(session.rest())
        if not saved.exists():
            raise ProgramEnded(f'chartread ended without saving the strip, after "{last}".')
        ti3 = saved.read_text("ascii", "replace")
        standard = charts.keyword_in(ti3, "DEVCALSTD") or UNKNOWN
        self.identity = replace(self.identity, standard=standard)
        return charts.spectra_in(ti3, size.patches)

    def read_spot(self, person: Person) -> Spectrum:
        session, prompt = self._spots or self._started("spotread", "-s")
        self._spots = None
        try:
            while not (spectrum := dialogue.spot_spectrum(prompt.text)):
                prompt = self._answer(session, prompt, person)
        except BaseException:
            session.close()
            raise
        self._spots = session, Prompt(prompt.asks, "")
        return spectrum

    def _answer(self, session: Session, prompt: Prompt, person: Person) -> Prompt:
        """Have the person do what a prompt asks, and return the next. A failed reading raises."""
        for _ in range(_MOST_CALIBRATIONS):
            if prompt.asks is not Asks.TO_CALIBRATE:
                break
            failed = f"The calibration failed: {prompt.trouble}. " * bool(prompt.trouble)
            person.calibrate(failed + prompt.instruction, session.has_moved_on)
            prompt = self._after_a_press(session)
        else:
            raise InstrumentNeedsAttention(
                f"The {self._model.title} does not calibrate ({prompt.trouble or 'it asks again'})."
                " Clean its white tile, and see that the tile is its own."
            )
        if prompt.asks is Asks.TO_READ:
            self._has_read = True
            person.read(session.has_moved_on)
            prompt = self._after_a_press(session)
        if prompt.has_lost_the_line:
            raise self._not_there("The line to it failed.")
        if prompt.asks is not Asks.TO_CALIBRATE and (
            prompt.trouble or prompt.asks is not Asks.TO_READ
        ):
            raise Misread(f"The instrument could not read that: {prompt.trouble or 'it failed'}.")
        return prompt

    def _after_a_press(self, session: Session) -> Prompt:
        if not session.has_moved_on():  # it was Enter
            session.press(" ")
        prompt = session.next_prompt()
        self.calibrations += prompt.has_calibrated
        return prompt

    def _chartread(self, size: StripSize) -> tuple[Session, Prompt]:
        chart = charts.one_strip_chart(self._model.argyll_name, size)
        (self._folder / f"{_CHART}.ti2").write_text(chart, "ascii")
        return self._started("chartread", "-B", "-S", _CHART)

    def _started(self, name: str, *own: str) -> tuple[Session, Prompt]:
        """Start a program, and check the instrument that it has found."""
        arguments = ["-v", "-c", str(self._port_number()), "-A", "A"]
        if letter := self._model.filters[self._filter]:
            arguments += ["-F", letter]
        session = self._session(name, [*arguments, *["-N"] * self._has_read, *own])
        try:
            prompt = session.next_prompt()
            self._identify(prompt.text)
        except BaseException as error:
            session.close()
            if isinstance(error, ProgramEnded):
                raise self._not_there(str(error)) from error
            raise
        return session, prompt

    def _session(self, name: str, arguments: Sequence[str]) -> Session:
        self._log(f"$ {shlex.join([name, *arguments])}")
        child = self._programs.start(name, arguments, self._folder)
        return Session(name, child, self._clock, self._log)

    def _identify(self, greeting: str) -> None:
        model = self._model
        name = dialogue.stated("Instrument Type", greeting) or dialogue.other_instrument(greeting)
        if name and not re.search(model.pattern, name):
            fitting = [k for k, each in STRIP_INSTRUMENTS.items() if re.search(each.pattern, name)]
            cure = f'Set model = "{fitting[0]}"' if fitting else 'Set model = "external"'
            raise InstrumentError(
                f"The instrument is a {name}, but the lab is set up for the {model.title}. "
                f"Connect that one. Or, for new runs: {cure} under [instrument]."
            )
        built_in = dialogue.stated("U.V. filter ?", greeting)
        if built_in and (fitted := {"Yes": "uv-cut"}.get(built_in, "none")) != self._filter:
            raise InstrumentError(
                f'This {model.title} has the filter "{fitted}" built in, but the lab needs '
                f'"{self._filter}". For new runs, set filter = "{fitted}" under [instrument].'
            )
        serial, firmware = (
            dialogue.stated(label, greeting) for label in ("Serial Number", "Firmware version")
        )
        self.identity = Identity(
            name or model.argyll_name, serial or UNKNOWN, firmware or UNKNOWN, _STANDARD
        )

    def _port_number(self) -> int:
        """Return the number by which ArgyllCMS knows the address. It takes no path."""
        if self._address.isdecimal():
            return int(self._address)
        if self._port is None:
            with closing(self._session("chartread", ["-?"])) as session:
                ports = dialogue.ports_in(session.rest())
            found = [number for number, name in ports.items() if self._is_at(name)]
            if len(found) != 1:
                listed = "; ".join(f"{number} is {name}" for number, name in ports.items())
                if found:
                    raise DeviceError(
                        f"Several ports fit: {listed}. Give its number as the address."
                    )
                raise self._not_there(
                    f"ArgyllCMS sees {f'these ports: {listed}' if ports else 'no port'}."
                )
            self._port = found[0]
        return self._port

    def _is_at(self, port: str) -> bool:
        if self._address == "usb":
            return bool(re.search(self._model.pattern, port))
        with suppress(ValueError):
            return port.split(" (")[0] in (self._address, os.path.realpath(self._address))
        return False

    def _not_there(self, sign: str) -> LinkLost:
        self._port = None  # it may come back under another number
        how = "switched on" if self._model.is_serial else "free of other programs"
        return LinkLost(
            f"The {self._model.title} does not answer at {self._address!r}. {sign} "
            f"See that it is plugged in and {how}, and that you may use its port."
        )
