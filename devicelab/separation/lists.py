"""A list of colours to a list of ink values, in the same order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements, number_texts
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.models.model import Model
from devicelab.separation.limits import Limits, is_juxtaposed
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings

_MOST_EXACT_COLOURS = 5000  # a few seconds of the default model
_FILE_STEPS = 1_000_000  # four decimals of a percentage


def check_colours(colours: Measurements) -> None:
    if not len(colours):
        raise DevicelabError(f"{colours.source} has no colours to separate. Add some rows.")
    if not colours.has_colour:
        raise DevicelabError(
            f"{colours.source} has no colours to separate. Use a file with spectra, Lab or XYZ; "
            "`predict` gives those of ink values."
        )


def separator_for(
    model: Model, colours: Measurements, settings: SeparationSettings, warn: Callable[[str], None]
) -> Separator:
    """Return a separator that suits this list. The model itself judges a short list."""
    check_colours(colours)
    separator = Separator(model, settings, exact=len(colours) <= _MOST_EXACT_COLOURS or None)
    for doubt in separator.doubts(spectra=colours.spectra is not None):
        warn(doubt)
    return separator


def separate_list(
    separator: Separator, colours: Measurements
) -> tuple[Measurements, dict[str, Any]]:
    """The ink values with the colours that they print, and the figures under their JSON keys."""
    model, limits = separator.model, separator.limits
    nm, wanted = colours.wavelengths_nm, colours.spectra
    spectra = index = None
    if nm is None or wanted is None:
        found = separator.from_lab(colours.lab, searching=True)
    else:
        found = separator.from_spectra(wanted, nm, searching=True)
    device = _as_written(found.device, limits)
    ink = model.space.ink_amounts(device)
    columns = colours.name_column()
    if is_juxtaposed(model):
        columns["PAPER"] = number_texts(100 * np.abs(1 - ink.sum(axis=1)), 4)
    columns["DE"] = number_texts(found.error, 3)
    columns["IN_GAMUT"] = tuple(np.where(found.in_gamut, "1", "0").tolist())
    if nm is not None and wanted is not None and model.wavelengths_nm is not None:
        spectra = separator.predict_spectra(device)
        trial = resample(spectra, model.wavelengths_nm, nm)
        index = metamerism_index(wanted, trial, nm, Viewing())
    if found.spectral_rms is not None:
        columns["SPECTRAL_RMS"] = number_texts(found.spectral_rms, 5)
    separated = Measurements(
        source=colours.source,
        ids=colours.ids,
        space=model.space,
        device=device,
        wavelengths_nm=None if spectra is None else model.wavelengths_nm,
        spectra=spectra,
        stated_lab=found.lab,
        conditions=model.conditions,
        columns=columns,
        simulated=model.simulated,
    )
    has_inks = not model.space.is_rgb
    return separated, {
        "patches": len(colours),
        "in_gamut": int(found.in_gamut.sum()),
        "objective": separator.objective(spectra=wanted is not None),
        "optimizer": separator.settings.optimizer,
        "illuminants": separator.lights.names,
        "metric": f"CIEDE2000, {separator.lights.names[0]}, 2 degree observer",
        "mean": float(found.error.mean()),
        "p95": float(np.percentile(found.error, 95)),
        "max": float(found.error.max()),
        "spectral_rms": None if found.spectral_rms is None else float(found.spectral_rms.mean()),
        "metamerism_index": None if index is None else float(index.mean()),
        "ink_limit": round(100 * limits.total, 4) if has_inks else None,
        "largest_total_ink": round(100 * float(ink.sum(axis=1).max()), 4) if has_inks else None,
        "exact": separator.exact,
        "baked_error": {"mean": separator.baked.mean_error, "max": separator.baked.largest_error},
        "simulated": model.simulated,
    }


def _as_written(device: Floats, limits: Limits) -> Floats:
    """Round the device values for a file.

    They stay a step below the total, so that a reader's sum of decimals cannot pass it either.
    """
    if limits.total < limits.upper.sum():
        limits = replace(limits, total=limits.total - 1 / _FILE_STEPS)
    return limits.rounded(device, _FILE_STEPS) / _FILE_STEPS
