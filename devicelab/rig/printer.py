"""The printer seam: all that a run asks of a printer."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from devicelab.core.printing import PrintRecipe
from devicelab.lab.records import RunSettings
from devicelab.rig.station import Diagnosis, Station
from drivers.halftone.bands import Values
from drivers.modes import InkAmounts, Mode
from drivers.pages import Page, PrintArea
from targets.nozzles import NozzlePattern
from targets.render import Artwork


@dataclass(frozen=True, slots=True)
class Raster:
    """Ink values for one page."""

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
    def amounts(self) -> Mapping[str, InkAmounts]:
        """Return the ink that each kind of paper usually takes."""
        return dict.fromkeys(("plain", "matte", "photo", "film"), InkAmounts(solid=1.0, total=2.5))

    def print_area(self, page: Page) -> PrintArea:
        dpi = self.mode.dpi
        (width, length), margin = page.size_dots(dpi), dpi // 8
        return PrintArea(page, dpi, range(margin, width - margin), range(margin, length - margin))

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

    def try_out(self, station: Station) -> None:
        """Before a run starts, raise an error if the printer cannot be reached."""
        return

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        """Yield what `doctor` says of the printer."""
        yield Diagnosis("printer", "It has no status to give.")
