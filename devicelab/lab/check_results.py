"""What each check found. A check is a run, and its result is the detail of its last event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from devicelab.lab.journal import Journal
from devicelab.lab.records import Step

CHECK_PLAN = "check"
PAPER = "paper"
INSTRUMENT = "instrument"


@dataclass(frozen=True, slots=True)
class CheckResult:
    """Colour differences are CIEDE2000, and each figure is against the sheets behind the model."""

    run: int
    at: float
    paper: str
    version: int  # of the model
    linearized: bool  # whether the strip was printed through curves
    passed: bool
    cause: str | None  # the likeliest: an ink's name, PAPER or INSTRUMENT
    causes: Sequence[str]
    text: str
    cure: str | None  # a command
    inks: Mapping[str, Mapping[str, float]]  # strength_percent, colour, solid and difference
    dot_gain_percent: float
    paper_colour: float
    paper_tint_percent: float
    patches: int
    mean: float
    max: float
    tolerances: Mapping[str, float]


def checks_of(journal: Journal, paper: str | None = None) -> list[CheckResult]:
    """Oldest first."""
    return [
        CheckResult(run.number, event.at, run.settings.recipe.paper, **event.detail)
        for run in journal.runs()
        if run.request.plan == CHECK_PLAN and paper in (None, run.settings.recipe.paper)
        for event in journal.events(run.number, Step.FINISHED)
    ]
