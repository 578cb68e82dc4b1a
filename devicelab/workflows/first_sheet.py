"""The test sheet of a new rig: a bar of each ink, and what reading it has shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.advice import arguments
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal, RunRecord, Workflow
from devicelab.history.papers import paper_to_print_on
from devicelab.lab.events import Finished, Located
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import faults_found
from devicelab.lab.records import LAB, PrintFault, Request, Role, Run
from devicelab.plans.standard import choose_test_sheet
from devicelab.rig.operator import Watcher
from devicelab.rig.recipes import settings_of
from devicelab.rig.sections import Rig
from devicelab.rig.station import Diagnosis

_NAME = "test-sheet"


@dataclass(frozen=True)
class FirstSheetWorkflow(Workflow):
    paper: str | None = None

    def means(self, lab: Lab, run: Run) -> bool:
        return run.request.workflow == _NAME and self.paper in (None, run.paper)

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        if any(run.request.replay_sha256 for run in lab.journal.runs()):
            raise DevicelabError(
                f"{lab.folder} replays a file, which has no colours for a test sheet."
            )
        settings = settings_of(rig, paper_to_print_on(lab, rig, self.paper), lab.journal)
        request = Request(
            _NAME, _NAME, lab.journal.own_seed, arguments("doctor", LAB, test_sheet=True)
        )
        return Proposal(
            request, settings, lambda rng: choose_test_sheet(settings), follows_rig_file=True
        )

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        return True  # they are what it looks for

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> None:
        record.log.record(Finished())


def diagnoses_of(lab: Lab, run: Run) -> Iterator[Diagnosis]:
    journal = lab.journal
    located = journal.last_event(run.number, Located)
    if located and located.axes:
        across, down = np.linalg.norm(located.axes, axis=1)
        text = f"Found on the table, at {across:.1%} of its size across and {down:.1%} down."
        yield Diagnosis("sheet", text)
    else:
        yield Diagnosis("sheet", "Check with a ruler that both of its rulers are 100 mm long.")

    channels = run.settings.mode.channels
    solids = [each for each in measured_in(journal, run) if each.patch.role is Role.FIT]
    for head, ink in enumerate(run.settings.space.names or ()):
        if labs := [each.lab for each in solids if each.patch.device[head]]:
            colour = "L* {:.0f}, a* {:.0f}, b* {:.0f}".format(*np.median(labs, axis=0))
            yield Diagnosis(
                "ink",
                f"Head {head + 1} ({channels[head]}) holds {ink}, which reads {colour}.",
            )

    faults = faults_found(journal, run)
    yield from (Diagnosis(fault.kind, fault.text, True) for fault in faults)
    if not faults:
        yield Diagnosis("print", "Each ink prints, and is the colour of its name.")
