"""A printer whose colours are known in closed form, written without the code under test."""

from dataclasses import replace

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements

NM = np.arange(400.0, 701, 10)
RGB = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), None)


def coverage(ink):
    return ink + 0.6 * ink * (1 - ink)


def spectra(ink, n=2.0):
    """Yule-Nielsen Neugebauer with primaries that multiply, so that its sum is a product."""
    peaks_nm = np.linspace(430, 650, ink.shape[1])[:, None]
    solids = 1 - 0.92 * np.exp(-(((NM - peaks_nm) / 60) ** 2))
    area = coverage(ink)[..., None]
    return 0.88 * (1 - area + area * solids ** (1 / n)).prod(axis=1) ** n


def scattered(inks, patches, seed=0, total=2.5):
    """Paper, solids, and random values under a total limit."""
    ink = np.random.RandomState(seed).random_sample((patches, inks))
    ink /= np.maximum(ink.sum(axis=1, keepdims=True) / total, 1)
    return np.vstack([np.zeros(inks), np.eye(inks), ink])[:patches]


def measured(ink, noise=0.0, n=2.0):
    random = np.random.RandomState(1)
    printed = ink * (1 + noise * random.standard_normal(ink.shape))
    return Measurements(
        source="toy.txt",
        ids=tuple(f"P{row}" for row in range(len(ink))),
        space=DeviceSpace.of_inks("KCMYGOVBRWSTU"[: ink.shape[1]]),
        device=ink,
        wavelengths_nm=NM,
        spectra=spectra(printed, n) * (1 + noise * random.standard_normal((len(ink), 1))),
    )


def driver_spectra(ink, ridge=0.0):
    """An RGB driver with neutral greys, and a `ridge`: the light ones alone are so much bluer."""
    tone = ink.mean(axis=1, keepdims=True)
    bent = ink + 0.6 * np.sin(7 * np.roll(ink, 1, axis=1)) * (ink - tone) * ink * (1 - ink)
    shares = np.array([np.interp(NM, (450, 540, 620), peak) for peak in np.eye(3)[::-1]])
    near = np.exp(-((ink - tone) ** 2).sum(axis=1, keepdims=True) / 0.04**2)
    blue = ridge * near * np.exp(-(((tone - 0.2) / 0.1) ** 2)) * shares[2]
    return (0.95 - 0.8 * bent @ shares) ** 2 * (1 + blue)


def driven(ink, ridge=0.0):
    noise = 1 + 0.003 * np.random.RandomState(1).standard_normal((len(ink), 1))
    return replace(
        measured(ink), space=RGB, device=1 - ink, spectra=driver_spectra(ink, ridge) * noise
    )


def greys(count):
    return np.outer(np.linspace(0, 1, count), np.ones(3))
