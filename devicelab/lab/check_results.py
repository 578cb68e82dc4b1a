"""What each check found. A check is a run, and its result is its last event."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from devicelab.core.advice import command
from devicelab.lab.events import Finished
from devicelab.lab.journal import Journal

CHECK = "check"  # the workflow
PAPER = "paper"
INSTRUMENT = "instrument"
INK = "ink"  # where a check cannot tell which
DRIVER = "driver"  # its recorded settings have changed, and colours with them


class CheckResult(Finished):
    """What a check found against the sheets behind the model, with differences in CIEDE2000."""

    paper: str = ""
    version: int  # of the model
    linearized: bool  # whether the strip was printed through curves
    passed: bool
    cause: str | None  # the likeliest: an ink's name, INK, PAPER, INSTRUMENT or DRIVER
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
    confirmed: Sequence[str] = ()  # the new inks that it showed to have wholly arrived
    # In place of `inks`, where they cannot be printed alone: each group's difference and shift.
    colours: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    moved: Sequence[str] = ()  # the groups that are past the limit, furthest first

    @property
    def calls_for_doctor(self) -> bool:
        return shlex.split(self.cure or "")[1:2] == ["doctor"]

    def cure_in(self, folder: Path) -> str | None:
        """Return the cure for the lab where it is now, which may not be where it was checked."""
        if self.cure is None:
            return None
        _program, verb, _folder, *options = shlex.split(self.cure)
        return command(verb, folder, *options)


def checks_of(journal: Journal, paper: str | None = None) -> list[CheckResult]:
    """Return the results of the lab's checks, or of those on one paper, oldest first."""
    return [
        replace(result, paper=run.paper)
        for run in journal.runs()
        if run.request.workflow == CHECK and paper in (None, run.paper)
        for result in journal.events(run.number, CheckResult)
    ]
