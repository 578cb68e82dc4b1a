"""A rerun as the engine carries it out. Its end may be that it declines to make a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from devicelab.analysis.print_faults import SWAPPED_INKS
from devicelab.analysis.suspects import disagreeing
from devicelab.engine.workflow import Proposal, ReadAgain, RunRecord, Workflow
from devicelab.history.modelling import Screening, model_of_runs
from devicelab.lab.events import Declined, Finished
from devicelab.lab.facts import DriftSeen, Provisional
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_in, measured_on
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import AfterChange, MeasureAgain, PrintFault, Run, Sheet, TargetAgain
from devicelab.lab.versions import runs_behind
from devicelab.rig.operator import Operator, Watcher
from devicelab.rig.sections import Rig
from devicelab.workflows.rerun.after_change import conclude_change
from devicelab.workflows.rerun.measure_again import conclude_measuring
from devicelab.workflows.rerun.options import RerunOptions
from devicelab.workflows.rerun.proposing import propose_rerun
from devicelab.workflows.rerun.refitting import old_model
from devicelab.workflows.rerun.target_again import conclude_target
from devicelab.workflows.screening import suspects_by_a_fit

_UNTOLD_FOR_S = 24 * 3600.0


@dataclass(frozen=True)
class RerunWorkflow(Workflow):
    options: RerunOptions = field(default_factory=RerunOptions)
    operator: Operator | None = None  # who confirms a change that may be a slip
    _adapted: dict[tuple[int, ...], Screening] = field(default_factory=dict)  # by their readings

    def means(self, lab: Lab, run: Run) -> bool:
        return self.options.means(lab, run)

    def find_run(self, lab: Lab, rig: Rig) -> Run | None:
        run = unfinished_run(lab.journal) or _untold_run(lab.journal)
        return run if run and self.means(lab, run) else None

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        return propose_rerun(lab, self.options, self.operator, watcher)

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        """Return whether the only faults are that the changed inks do not look like their names.

        The rerun judges for itself how far those inks have moved.
        """
        rerun = record.run.rerun
        changed = set(rerun.inks if isinstance(rerun, AfterChange) else ())
        return all(fault.kind == SWAPPED_INKS and changed >= set(fault.inks) for fault in faults)

    def suspects_on(self, record: RunRecord, sheet: Sheet) -> list[str]:
        """Return the patches that disagree with the model, worst first.

        Unless the run fits afresh, that is the old model, adapted to any change: so few patches
        cannot judge each other.
        """
        if record.run.fits_afresh:
            return suspects_by_a_fit(record, sheet)
        own = [each for each in measured_on(record.journal, sheet).values() if each.patch.is_plain]
        if isinstance(record.run.rerun, AfterChange):
            errors = self._adapted_model(record).suspects
        else:
            errors = disagreeing(old_model(record), own)
        names = [each.patch.name for each in own if each.patch.name in errors]
        return sorted(names, key=lambda name: -errors[name])

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> ReadAgain | None:
        match record.run.rerun:
            case MeasureAgain() as rerun:
                return conclude_measuring(record, rerun)
            case TargetAgain():
                return conclude_target(record)
        return conclude_change(record, partial(self._adapted_model, record))

    def _adapted_model(self, record: RunRecord) -> Screening:
        """Return the old model adapted to the run's readings, from a cache if possible.

        Adapting takes seconds, and the sheet's last screening has mostly done it already.
        """
        measured = measured_in(record.journal, record.run)
        readings = tuple(reading.number for each in measured for reading in each.readings)
        if readings not in self._adapted:
            runs = runs_behind(record.journal, record.run)
            self._adapted[readings] = model_of_runs(record.lab, runs, old_model(record))
        return self._adapted[readings]


def _untold_run(journal: Journal) -> Run | None:
    """Return the latest run if it was cut off between its end and its last words to the user.

    Its command, given again, must not print anew.
    """
    for run in journal.runs()[-1:]:
        for last in journal.all_events(run.number)[-1:]:
            others = [f for f in journal.all_facts() if not isinstance(f, Provisional | DriftSeen)]
            nothing_since = all(fact.after_run < run.number for fact in others)
            recent = journal.clock.now() - last.at < _UNTOLD_FOR_S
            if isinstance(last, Finished | Declined) and nothing_since and recent:
                return run
    return None
