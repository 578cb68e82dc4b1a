"""Small models with inks like real ones, whose colours are known in closed form."""

from dataclasses import replace
from functools import cache

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.sim.physics.materials import INKS
from devicelab.sim.surface import WAVELENGTHS_NM
from tests.models.published.prints import grid, prints, quick, ramps
from tests.models.toy_printer import NM, coverage


def _band(peak_nm, width_nm, depth):
    return 1 - depth * np.exp(-(((NM - peak_nm) / width_nm) ** 2))


SOLIDS = {
    "K": np.full(len(NM), 0.03),
    "C": _band(650, 90, 0.94),
    "M": _band(540, 55, 0.94),
    "Y": _band(430, 60, 0.94),
    "LC": _band(650, 90, 0.94) ** 0.3,
    "O": _band(470, 80, 0.9),
}
SMALL_CHART = 300
CMYK, SIX = ("K", "C", "M", "Y"), tuple(SOLIDS)


def spectra(names, ink):
    area, solids = coverage(ink)[..., None], np.array([SOLIDS[name] for name in names])
    return 0.88 * (1 - area + area * np.sqrt(solids)).prod(axis=1) ** 2


def readings(names, ink):
    return replace(prints(ink, spectra(names, ink)), space=DeviceSpace.of_inks(names))


@cache
def model_of(names=SIX, kind="ynsn"):
    levels = (0, 1) if kind == "ynsn" else (0, 0.4, 1)
    ink = np.vstack([grid(len(names), levels), ramps(len(names))])
    return replace(quick(readings(names, ink), kind), largest_total_ink=2.8)


def press_patches(names, called=None):
    """Patches of the simulator's pigments, with a sheen that keeps their black from 0."""
    ink = np.vstack([grid(len(names), (0, 1)), ramps(len(names))])
    passed = [np.interp(NM, WAVELENGTHS_NM, np.exp(-0.8 * INKS[name].absorption)) for name in names]
    area = coverage(ink)[..., None]
    patches = prints(ink, 0.015 + 0.86 * (1 - area + area * np.array(passed)).prod(axis=1) ** 2)
    return replace(patches, space=DeviceSpace.of_inks(called or names))


@cache
def press(names=("K", "C", "M", "Y", "G", "O"), called=None):
    return replace(quick(press_patches(names, called), "ynsn"), largest_total_ink=2.8)


def bronzing_printer(names: tuple[str, ...], seed: int) -> Measurements:
    """Return noisy readings of solids and scattered mixtures, in the simulator's pigments."""
    random, shape = np.random.default_rng(seed), (SMALL_CHART - len(names) - 1, len(names))
    ink = random.random(shape) * (random.random(shape) < random.uniform(0.4, 1, (shape[0], 1)))
    ink = np.vstack([np.zeros(len(names)), np.eye(len(names)), ink])
    ink /= np.maximum(ink.sum(axis=1, keepdims=True) / 3, 1)
    laid = ink * random.normal(1, 0.01, ink.shape)
    area = (1 - (1 - laid.clip(0, 1)) ** (1.6 + 0.4 * laid.sum(axis=1, keepdims=True)))[..., None]
    pigments = [INKS[name].diluted(random.uniform(0.8, 1.25)) for name in names]
    passed = np.exp(-0.8 * np.array([pigment.absorption for pigment in pigments]))
    crust = laid**2 @ np.array([pigment.sheen for pigment in pigments]) / 4
    spectra = 0.01 + crust + 0.87 * (1 - area + area * passed).prod(axis=1) ** 2
    spectra *= random.normal(1, 0.003, (len(ink), 1))
    ids = tuple(map(str, range(len(ink))))
    return Measurements("made up", ids, DeviceSpace.of_inks(names), ink, WAVELENGTHS_NM, spectra)


def legal(model, count, seed=0):
    """Random device values, many with an ink left out or at the total limit."""
    random, shape = np.random.RandomState(seed), (count, len(model.space))
    ink = random.random_sample(shape) * (random.random_sample(shape) > 0.2)
    total = model.largest_total_ink or np.inf
    return ink / np.maximum(ink.sum(axis=1, keepdims=True) / total, 1)


def paints(count=40):
    """Smooth spectra that no mixture of the inks matches."""
    random = np.random.RandomState(0)
    waves = np.cos(np.pi * np.arange(1, 5)[:, None] * (NM - NM[0]) / np.ptp(NM))
    levels = random.uniform(0.15, 0.45, (count, 1))
    return levels * np.exp(0.2 * random.standard_normal((count, 4)).clip(-1, 1) @ waves)
