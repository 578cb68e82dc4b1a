"""A list of CMYK values to light inks, with both methods' figures."""

from collections.abc import Callable
from typing import Any

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements, number_texts
from devicelab.separation.light_inks.comparison import errors_of, lightness_rises
from devicelab.separation.light_inks.conversion import LightInks
from devicelab.separation.light_inks.paths import PROCESS_INKS
from devicelab.separation.separator import Separator

CMYK = DeviceSpace(tuple(f"CMYK_{ink}" for ink in PROCESS_INKS), PROCESS_INKS)

_VISIBLE_RISE = 0.2  # of L*
_FILE_STEPS = 10_000  # hundredths of a percent, which every format holds


def separate_list(
    separator: Separator,
    query: Measurements,
    method: str,
    warn: Callable[[str], None],
    *,
    keep_black: bool,
) -> tuple[Measurements, dict[str, Any]]:
    """Separate the query's rows by `method`, and add the figures of `light-inks --json`."""
    model, inks = separator.model, LightInks(separator, keep_black=keep_black)
    cmyk = query.device_in(CMYK, "the input of light-inks")
    plain = inks.plain(cmyk)
    if past := int((cmyk.sum(axis=1) > plain.sum(axis=1) + 1e-6).sum()):
        warn(
            f"In {past} of its patches, {query.source} is past the ink limits. Those get the "
            "colour of the same mixture within the limits."
        )
    wanted = model.predict(plain).lab
    methods = {"search": inks.by_search, "curves": inks.by_curves}
    devices = {
        name: separator.limits.rounded(convert(cmyk), _FILE_STEPS) / _FILE_STEPS
        for name, convert in methods.items()
    }
    labs = {name: model.predict(device).lab for name, device in devices.items()}

    def figures_of(name: str) -> dict[str, float]:
        def lab_of(ramps: Floats) -> Floats:
            return separator.predict_lab(methods[name](ramps))

        rise = max(lightness_rises(lab_of).values())
        return errors_of(wanted, labs[name]) | {"lightness_rise": rise}

    figures = {name: figures_of(name) for name in methods}
    if (rise := figures[method]["lightness_rise"]) > _VISIBLE_RISE:
        cure = "Use the search" if method == "curves" else f"Try a lower {option('ink_limit')}"
        warn(f"By the {method}, a ramp turns lighter again in its shadows, by {rise:.1f}. {cure}.")
    columns = query.name_column()
    separated = Measurements(
        source=query.source,
        ids=query.ids,
        space=model.space,
        device=devices[method],
        stated_lab=labs[method],
        conditions=model.conditions,
        columns=columns | {"DE": number_texts(delta_e(wanted, labs[method]), 3)},
        simulated=model.simulated,
    )
    return separated, {
        "patches": len(query),
        "method": method,
        "simulated": model.simulated,
        "methods": figures,
    }
