"""How far more inks lower metamerism (Taplin 2001, chapter 7)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import colour_science
from devicelab.core.colorimetry import delta_e, resample, spectral_rms
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.models.model import Model
from devicelab.separation.separator import Separator
from devicelab.separation.settings import THESIS_STEP, SeparationSettings

InkSet = tuple[str, ...] | None  # None is all

_THESIS_SETS = (("C", "M", "Y"), ("C", "M", "Y", "K"))
_D50 = Viewing()


def ink_sets(space: DeviceSpace) -> list[InkSet]:
    """Return the sets of inks to compare.

    They are CMY and CMYK, where the model has those and more, and then None for all its inks.
    """
    names = {name.upper() for name in space.names or ()}
    return [*(inks for inks in _THESIS_SETS if names > set(inks)), None]


def standard_samples() -> Measurements:
    """The ColorChecker (BabelColor's average) and the CIE's 14 test colours for rendering."""
    colour, wavelengths_nm = colour_science(), np.arange(380.0, 731, 10)
    tests = colour.quality.SDS_TCS  # in editions since colour-science 0.4.7
    samples = {**colour.SDS_COLOURCHECKERS["BabelColor Average"], **tests.get("CIE 1995", tests)}
    spectra = [np.interp(wavelengths_nm, sd.wavelengths, sd.values) for sd in samples.values()]
    source = "the ColorChecker and the CIE test colours"
    return Measurements(source, tuple(samples), None, None, wavelengths_nm, np.array(spectra))


def study(
    model: Model,
    settings: SeparationSettings,
    sets: Sequence[InkSet] | None = None,
    samples: Measurements | None = None,
    viewing: Viewing = _D50,
) -> list[dict[str, Any]]:
    """Match the samples with each set of inks. The figures are predicted, under their JSON keys."""
    samples, wavelengths_nm = samples or standard_samples(), model.wavelengths_nm
    if wavelengths_nm is None:
        raise DevicelabError("Metamerism needs spectra, and the model has Lab. Fit one to spectra.")
    if samples.spectra is None or samples.wavelengths_nm is None:
        raise DevicelabError(f"{samples.source} has no spectra. Use a file that has.")
    wanted = resample(samples.spectra, samples.wavelengths_nm, wavelengths_nm)
    wanted_lab, rows = viewing.lab(wanted, wavelengths_nm), []
    for inks in sets or ink_sets(model.space):
        chosen = replace(settings, inks=inks, illuminants=(viewing.illuminant,), step=THESIS_STEP)
        matched = Separator(model, chosen).from_spectra(wanted, wavelengths_nm, searching=True)
        found = model.predict(matched.device).spectra
        assert found is not None
        rows.append(
            {
                "inks": list(inks or model.space.labels),
                "samples": len(wanted),
                "ciede2000": _spread(delta_e(wanted_lab, viewing.lab(found, wavelengths_nm))),
                "metamerism_index": _spread(
                    metamerism_index(wanted, found, wavelengths_nm, viewing)
                ),
                "spectral_rms": _spread(spectral_rms(wanted, found)),
            }
        )
    return rows


def _spread(values: Floats) -> dict[str, float]:
    return {"mean": float(values.mean()), "sd": float(values.std()), "max": float(values.max())}
