"""What happens in a run. The journal has a row for each, and what is next follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from devicelab.lab.entries import Entry
from devicelab.lab.records import PrintFault


class Event(Entry):
    columns = ("run", "at", "sheet")

    run: int = 0
    at: float = 0.0  # Unix seconds, like every time in the journal
    sheet: int | None = None


# The run as a whole


class Resumed(Event, kind="resumed"):
    pass


class GoalSet(Event, kind="goal-set"):
    """The run was given a goal, which opens it again if it had finished."""

    accuracy: float
    max_sheets: int
    max_patches: int | None = None


class Reopened(Event, kind="reopened"):
    """More readings were imported after the run had finished."""


class Noted(Event, kind="noted"):
    text: str | None
    temperature_c: float | None


class Waiting(Event, kind="waiting"):
    text: str
    task: str | None = None


class Stopped(Event, kind="stopped"):
    text: str


class Finished(Event, kind="finished"):
    """The run has finished. A workflow keeps its results in a subclass, such as `Outcome`."""


class Declined(Event, kind="declined"):
    """A rerun has ended, and the old model stays."""

    reason: str
    text: str


class Reported(Event, kind="reported"):
    """The user has been told how a rerun ended."""


class Abandoned(Event, kind="abandoned"):
    text: str


class Outcome(Finished):
    """What a run that gives a model has left, with paths relative to the lab."""

    model: str
    export: str
    report: str
    verification: Mapping[str, Any]
    tables: Sequence[Mapping[str, Any]]  # the plan's own
    runs: Sequence[int] = ()  # those that printed its patches
    behind: Mapping[str, Any] | None = None  # the sheets, and the counts of patches and readings
    apart: bool | None = None  # whether the plan printed in a way of its own; None if not recorded
    profile: str | None = None  # ICC, of an RGB printer
    supersedes: Sequence[int] = ()  # earlier runs, of a rig that has changed undeclared since


# One sheet


class PrintStarted(Event, kind="print-started"):
    """A sheet's job is about to be sent. This is recorded before the first byte goes."""

    job_sha256: str | None
    fills: Sequence[int]
    settings: Mapping[str, Any]  # the run's, so that a damaged journal can do without its row
    job: str | None = None  # from the lab
    nozzle_pattern: Mapping[str, int] | None = None
    driver: Mapping[str, str] | None = None  # the queue and all its options


class JobWritten(Event, kind="job-written"):
    """The job went to a file, for the operator to print."""

    path: str


class PrintQueried(Event, kind="print-queried"):
    """Nobody was there to say whether the sheet came out whole."""


class Printed(Event, kind="printed"):
    evidence: str
    at_latest: float | None = None  # when it was printed, if that was before this was recorded


class Spoiled(Event, kind="spoiled"):
    reason: str


class Located(Event, kind="located"):
    """The sheet is under the instrument. Only a table knows where."""

    centre_mm: Sequence[float] | None = None
    axes: Sequence[Sequence[float]] | None = None
    paper_lab: Sequence[float] | None = None


class Settled(Event, kind="settled"):
    """The ink stopped changing, this many seconds after printing."""

    paper: str
    seconds: float


class Inspected(Event, kind="inspected"):
    faults: Sequence[PrintFault]

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "Inspected":
        return super().of({**stored, "faults": [PrintFault(**each) for each in stored["faults"]]})


class GapsAccepted(Event, kind="gaps-accepted"):
    """The run may go on without those of the sheet's patches that were not imported."""


class Measured(Event, kind="measured"):
    """The sheet has passed its checks. Their figures are CIEDE2000."""

    drift: float | None
    within_sheet: float
    between_sheets: float | None
    limits: Mapping[str, Any] = field(default_factory=dict)
    white_tile: Mapping[str, Any] | None = None


class Remeasuring(Event, kind="remeasuring"):
    """What was measured before is set aside: of one sheet, or of all."""

    is_import: bool = False  # whose readings may be of a new print, which is then inspected
    for_dirt: bool = False  # on the white tile
    by: int | None = None  # the later run that reads a finished sheet again
    readings: Sequence[int] = ()  # those that stood before it did
    flags: Mapping[str, Sequence[str]] = field(default_factory=dict)


EVENTS = {each.kind: each for each in Event.__subclasses__()}
