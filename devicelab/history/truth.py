"""What a simulated lab would really print for given ink values."""

from collections.abc import Callable, Iterator

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.core.printing import PrintRecipe
from devicelab.history.papers import paper_named, paper_to_print_on, usual_paper
from devicelab.lab.folder import Lab
from devicelab.lab.records import RunSettings
from devicelab.plans.patch_lists import tiles_in
from devicelab.plans.plan import legal_inks
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.rig.recipes import settings_of
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.rig.simulated import simulated_printing, simulator_of
from drivers.halftone.bands import Dots
from targets.render import FULL_INK
from targets.tiles import tile_dots

_TILE_MM = 7.056  # 200 dots at 720 dpi


def true_colours(
    lab: Lab, query: Measurements, paper: str | None, warn: Callable[[str], None]
) -> Measurements:
    simulator = simulator_of(lab)
    rig = rig_of(lab)
    settings = latest_settings(lab, rig, paper)
    device = query.device_in(settings.space, f"the lab {lab.folder}")
    amounts = settings.space.ink_amounts(device)
    if past := int((~legal_inks(settings).allows(amounts)).sum()):
        warn(f"{past} patches of {query.source} are past the paper's ink limits.")

    def tiles(printer: Escp2Printer, recipe: PrintRecipe) -> Iterator[Dots]:
        mode = printer.mode
        rows, columns = (round(_TILE_MM / 25.4 * dpi) for dpi in (mode.dpi, mode.across_dpi))
        for inks, tile in zip(amounts, tiles_in(query, settings), strict=True):
            if tile:
                yield tile_dots(tile, (0, 0, columns, rows), len(mode.channels))
                continue
            levels = np.round(inks * FULL_INK).astype(np.uint16)
            dots = printer.halftoning(recipe, columns, len(inks), seed=0)
            yield dots(np.tile(levels, (rows, columns, 1)))

    name = settings.recipe.paper
    if simulator.has_driver:
        options = rig.papers[paper_named(lab.folder, rig, name)].options
        spectra = simulator.true_rgb_spectra(device, name, options)
    else:
        printer, recipe = simulated_printing(next(iter(lab.journal.runs()), None), settings, rig)
        spectra = simulator.true_spectra(
            tiles(printer, recipe), name, printer.mode.name, recipe.black
        )
    return Measurements(
        source=query.source,
        ids=query.ids,
        space=settings.space,
        device=device,
        wavelengths_nm=simulator.wavelengths_nm,
        spectra=spectra,
        simulated=True,
    )


def latest_settings(lab: Lab, rig: Rig, paper: str | None) -> RunSettings:
    """Return the settings of the paper's latest run, so that the truth is that of its model.

    A paper with no run gets those of the rig file.
    """
    runs = lab.journal.runs()
    paper = paper or usual_paper(lab, [run.paper for run in runs])
    for run in reversed(runs):
        if paper == run.paper:
            return run.settings
    return settings_of(rig, paper_to_print_on(lab, rig, paper), lab.journal)
