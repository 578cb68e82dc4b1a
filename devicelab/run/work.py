"""An open rig with its people, and a run in hand on it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.records import Run, Sheet, Step
from devicelab.lab.rig import PaperSection, Rig
from devicelab.run.devices import Devices
from devicelab.run.operators import notify
from devicelab.run.people import Call, Signal, Watcher

if TYPE_CHECKING:
    from devicelab.run.fitting.modelling import Screening


@dataclass(frozen=True)
class Station:
    """Enough to take readings outside any run."""

    lab: Lab
    rig: Rig
    devices: Devices
    watcher: Watcher

    @property
    def journal(self) -> Journal:
        return self.lab.journal

    @property
    def instrument(self) -> str:
        return self.rig.instrument.model

    @property
    def filter(self) -> str:
        return self.rig.instrument.filter

    @property
    def backing(self) -> str:
        return self.rig.instrument.backing

    @property
    def log_name(self) -> str:
        return "spots"

    def warn(self, kind: str, text: str) -> None:
        self.journal.add_warning(None, kind, text)
        self.watcher.warn(text)

    def prompt(self, call: Call, signal: Signal = None) -> None:
        """Return when the task is done, or stop if nobody is there."""
        if not self.devices.operator.attend(call, signal):
            raise OperatorNeeded(f"Nobody is at the keyboard. The next step is: {call.text}")

    def call_operator(self, call: Call, signal: Signal = None) -> None:
        self.prompt(call, signal)


@dataclass(frozen=True)
class Work(Station):
    """A run measures as it did when it started, whatever the rig file says by now."""

    run: Run
    on_behalf_of: Run | None = None  # the rerun that has this run's sheets measured again
    adaptations: dict[tuple[int, ...], "Screening"] = field(default_factory=dict)  # by readings

    @property
    def _run_in_hand(self) -> int:
        return (self.on_behalf_of or self.run).number

    @property
    def instrument(self) -> str:
        return self.run.settings.instrument

    @property
    def filter(self) -> str:
        return self.run.settings.filter

    @property
    def backing(self) -> str:
        return self.run.settings.backing

    @property
    def log_name(self) -> str:
        return f"run-{self._run_in_hand:03}"

    @property
    def paper(self) -> PaperSection:
        return self.rig.papers[self.run.settings.recipe.paper]

    def record(self, step: Step, sheet: Sheet | None = None, **detail: object) -> None:
        if sheet is None:
            self.journal.add_event(self._run_in_hand, step, None, **detail)
        else:
            self.journal.add_event(self.run.number, step, sheet.number, **detail)

    def warn(self, kind: str, text: str) -> None:
        self.journal.add_warning(self._run_in_hand, kind, text)
        self.watcher.warn(text)

    def warn_once(self, kind: str, text: str) -> None:
        """For a step that is done again if the run is cut off."""
        if not any((w.run, w.text) == (self._run_in_hand, text) for w in self.journal.warnings()):
            self.warn(kind, text)

    def notify(self, text: str) -> None:
        notify(self.rig.operator.command, text, lambda failure: self.warn("notify", failure))

    def summon(self, call: Call) -> None:
        """Let `status` and the owner's command tell that a person is needed."""
        self.record(Step.WAITING, task=call.task, text=call.text)
        self.notify(call.text)

    def call_operator(self, call: Call, signal: Signal = None) -> None:
        """Like `prompt`, for a person who may be elsewhere."""
        self.summon(call)
        if not self.devices.operator.attend(call, signal):
            raise OperatorNeeded(f"{call.text} Then run the same command again.")
        self.record(Step.RESUMED)
