"""The adapter of each printer and instrument, by its name in the rig file."""

from pathlib import Path

from devicelab.core.printing import PrintRecipe
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import REPEAT_COPIES
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.printer import SheetPrinter
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.rig.printers.external import ExternalPrinter
from devicelab.rig.printers.rgb_driver import DriverPrinter
from devicelab.rig.reader import SheetReader
from devicelab.rig.readers.external.reader import ExternalReader
from devicelab.rig.readers.handheld.reader import HandheldReader
from devicelab.rig.readers.strips import reader as strips
from devicelab.rig.readers.table.reader import TableReader
from devicelab.rig.sections import Rig

EXTERNAL = "external"

# Any other name is an ESC/P2 printer: one that comes with devicelab, or a description's path.
PRINTERS: dict[str, type[SheetPrinter]] = {"rgb-driver": DriverPrinter, EXTERNAL: ExternalPrinter}

READERS: dict[str, type[SheetReader]] = {
    "spectroscan": TableReader,
    "spectrolino": HandheldReader,
    "mf45": HandheldReader,
    "i1pro": strips.I1ProReader,
    "i1pro3": strips.I1Pro3Reader,
    "colormunki": strips.ColorMunkiReader,
    "dtp41": strips.Dtp41Reader,
    EXTERNAL: ExternalReader,
}


def printer_for(model: str) -> SheetPrinter:
    return PRINTERS.get(model, Escp2Printer)(model)


def printer_of(recipe: PrintRecipe, rig: Rig) -> SheetPrinter:
    return printer_for(printer_model_of(recipe, rig)).in_mode(recipe.mode)


def printer_model_of(recipe: PrintRecipe, rig: Rig) -> str:
    """Return a recipe's printer as a rig file names it.

    An owner's own description is found through the rig file, so that the lab can be moved.
    """
    is_todays = Path(rig.printer.model).stem == recipe.printer
    return rig.printer.model if is_todays else recipe.printer


def sheet_printer_of(settings: RunSettings, rig: Rig) -> SheetPrinter:
    return printer_for(EXTERNAL) if settings.exports_pages else printer_of(settings.recipe, rig)


def reader_of(settings: RunSettings) -> type[SheetReader]:
    return READERS[EXTERNAL if settings.imports_readings else settings.instrument]


def layout_of(settings: RunSettings) -> Layout:
    return reader_of(settings).layout_for(settings)


def room_on_a_sheet(settings: RunSettings) -> int:
    """Return how many patches a sheet holds besides its repeatability patches."""
    return layout_of(settings).capacity - REPEAT_COPIES * (len(settings.space) + 1)
