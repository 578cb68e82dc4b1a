"""What an adapter works with: the lines to its device, the operator and the logbook."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from devicelab.core.advice import advice
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.events import Resumed
from devicelab.lab.journal import Journal
from devicelab.lab.records import RunSettings
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import Call, Operator, Signal
from devicelab.rig.sections import PaperSection, Rig
from drivers.clock import Clock
from drivers.instruments.argyll.programs import Programs
from drivers.instruments.ports import Port
from drivers.transports import OnStall, Transport
from drivers.transports.driver_queue import Queue


@dataclass(frozen=True, slots=True)
class Devices:
    clock: Clock  # the lab's: for the journal and for drying
    line_clock: Clock  # for time-outs; it differs where a simulator is served by another process
    open_printer: Callable[[OnStall | None], Transport]
    open_port: Callable[[], Port]
    open_queue: Callable[[OnStall | None], Queue]  # of a printer behind its driver
    programs: Callable[[], Programs]  # ArgyllCMS's
    argyll_address: Callable[[], str]
    operator: Operator
    reached_by: tuple[str | Path, ...] = ()  # the lab and any addresses, as a command takes them

    def doctor_advice(self, **options: bool) -> str:
        """Return the advice to run `doctor` on these very devices."""
        return advice("doctor", *self.reached_by, **options)


@dataclass(frozen=True, slots=True)
class Station:
    log: Logbook
    rig: Rig
    devices: Devices
    paper_name: str  # of what is in the printer

    @property
    def paper(self) -> PaperSection:
        return self.rig.papers[self.paper_name]

    @property
    def journal(self) -> Journal:
        return self.log.lab.journal

    def measuring_as(self, settings: RunSettings) -> "Station":
        """Return this station with the instrument, filter and backing of a run's settings.

        A run measures as it did when it started, whatever the rig file says by now.
        """
        own = {"model": settings.instrument, "filter": settings.filter, "backing": settings.backing}
        instrument = self.rig.instrument.model_copy(update=own)
        return replace(self, rig=self.rig.model_copy(update={"instrument": instrument}))

    def prompt(self, call: Call, signal: Signal = None) -> None:
        """Return when the task is done, or stop if nobody is there."""
        if not self.devices.operator.attend(call, signal):
            raise OperatorNeeded(f"Nobody is at the keyboard. The next step is: {call.text}")

    def call_operator(self, call: Call, signal: Signal = None) -> None:
        """Do as `prompt` does, but first summon a person who may have left the run to itself."""
        self.log.summon(call)
        if not self.devices.operator.attend(call, signal):
            raise OperatorNeeded(f"{call.text} Then run the same command again.")
        self.log.record(Resumed())


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """One line of what `doctor` has found."""

    check: str
    text: str
    is_problem: bool = False
