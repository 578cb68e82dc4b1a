"""Ink that the paper cannot take runs sideways, the further the more there is of it."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.physics.materials import Paper
from devicelab.sim.physics.wetness import CELL_SITES, Wetness

MAX_REACH_CELLS = 9


def bleed(wetness: Wetness, paper: Paper, sites_per_mm: float) -> tuple[Floats, Floats] | None:
    """Return, by cell, the share of ink that stays and each head's ink that arrives.

    Return None if no ink runs. The paper is taken to go on beyond the cells as their mirror image.
    """
    load = wetness.load.astype(float)
    if load.max() <= paper.capacity:
        return None
    coverage = wetness.laid.astype(float)
    excess = np.maximum(load - paper.capacity, 0)
    leaving = excess / np.maximum(load, paper.capacity)
    reach = np.minimum(excess * paper.bleed_mm * sites_per_mm / CELL_SITES, MAX_REACH_CELLS)
    arriving = np.zeros_like(coverage)
    for radius in range(int(np.ceil(reach.max())) + 1):
        running = coverage * leaving * np.maximum(0, 1 - np.abs(reach - radius))
        if running.any():
            arriving += _smear(running, radius)
    return 1 - leaving, np.maximum(arriving, 0)


def _smear(maps: Floats, radius: int) -> Floats:
    """Convolve with a disc, without scipy.signal, which takes a second to import."""
    steps = np.arange(-radius, radius + 1)
    disc = np.clip(radius + 1 - np.hypot(steps[:, None], steps), 0, 1)
    padded = np.pad(maps, ((0, 0), (radius, radius), (radius, radius)), "symmetric")
    shape = padded.shape[1:]
    product = np.fft.rfft2(padded) * np.fft.rfft2(disc / disc.sum(), shape)
    return np.asarray(np.fft.irfft2(product, shape)[:, 2 * radius :, 2 * radius :])
