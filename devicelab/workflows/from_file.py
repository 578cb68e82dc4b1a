"""A model of a chart that was printed and measured before the lab knew of it."""

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal, RunRecord, Workflow
from devicelab.lab.folder import Lab
from devicelab.lab.records import IMPORTED, Run
from devicelab.rig.operator import Watcher
from devicelab.rig.sections import Rig
from devicelab.workflows.finishing import finish, verified_model


class FromFileWorkflow(Workflow):
    """The end of a run whose readings `rig.adopting` has recorded."""

    def means(self, lab: Lab, run: Run) -> bool:
        return run.request.workflow == IMPORTED

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        raise DevicelabError("Name the file of a measured chart.")

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> None:
        finish(record, verified_model(record))
