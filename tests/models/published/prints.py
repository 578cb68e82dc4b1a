"""Small measurement sets whose colours can be worked out by hand."""

from itertools import product

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.models.fitting import fit_model
from tests.models.toy_printer import NM

PRIMARIES = {(0, 0): 0.81, (1, 0): 0.25, (0, 1): 0.16, (1, 1): 0.04}
TINTS = {(0.25, 0): 0.5476, (0.5, 0): 0.36, (0.75, 0): 0.2916}  # at n = 2: 40, 75 and 90 %
TINTS |= {(0, 0.25): 0.5625, (0, 0.5): 0.36, (0, 0.75): 0.2025}  # 30, 60 and 90 %


def prints(ink, spectra, **columns):
    """One number for a patch stands for a flat spectrum."""
    ink, spectra = np.array(ink, float), np.array(spectra, float)
    return Measurements(
        source="prints.txt",
        ids=tuple(f"P{row}" for row in range(len(ink))),
        space=DeviceSpace.of_inks("KCMYGOVBRWST"[: ink.shape[1]]),
        device=ink,
        wavelengths_nm=NM,
        spectra=spectra.reshape(len(ink), -1) * np.ones(len(NM)),
        columns=columns,
    )


def greys(table):
    return prints(list(table), list(table.values()))


def grid(inks, levels):
    return np.array(list(product(levels, repeat=inks)), float)


def ramps(inks, levels=(0.2, 0.4, 0.6, 0.8)):
    return np.kron(np.eye(inks), np.array(levels)[:, None])


def quick(patches, name, **options):
    return fit_model(patches, name, options=options, screen=False, cross_validate=False).model


def at(model, *patches):
    """The first band."""
    return model.predict(np.array(patches, float)).spectra[:, 0]


def from_ratio(ratio):
    return 1 + ratio - np.sqrt(ratio**2 + 2 * ratio)
