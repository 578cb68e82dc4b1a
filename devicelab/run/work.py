"""A run in hand, with all that its stages share."""

from collections.abc import Callable
from dataclasses import dataclass

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.records import Run, Sheet, Step
from devicelab.lab.rig import PaperSection, Rig
from devicelab.run.devices import Devices
from devicelab.run.people import Call, Watcher


@dataclass(frozen=True, slots=True)
class Work:
    lab: Lab
    run: Run
    rig: Rig
    devices: Devices
    watcher: Watcher

    @property
    def journal(self) -> Journal:
        return self.lab.journal

    @property
    def paper(self) -> PaperSection:
        return self.rig.papers[self.run.settings.recipe.paper]

    def record(self, step: Step, sheet: Sheet | None = None, **detail: object) -> None:
        self.journal.add_event(self.run.number, step, sheet.number if sheet else None, **detail)

    def warn(self, kind: str, text: str) -> None:
        self.journal.add_warning(self.run.number, kind, text)
        self.watcher.warn(text)

    def call_operator(self, call: Call, table_says_done: Callable[[], bool] = bool) -> None:
        """Return when the task is done, or stop the run if nobody is there."""
        self.record(Step.WAITING, task=call.task, text=call.text)
        if not self.devices.operator.attend(call, table_says_done):
            raise OperatorNeeded(f"{call.text} Then run the same command again.")
        self.record(Step.RESUMED)
