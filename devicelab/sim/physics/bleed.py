"""Ink that the paper cannot take runs sideways, the further the more there is of it."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.physics.materials import Paper
from devicelab.sim.surface import DOTS_PER_MM, Drops

CELL_DOTS = 4
MAX_REACH_CELLS = 9
_POOL_CELLS = 3  # the paper evens out its load over this width


def bleed(drops: Drops, paper: Paper) -> tuple[Floats, Floats] | None:
    """By cell, the share of ink that stays, and each head's ink that arrives. None if none runs.

    The paper is taken to go on beyond `drops` as their mirror image.
    """
    if not _flooded(drops, paper):
        return None
    from scipy import ndimage, signal

    coverage = _cell_means(drops).astype(float)
    pooled = ndimage.uniform_filter(coverage, (1, _POOL_CELLS, _POOL_CELLS))
    load = pooled.sum(axis=0)
    excess = np.maximum(load - paper.capacity, 0)
    leaving = excess / np.maximum(load, paper.capacity)
    reach = np.minimum(excess * paper.bleed_mm * DOTS_PER_MM / CELL_DOTS, MAX_REACH_CELLS)
    arriving = np.zeros_like(coverage)
    for radius in range(int(np.ceil(reach.max())) + 1):
        running = coverage * leaving * np.maximum(0, 1 - np.abs(reach - radius))
        if running.any():
            padded = np.pad(running, ((0, 0), (radius, radius), (radius, radius)), "symmetric")
            arriving += signal.fftconvolve(padded, _disc(radius)[None], "valid", axes=(1, 2))
    return 1 - leaving, np.maximum(arriving, 0)


def _flooded(drops: Drops, paper: Paper) -> bool:
    load = _cell_means(drops.sum(axis=0, keepdims=True))[0]
    for _ in range(2):
        load = np.lib.stride_tricks.sliding_window_view(load, _POOL_CELLS, axis=0).mean(axis=-1).T
    return bool(load.max() > paper.capacity)


def _cell_means(drops: Drops) -> Drops:
    rows = sum(drops[:, first::CELL_DOTS] for first in range(CELL_DOTS))
    cells = sum(np.asarray(rows)[:, :, first::CELL_DOTS] for first in range(CELL_DOTS))
    return np.asarray(cells / CELL_DOTS**2, np.float32)


def _disc(radius: int) -> Floats:
    steps = np.arange(-radius, radius + 1)
    disc = np.clip(radius + 1 - np.hypot(steps[:, None], steps), 0, 1)
    return np.asarray(disc / disc.sum())
