"""Telling of what happens at a rig: to the journal, the terminal and the owner's command."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from devicelab.lab.events import Event, Waiting
from devicelab.lab.folder import Lab
from devicelab.lab.records import Sheet
from devicelab.rig.operator import Call, Watcher

_COMMAND_PATIENCE_S = 30


@dataclass(frozen=True, slots=True)
class Logbook:
    lab: Lab
    watcher: Watcher
    command: Sequence[str] = ()  # the owner's, which is given each notice as its last argument
    run: int | None = None  # the one in hand, if any

    def say(self, text: str) -> None:
        self.watcher.say(text)

    def warn(self, kind: str, text: str) -> None:
        self.lab.journal.add_warning(self.run, kind, text)
        self.watcher.warn(text)

    def warn_once(self, kind: str, text: str) -> None:
        """Warn unless this run has had the same warning, as when a step is redone after a stop."""
        if not any((w.run, w.text) == (self.run, text) for w in self.lab.journal.warnings()):
            self.warn(kind, text)

    def record(self, event: Event, sheet: Sheet | None = None) -> None:
        """Add an event to the journal.

        A sheet's event goes to the run that printed it, which may be an earlier one.
        """
        if sheet:
            self.lab.journal.add_event(sheet.run, event, sheet.number)
        elif self.run:
            self.lab.journal.add_event(self.run, event)

    def summon(self, call: Call) -> None:
        """Let `status` and the owner's command tell that a run needs a person."""
        if self.run:
            self.record(Waiting(task=call.task, text=call.text))
            self.notify(call.text)

    def notify(self, text: str) -> None:
        """Run the owner's command. Its failure never stops a run."""
        if not self.command:
            return
        quiet, name = subprocess.DEVNULL, f"The operator's command {self.command[0]}"
        words = [*self.command, f"devicelab: {text}"]  # the prefix keeps it from being an option
        try:
            subprocess.run(
                words,
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
                timeout=_COMMAND_PATIENCE_S,
                check=True,
            )
        except subprocess.CalledProcessError as error:
            self.warn("notify", f"{name} ended with status {error.returncode}.")
        except subprocess.TimeoutExpired:
            self.warn("notify", f"{name} took over {_COMMAND_PATIENCE_S} s.")
        except (OSError, ValueError) as error:
            self.warn("notify", f"{name} cannot be run: {error}.")
