"""The workflows by the names that runs record, so that an import can take any run on."""

from collections.abc import Callable

from devicelab.core.errors import OperatorNeeded
from devicelab.engine.loop import carry_out
from devicelab.engine.workflow import Workflow
from devicelab.lab.events import Waiting
from devicelab.lab.folder import Lab
from devicelab.lab.progress import ending_of
from devicelab.lab.records import IMPORTED, Run
from devicelab.rig.access import Access
from devicelab.rig.operator import Watcher
from devicelab.workflows.characterize.workflow import CharacterizeWorkflow
from devicelab.workflows.check import CheckWorkflow
from devicelab.workflows.first_sheet import FirstSheetWorkflow
from devicelab.workflows.from_file import FromFileWorkflow
from devicelab.workflows.linearize import LinearizeWorkflow
from devicelab.workflows.rerun.workflow import RerunWorkflow

WORKFLOWS: dict[str, Callable[[], Workflow]] = {
    "characterize": CharacterizeWorkflow,
    IMPORTED: FromFileWorkflow,
    "test-sheet": FirstSheetWorkflow,
    "check": CheckWorkflow,
    "linearize": LinearizeWorkflow,
    "rerun-change": RerunWorkflow,
    "rerun-target": RerunWorkflow,
    "rerun-measure": RerunWorkflow,
}


def go_on_with(lab: Lab, run: Run, access: Access, watcher: Watcher) -> Run:
    """Carry on a run whose readings were imported, unless it has ended.

    A workflow that needs more than the journal, as `match` needs its list, is not in `WORKFLOWS`.
    Its run stops, and names the command that resumes it.
    """
    if ending_of(lab.journal, run):
        return run
    if run.request.workflow not in WORKFLOWS:
        text = f"The readings are recorded. {run.advice_to_resume(lab.folder)} goes on with them."
        lab.journal.add_event(run.number, Waiting(text=text))
        raise OperatorNeeded(text)
    return carry_out(lab, WORKFLOWS[run.request.workflow](), access, watcher, run=run)
