"""The workflow seam: all that the engine asks of a kind of run."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.progress import ending_of, unfinished_run
from devicelab.lab.records import PrintFault, Request, Run, RunSettings, Sheet
from devicelab.plans.plan import Choice
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import Call, Watcher
from devicelab.rig.replay import ReplayFile
from devicelab.rig.sections import Rig


@dataclass(frozen=True, slots=True)
class RunRecord:
    """A run as its workflow sees it: the journal and the settings, and no device."""

    run: Run
    rig: Rig
    log: Logbook

    @property
    def lab(self) -> Lab:
        return self.log.lab

    @property
    def journal(self) -> Journal:
        return self.log.lab.journal


@dataclass(frozen=True, slots=True)
class Proposal:
    """A run that is not recorded yet."""

    request: Request
    settings: RunSettings
    first_stage: Callable[[np.random.Generator], Choice]
    follows_rig_file: bool = False  # and no earlier run's settings, so a simulated rig does too
    replay: ReplayFile | None = None


@dataclass(frozen=True, slots=True)
class ReadAgain:
    """A request to measure sheets whose readings were set aside, of this run or an earlier one."""

    run: Run
    may_be_laid: bool
    first: Call | None = None  # what the operator must do before


class Workflow(Protocol):
    """A kind of run.

    A subclass must have `means`, `propose` and `next_stage`. It holds what the user asked for. All
    else comes from the journal, so that a run can go on in another process.
    """

    @abstractmethod
    def means(self, lab: Lab, run: Run) -> bool:
        """Return whether this is the command that started that run."""

    @abstractmethod
    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        """Propose a new run, or refuse one that would be a waste of ink."""

    @abstractmethod
    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> Choice | ReadAgain | None:
        """Return what to print or read next, or None after recording the run's end.

        The engine calls this once all sheets so far are measured.
        """

    def find_run(self, lab: Lab, rig: Rig) -> Run | None:
        """Return the run on record that the command means, or None to have a new one proposed."""
        run = unfinished_run(lab.journal)
        return run if run and self.means(lab, run) else None

    def is_done(self, record: RunRecord) -> bool:
        """Return whether the run that was found needs nothing more, and if so tell the user."""
        if ended := ending_of(record.journal, record.run):
            record.log.say(f"Run {record.run.number} has ended, so nothing is printed.")
        return ended is not None

    def begin(self, record: RunRecord, *, is_new: bool) -> None:
        """Do whatever the workflow needs each time that the run starts or goes on."""
        return

    def pages_to_flush(self, record: RunRecord) -> Mapping[int, int]:
        """Return, by head, how many pages of ink must flow before the first sheet is printed."""
        return {}

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        """Return whether a sheet with these faults of printing is still worth measuring."""
        return False

    def suspects_on(self, record: RunRecord, sheet: Sheet) -> list[str]:
        """Return the patches whose colour does not fit in, worst first, to be read again."""
        return []


def request_like_the_last(
    lab: Lab, workflow: str, command: Sequence[str], **options: Any
) -> Request:
    """Return the request of a run that builds on a model, with the last run's seed and replay."""
    last = lab.journal.runs()[-1].request
    return Request(workflow, workflow, last.seed, command, False, last.replay_sha256, options)
