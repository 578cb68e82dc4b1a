"""The Yule-Nielsen model without cells: Taplin's from its own patches, or else by regression."""

from dataclasses import replace

from devicelab.core.arrays import Floats
from devicelab.models.published import neugebauer
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.cellular import Cellular, calibrate
from devicelab.models.published.grid import Grid
from devicelab.models.published.neugebauer import YuleNielsen
from devicelab.models.published.options import Options
from devicelab.models.published.synthesis import grid_spectra


def build(data: Calibration, options: Options) -> Built:
    grid = Grid.of_solids(data.solids)
    has_own = data.has_ramps and bool((data.rows_of(grid.patches()) >= 0).all())
    n = options.n if isinstance(options.n, float) else None
    regression_suits = options.n != "any" and (n is None or n >= 1)
    if not has_own and regression_suits and not options.nominal and options.synthesis is None:
        data.check_scattered()
        model, held_out = neugebauer.train(data.training, data.start, n)
        counts = {"measured": 0, "synthesized": grid.size}
        return Built(model, {"n": model.n, "ramps": "estimated", "primaries": counts}, held_out)

    roots, coverage = calibrate(data, options)
    if options.synthesis is None:
        spectra = data.spectra(grid.patches(), floored=roots.n < 0)
        real = data.measured(grid.patches())[1]
        counts = {"measured": int(real.sum()), "synthesized": int((~real).sum())}
    else:
        spectra, counts = grid_spectra(data, grid, options, roots)
    return Built(
        Cellular(roots, coverage, grid, roots.into(spectra)),
        {"n": roots.n, **data.ramp_origin(options), "primaries": counts},
        own=grid.holds(data.ink) | data.on_ramps,
    )


def build_neugebauer(data: Calibration, options: Options) -> Built:
    return build(data, replace(options, n=1.0))


def from_arrays(**arrays: Floats) -> YuleNielsen | Cellular:
    if "curves" in arrays:
        return YuleNielsen.from_arrays(**arrays)
    return Cellular.from_arrays(**arrays)
