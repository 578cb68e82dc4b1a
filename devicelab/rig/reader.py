"""The reader seam: all that a run asks of an instrument."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.conditions import iso_condition
from devicelab.core.counting import listed
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.events import Located
from devicelab.lab.journal import Journal
from devicelab.lab.measured import ISO_13655_CONDITIONS
from devicelab.lab.progress import job_sha256_of
from devicelab.lab.records import UNKNOWN, Run, RunSettings, Sheet
from devicelab.lab.versions import runs_behind
from devicelab.rig.drying import wait_until_dry
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.operator import Call, Task
from devicelab.rig.sections import PaperSection
from devicelab.rig.station import Diagnosis, Station
from drivers.instruments.abilities import Filter
from drivers.pages import PAGES, Page


class SheetNotFound(Exception):
    """What lies under the instrument is not a sheet that is waiting to be read."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


class AwaitingImport(OperatorNeeded):
    """The sheets are out with the user, to be measured in another program."""


@dataclass(frozen=True, slots=True)
class Tryout:
    """What an instrument showed before a run was recorded."""

    serial: str | None = None
    warnings: Sequence[tuple[str, str]] = ()  # each a kind and a text


class SheetReader(Protocol):
    """The base of instrument adapters, which must have `layout` and `read`.

    For each sheet the engine calls `lay`, then `read` as often as it needs, then `release`, all
    inside `recovering`. A reader puts each reading in the journal before it takes the next.
    """

    is_attended: ClassVar[bool] = True  # whether a person stays while it reads
    knows_the_sheet: ClassVar[bool] = False  # whether it can tell one sheet from another
    can_go_back: ClassVar[bool] = False  # to a single patch; see `read_again`
    can_settle: ClassVar[bool] = True  # whether a paper's drying time may be left to be found
    seconds_a_patch: ClassVar[float] = 3.0  # an estimate, for planning
    span_nm: ClassVar[tuple[int, int]] = (380, 730)
    usual_backing: ClassVar[str] = "black"

    station: Station

    def __init__(self, station: Station) -> None:
        """Keep the station, and open no device yet."""
        self.station = station

    @classmethod
    @abstractmethod
    def layout(cls, page: Page) -> Layout:
        """Return how patches must lie on a page for this instrument."""

    @classmethod
    def layout_for(cls, settings: RunSettings) -> Layout:
        """Return a run's layout, for a reader whose layout depends on more than the page."""
        return cls.layout(PAGES[settings.page])

    @classmethod
    def filters(cls) -> Sequence[str]:
        """Return the filters that the rig file may name, the usual one first."""
        return [each.value for each in Filter if each is not Filter.D50]

    @classmethod
    def filter_for(cls, condition: str | None) -> str:
        """Return the filter that gives a file's condition, or else the usual one."""
        wanted = iso_condition(condition)
        fitting = (name for name in cls.filters() if ISO_13655_CONDITIONS.get(name, "") == wanted)
        return next(fitting, cls.filters()[0])

    @classmethod
    def judges_bleed(cls, model: str) -> bool:
        """Return whether the aperture takes in a probe's whole window, and is aimed that well."""
        return False

    @abstractmethod
    def read(self, sheet: Sheet, patches: Collection[str], title: str) -> None:
        """Read those of the named patches that the journal lacks. `title` is for a progress bar."""

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        """Get one of the waiting sheets under the instrument, dry, and say which it is.

        `may_be_laid` says that one may still lie there from before an interruption.
        """
        sheet, station = sheets[0], self.station
        wait_until_dry(station, run, sheet)
        text = f"Lay {sheet.title} on a {station.rig.instrument.backing} backing, to measure it."
        station.call_operator(Call(Task.LAY_SHEET, text, job_sha256_of(station.journal, sheet)))
        station.log.record(Located(), sheet)
        return sheet

    def release(self, sheet: Sheet) -> Mapping[str, Any] | None:
        """Make any last check of the readings, and return the white tile's data, if known."""
        return None

    def recovering(self, run: Run, sheet: Sheet) -> AbstractContextManager[None]:
        """Swallow a setback once it is seen to. The engine then starts again from the journal."""
        return nullcontext()

    def close(self) -> None:
        """Park the instrument and close its line."""
        return

    def try_out(self) -> Tryout:
        """Before a run starts, raise an error if the instrument is absent or the wrong one."""
        return Tryout()

    def examine(self) -> Iterator[Diagnosis]:
        """Yield what `doctor` says of the instrument."""
        yield Diagnosis("instrument", "It has no status to give.")

    def cure_for_a_bad_print(self, sheet: Sheet) -> str:
        return f"run the same command with {option('reprint', sheet.number)}"

    # The rest is only asked of a reader that can go back.

    def read_around(self, sheet: Sheet, patches: Collection[str], spots: int) -> None:
        """Read so many spots of each patch in all, if the instrument can aim that finely."""
        return

    def read_again(self, sheet: Sheet, patches: Collection[str]) -> list[str]:
        """Read these patches at other spots, and return those of which a reading was outvoted."""
        return []

    def check_setup(self, sheet: Sheet) -> None:
        """Calibrate, and see that the sheet lies where it did."""
        return

    def check_drift(self, sheet: Sheet) -> float | None:
        """Return how far colours moved while the sheet was read, in CIEDE2000.

        The reader first mends what it can.
        """
        return None

    def probe(self, sheet: Sheet) -> Callable[[tuple[float, float]], Floats] | None:
        """Return a function from a place on the sheet, in millimetres, to its spectrum.

        Return None if the instrument cannot aim at any place that it is given.
        """
        return None


def check_same_instrument(journal: Journal, run: Run, serial: str) -> None:
    """Stop the run if another instrument took any of the readings behind its model.

    Two instruments never quite agree, so all readings behind a model come from one.
    """
    for each in reversed(runs_behind(journal, run)):
        if serial != UNKNOWN and (
            others := journal.serials_behind(each.number) - {serial, UNKNOWN}
        ):
            whose, cure = (
                "this run's readings",
                f"add {option('remeasure')} to measure all with this one",
            )
            if each.number != run.number:
                whose = "the readings behind the model"
                cure = f"make a model for this one: `characterize` with another {option('seed')}"
            raise OperatorNeeded(
                f"The instrument has the serial number {serial}, but {whose} are from "
                f"{min(others)}, and two instruments never quite agree. Connect that one, "
                f"or {cure}."
            )


def reprint_text(sheet: Sheet) -> str:
    """Return the cure for a sheet that cannot be measured."""
    return (
        f"If {sheet.title} is blank, cut short or lost, run the same command with "
        f"{option('reprint', sheet.number)}."
    )


def printing_text(lab_folder: Path, pages: Sequence[str], paper: PaperSection) -> str:
    """Return how the user must print these pages, which are paths from the lab."""
    files = listed([str(lab_folder / page) for page in pages])
    options = ", ".join(f"{key} {value}" for key, value in paper.options.items())
    return (
        f"Print {files}, or the PDF of the same name, centred and at full size, with no colour "
        f"management{f' and with {options}' * bool(options)}. Let it dry for "
        f"{paper.drying_minutes:g} minutes."
    )
