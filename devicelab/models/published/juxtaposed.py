"""What the models of juxtaposed halftones share. Colorant 0 is paper, and colorant i is ink i."""

from collections.abc import Callable

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.formulas import delta_e_94
from devicelab.models.model import Indices, first_overfull
from devicelab.models.published.calibration import Calibration, Unsuitable
from devicelab.models.published.mixing import Roots
from devicelab.models.published.options import Options
from devicelab.models.training import Mask

_TENTHS = (*range(10, 101), *range(9, 0, -1))  # Babaei and Hersch 2016, section IV
_SEARCH_PATCHES = 300


def colorant_areas(ink: Floats) -> Floats:
    return np.column_stack([1 - ink.sum(axis=1), ink])


def check_juxtaposed(data: Calibration) -> None:
    cure = f"Print juxtaposed patches with {advice('characterize', 'LAB', plan='babaei')}."
    if first_overfull(data.ink) is not None:
        raise Unsuitable(
            f"The model {data.name} is for inks side by side, which sum to at most 100 %, but "
            f"{data.source} has up to {100 * data.ink.sum(axis=1).max():.4g} %. {cure}"
        )
    if data.recipe is not None and data.recipe.halftone != "juxtaposed":
        raise Unsuitable(
            f"The model {data.name} is for the halftone juxtaposed, but {data.source} was printed "
            f"with {data.recipe.halftone}. {cure}"
        )


def some_of(rows: Mask) -> Indices:
    """Return a random sample of these rows, large enough to find n on."""
    return np.random.RandomState(0).permutation(np.flatnonzero(rows))[:_SEARCH_PATCHES]


def search_n(
    data: Calibration, options: Options, rows: Indices, predict: Callable[[Roots], Floats]
) -> Roots:
    """Find the n with the least mean CIE94 of `predict` on these rows, from -10 to 10 by tenths."""
    if isinstance(options.n, float):
        return Roots(options.n)
    if not len(rows):
        raise Unsuitable(
            f"{data.source} has no halftones on which to find the n of the model {data.name}. "
            f"Give one with {option('set', 'n=NUMBER')}, or print them with "
            f"{advice('characterize', 'LAB', plan='babaei')}."
        )
    signs = (1,) if options.n == "positive" else (1, -1)
    candidates = [Roots(sign * tenths / 10) for sign in signs for tenths in _TENTHS]
    lab = spectra_to_lab(data.training.bands[rows], data.wavelengths_nm)
    predicted = [spectra_to_lab(predict(roots), data.wavelengths_nm) for roots in candidates]
    errors = delta_e_94(lab, np.array(predicted)).mean(axis=1)
    return candidates[int(errors.round(9).argmin())]
