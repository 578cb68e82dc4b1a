"""What is known of an RGB driver before any grey is read: its greys stay near neutral.

Most patches of a small chart lie far from grey, so the model wavers there, just where the eye is
least forgiving. Imagined readings along the greys steady it.
"""

from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import bands_to_lab, from_roots, to_roots, visual_weights
from devicelab.models.local_terms import Local
from devicelab.models.regression import inverse_factor, row_noise
from devicelab.models.settings import GENERAL_N, GREY_CHANNELS, Hyperparameters
from devicelab.models.training import Training

_MOST_PATCHES = 500  # more speak for themselves
_TONES = np.linspace(0, 1, 12)  # paper, the imagined greys, and black
_USUAL_CAST = 2.0  # in a* and b*; it changes slowly from light to dark
_CAST_SHARPNESS = 2.0
_WAVER_SHARE = 0.3  # of the cast: how far one grey strays from it


def with_imagined_greys(training: Training, settings: Hyperparameters) -> Training:
    """Return the rows, and after them greys: blends of paper and black, with the cast that shows.

    Their lightness is what the rows predict, so they add nothing to that.
    """
    if len(training) > _MOST_PATCHES:
        return training
    nm, ink = training.wavelengths_nm, np.outer(_TONES, np.ones(GREY_CHANNELS))
    real, line = settings.kernel.place(training.ink), settings.kernel.place(ink)
    whitening = inverse_factor(real, row_noise(settings, training))
    explained = whitening @ real.covariance(line)
    whitened = whitening @ to_roots(training.bands, GENERAL_N)
    roots = explained.T @ whitened
    paper, greys, black = roots[0], roots[1:-1], roots[-1]
    luminance = visual_weights(nm)[:, 1]
    if (depth := (paper - black) @ luminance) <= 0:
        return training
    neutral = paper + np.outer((paper - greys) @ luminance / depth, black - paper)

    def chroma(of_roots: Floats) -> Floats:
        return bands_to_lab(from_roots(of_roots, GENERAL_N), nm)[:, 1:]

    # The whitened rows are deviations of 1 on the kernel's scale; this is their size in a* and b*.
    middle, step = (paper + black)[None] / 2, 1e-3
    unit = np.mean((chroma(middle + step * whitened) - chroma(middle)) ** 2) / step**2
    # A driver whose greys are plainly not neutral has no such aim, and is hardly steadied.
    variance = (_USUAL_CAST**2 + np.mean((chroma(greys) - chroma(neutral)) ** 2)) / (unit + 1e-9)
    slow = Local(_CAST_SHARPNESS * _TONES[1:-1, None], np.full(len(greys), np.sqrt(variance)))
    doubt = (line.covariance(line) - explained.T @ explained)[1:-1, 1:-1]
    waver, alike = _WAVER_SHARE**2 * variance, slow.covariance(slow)
    cast = alike @ np.linalg.solve(doubt + alike + waver * np.eye(len(greys)), greys - neutral)
    imagined = Training(ink[1:-1], from_roots(neutral + cast, GENERAL_N), np.ones(len(greys)), nm)
    return replace(
        training,
        ink=np.vstack([training.ink, imagined.ink]),
        bands=np.vstack([training.bands, imagined.bands]),
        readings=np.append(training.readings, row_noise(settings, imagined) / waver),
    )
