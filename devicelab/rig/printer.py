"""The printer seam: all that a run asks of a printer."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Protocol

from devicelab.core.printing import PrintRecipe
from devicelab.lab.records import RunSettings
from devicelab.rig.sections import PaperSection
from devicelab.rig.station import Diagnosis, Station
from drivers.halftone.bands import Values
from drivers.modes import InkAmounts, Mode
from drivers.pages import Page, PrintArea
from drivers.transports.driver_queue import Queue
from targets.nozzles import NozzlePattern
from targets.render import Artwork


@dataclass(frozen=True, slots=True)
class Raster:
    """Ink amounts for one page. In RGB too, 0 is bare paper."""

    bands: Iterable[Values]  # rows by columns by inks, in 16 bits, from the top down
    size_dots: tuple[int, int]  # rows and columns
    dpi: int
    page: Page
    corner_dots: tuple[int, int] | None = None  # its left and top on the paper, if that matters
    artwork: Artwork | None = None  # for a printer that can add a sheet's tiles and nozzle pattern


class SheetPrinter(Protocol):
    """The base of printer adapters, which must have `mode`, `job_suffix`, `render` and `send`."""

    name: str  # as runs and models record it
    mode: Mode
    job_suffix: str
    other_suffixes: ClassVar[tuple[str, ...]] = ()  # in which `render` also writes each sheet
    takes_inks: ClassVar[bool] = True
    takes_rgb: ClassVar[bool] = False

    def __init__(self, model: str) -> None:
        """Take `model` as the rig file gives it, and open no device yet."""
        self.name = model

    @abstractmethod
    def render(self, raster: Raster, settings: RunSettings, job: Path) -> None:
        """Write the job whole, so that a fault in making it costs no sheet."""

    @abstractmethod
    def send(
        self, station: Station, job: Path, title: str, on_start: Callable[[], None]
    ) -> Path | None:
        """Print the job; or return the file that the user must print.

        Call `on_start` once the printer is ready, and before the first byte.
        """

    @property
    def modes(self) -> tuple[str, ...]:
        """Return the names of the modes that a paper may choose, the coarsest first."""
        return ()

    def in_mode(self, name: str | None) -> "SheetPrinter":
        """Return this printer in one of its `modes`, or in its first for None."""
        return self

    def usual_mode(self, paper_kind: str) -> str | None:
        return None

    @property
    def usual_halftone(self) -> str:
        return "floyd"

    @property
    def has_one_dot_size(self) -> bool:
        return False

    @property
    def usual_inks(self) -> tuple[str, ...] | None:
        """Return the inks that a new rig gets, if the printer's own are the likely ones."""
        return None

    @property
    def has_two_blacks(self) -> bool:
        """Return whether a paper chooses between photo and matte black."""
        return False

    @property
    def amounts(self) -> Mapping[str, InkAmounts]:
        """Return the ink that each kind of paper usually takes."""
        return dict.fromkeys(("plain", "matte", "photo", "film"), InkAmounts(solid=1.0, total=2.5))

    def print_area(self, page: Page, station: Station | None = None) -> PrintArea:
        """Return what it reaches of the page. Given the station, it may ask the device."""
        dpi = self.mode.dpi
        (width, length), margin = page.size_dots(dpi), dpi // 8
        return PrintArea(page, dpi, range(margin, width - margin), range(margin, length - margin))

    def check_fits(self, station: Station, raster: Raster) -> None:
        """Raise an error if the device would cut a sheet off, where `render` cannot know that."""
        return

    def driver_settings(
        self, paper: PaperSection, open_queue: Callable[[], Queue]
    ) -> Mapping[str, str] | None:
        """Return all that decides the colours besides the recipe, as it is now, if anything."""
        return None

    def with_dots(self, recipe: PrintRecipe, inks: int) -> PrintRecipe:
        """Add to a recipe whatever else decides where this printer's dots fall."""
        return recipe

    def describe_job(self, job: Path, settings: RunSettings) -> None:
        """Keep beside a job that the user takes away what its bytes cannot tell."""
        return

    @property
    def nozzle_pattern(self) -> NozzlePattern | None:
        """Return the pattern that `render` adds to an artwork, or None if it cannot choose dots."""
        return None

    def corrected_offsets(self, too_low_mm: Mapping[int, float]) -> list[int]:
        """Return its description's `offsets`, with these heads moved to where the others land."""
        return []

    def try_out(self, station: Station) -> None:
        """Before a run starts, raise an error if the printer cannot be reached."""
        return

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        """Yield what `doctor` says of the printer."""
        yield Diagnosis("printer", "It has no status to give.")
