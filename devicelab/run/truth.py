"""What a simulated lab would really print for given ink values."""

from collections.abc import Callable, Iterator

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.lab.folder import Lab
from devicelab.lab.papers import paper_to_print_on, usual_paper
from devicelab.lab.recipes import settings_of
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from devicelab.run.devices import simulator_of
from devicelab.run.plans import legal_inks
from devicelab.run.plans.patch_lists import tiles_in
from devicelab.run.printing.recipes import halftoning
from drivers.escp2.printers import HEADS
from drivers.halftone.bands import Dots
from targets.render import FULL_INK
from targets.tiles import tile_dots

_TILE_DOTS = 200


def true_colours(
    lab: Lab, query: Measurements, paper: str | None, warn: Callable[[str], None]
) -> Measurements:
    simulator = simulator_of(lab)
    rig = lab.read_rig()
    settings = latest_settings(lab, rig, paper)
    device = query.device_in(settings.space, f"the lab {lab.folder}")
    amounts = settings.space.ink_amounts(device)
    if past := int((~legal_inks(settings).allows(amounts)).sum()):
        warn(f"{past} patches of {query.source} are past the paper's ink limits.")

    def tiles() -> Iterator[Dots]:
        for inks, tile in zip(amounts, tiles_in(query, settings), strict=True):
            if tile:
                yield tile_dots(tile, (0, 0, _TILE_DOTS, _TILE_DOTS), len(HEADS))
                continue
            levels = np.round(inks * FULL_INK).astype(np.uint16)
            dots = halftoning(settings.recipe, rig, _TILE_DOTS, len(inks), seed=0)
            yield dots(np.tile(levels, (_TILE_DOTS, _TILE_DOTS, 1)))

    return Measurements(
        source=query.source,
        ids=query.ids,
        space=settings.space,
        device=device,
        wavelengths_nm=simulator.wavelengths_nm,
        spectra=simulator.true_spectra(tiles(), settings.recipe.paper),
        simulated=True,
    )


def latest_settings(lab: Lab, rig: Rig, paper: str | None) -> Settings:
    """Those of the paper's latest run, so that the truth is that of its model."""
    runs = lab.journal.runs()
    paper = paper or usual_paper(lab, [run.settings.recipe.paper for run in runs])
    for run in reversed(runs):
        if paper == run.settings.recipe.paper:
            return run.settings
    return settings_of(rig, paper_to_print_on(lab, rig, paper), lab.journal)
