"""What each check found. A check is a run, and its result is the detail of its last event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from devicelab.lab.journal import Journal
from devicelab.lab.records import Step
from devicelab.lab.supplies import Changes, supplies_of
from devicelab.lab.versions import Version, versions_of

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


def uncured_check(
    journal: Journal, version: Version, planned: Changes | None = None
) -> CheckResult | None:
    """The last check of a version or of one that it builds on, if what it found may still be so.

    Only a change of that ink or paper cures a cause: one that the version has been adapted to
    since, or a `planned` one.
    """
    forebears = {
        each.number: each
        for each in versions_of(journal)[: version.number]
        if each.runs[-1].number in {run.number for run in version.runs}
    }
    checks = [each for each in checks_of(journal) if each.version in forebears]
    if not checks:
        return None
    check, checked = checks[-1], forebears[checks[-1].version]
    then, since = (supplies_of(journal, each.runs[-1]) for each in (checked, version))
    cured: set[str] = set()
    for changes in filter(None, (then.changes_to(since), planned)):
        for space in (then.space, changes.space):  # an ink may have been renamed
            cured |= {space.labels[head] for head in changes.heads}
        cured |= {PAPER} if changes.paper else set()
    return None if cured.issuperset(check.causes) else check
