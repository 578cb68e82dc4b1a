"""Running a plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import index
from typing import Any

from devicelab.core.errors import DevicelabError
from devicelab.engine.loop import carry_out
from devicelab.history.exports import current_measurements
from devicelab.history.status import status_of
from devicelab.library.measurements import FilePath, Measurements, path_of
from devicelab.library.messages import (
    CallbackOperator,
    LoggingWatcher,
    naming_its_keywords,
    public_errors,
    warn,
)
from devicelab.library.model import Model, load_model
from devicelab.rig.access import Access
from devicelab.workflows.characterize.new_labs import lab_for
from devicelab.workflows.characterize.proposing import PlanOptions
from devicelab.workflows.characterize.workflow import CharacterizeWorkflow


@dataclass(frozen=True, slots=True, eq=False)
class Characterization:
    """What a finished run leaves."""

    model: Model
    measurements: Measurements  # one row a patch, as the command `export` writes them
    status: Mapping[str, Any]  # the JSON keys of the command `status`


@naming_its_keywords
def characterize(
    lab: FilePath,
    plan: FilePath | None = None,
    *,
    paper: str | None = None,
    seed: int | None = None,
    simulate: bool = False,
    printer_at: str | None = None,
    instrument_at: str | None = None,
    operator: Callable[[str], bool] | None = None,
) -> Characterization:
    """Print, measure, check, fit and verify a plan, given by its name or its file.

    The same call resumes a run that stopped, and prints nothing once the run is finished.
    `simulate` makes a simulated lab if there is none.

    `operator` is given the text of each task or question for a person, and returns True for done
    or yes. Without one, or if a task is not done, the run stops with `OperatorNeeded`.
    """
    if seed is not None and (seed := index(seed)) < 0:
        raise DevicelabError(f"`seed` is {seed}. Give a whole number from 0.")
    options = PlanOptions(None if plan is None else str(path_of(plan)), paper, seed).with_plan_file(
        warn
    )
    access = Access(CallbackOperator(operator), printer_at, instrument_at)
    with public_errors(), lab_for(path_of(lab), options, access, simulate=simulate) as opened:
        with opened.owned():
            run = carry_out(opened, CharacterizeWorkflow(options), access, LoggingWatcher())
        status = status_of(opened, run)
        measurements = Measurements._of(current_measurements(opened, paper=run.paper))
    return Characterization(load_model(opened.folder / status["model"]), measurements, status)
