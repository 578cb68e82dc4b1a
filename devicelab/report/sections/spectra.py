"""Measured and predicted spectra, and the error at each wavelength."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectral_rms
from devicelab.report.blocks import Block, Note
from devicelab.report.plots.plot import ACCENT, MAIN, Axis, Mark, Plot, Series, Width
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial
from devicelab.report.wording import DIFFERENCE, css_colours, fixed, percent

WAVELENGTH = Axis("Wavelength, nm", tight=True)
REFLECTANCE = Axis("Reflectance, %", low=0)


def blocks(subject: Subject) -> Iterator[Block]:
    if (trial := subject.trial) is None:
        return
    nm, measured, predicted = trial.measured.wavelengths_nm, trial.measured.spectra, trial.spectra
    if nm is None or measured is None or predicted is None:
        owner = "The model has" if subject.model.wavelengths_nm is None else "The patches have"
        yield Note(f"{owner} Lab alone, so there are no spectra to compare.")
        return
    misses = 100 * (predicted - measured)
    by_band = np.sqrt(np.mean(misses**2, axis=0))
    mean, worst = (percent(trial.figures[key], 2) for key in ("spectral_rms", "spectral_rms_max"))
    yield (
        f"A predicted spectrum misses the measured one by {mean} of reflectance on average (RMS), "
        f"and by {worst} at worst. The error is largest at {nm[by_band.argmax()]:g} nm."
    )
    for name, place in (("Best", 0), ("Median", len(measured) // 2), ("Worst", -1)):
        row = trial.ranked[place]
        yield _pair(trial, name, row, nm, measured[row], predicted[row])
    low, high = np.percentile(misses, (5, 95), axis=0)
    yield Plot(
        "error-by-wavelength",
        "Spectral error by wavelength",
        WAVELENGTH,
        Axis("Predicted less measured, %"),
        [
            Series("9 in 10 patches", Mark.BAND, nm, low, end_y=high),
            Series("mean", Mark.LINE, nm, misses.mean(axis=0), MAIN),
            Series("RMS", Mark.DASHED, nm, by_band, ACCENT),
        ],
        "A mean that stays near zero shows that no part of the spectrum is biased.",
    )
    rows = trial.shown
    colours, labels = css_colours(trial.measured.lab[rows]), [trial.measured.ids[r] for r in rows]
    rms = 100 * spectral_rms(measured[rows], predicted[rows])
    yield Plot(
        "spectral-and-colour-error",
        "Spectral error and colour error",
        Axis("Spectral RMS, %", low=0),
        Axis(DIFFERENCE, low=0),
        [Series("patches", Mark.DOTS, rms, trial.errors[rows], colours, labels)],
        "In a dark colour, a small spectral error is easily seen.",
    )


def _pair(
    trial: Trial, name: str, row: int, nm: Floats, measured: Floats, predicted: Floats
) -> Plot:
    return Plot(
        f"spectra-{name.lower()}",
        f"{name} patch: {DIFFERENCE} {fixed(trial.errors[row])}",
        WAVELENGTH,
        REFLECTANCE,
        [
            Series("measured", Mark.LINE, nm, 100 * measured, MAIN),
            Series("predicted", Mark.DASHED, nm, 100 * predicted, ACCENT),
        ],
        f"Patch {trial.measured.ids[row]}: {trial.inks_of(row)}.",
        width=Width.THIRD,
    )
