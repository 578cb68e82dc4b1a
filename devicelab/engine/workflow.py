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
    """Measure the sheets of a run, this one or an earlier one, whose readings were set aside."""

    run: Run
    may_be_laid: bool
    first: Call | None = None  # what the operator must do before


class Workflow(Protocol):
    """A workflow subclasses this. It must have `means`, `propose` and `next_stage`.

    It holds what the user asked for. All else comes from the journal, so that a run can go on in
    another process.
    """

    @abstractmethod
    def means(self, lab: Lab, run: Run) -> bool:
        """Whether this is the command that started that run."""

    @abstractmethod
    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        """A new run. Whatever would make it a waste of ink is refused here."""

    @abstractmethod
    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> Choice | ReadAgain | None:
        """It is asked once all sheets so far are measured. None: it has recorded the run's end."""

    def find_run(self, lab: Lab, rig: Rig) -> Run | None:
        """The run on record that the command means. With none, a new one is proposed."""
        run = unfinished_run(lab.journal)
        return run if run and self.means(lab, run) else None

    def is_done(self, record: RunRecord) -> bool:
        """Whether the run that was found needs nothing more. If so, it tells the user."""
        if ended := ending_of(record.journal, record.run):
            record.log.say(f"Run {record.run.number} has ended, so nothing is printed.")
        return ended is not None

    def begin(self, record: RunRecord, *, is_new: bool) -> None:
        """It is called each time that the run starts or goes on."""
        return

    def pages_to_flush(self, record: RunRecord) -> Mapping[int, int]:
        """By head, how many pages of ink must flow before the first sheet is printed."""
        return {}

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        """Whether a sheet with these faults of printing is still worth measuring."""
        return False

    def suspects_on(self, record: RunRecord, sheet: Sheet) -> list[str]:
        """The patches whose colour does not fit in, worst first. They are read again."""
        return []


def request_like_the_last(
    lab: Lab, workflow: str, command: Sequence[str], **options: Any
) -> Request:
    """For a run that builds on a model, and so keeps to the lab's seed and any replay."""
    last = lab.journal.runs()[-1].request
    return Request(workflow, workflow, last.seed, command, False, last.replay_sha256, options)
