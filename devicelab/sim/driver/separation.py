"""How the simulated driver turns RGB into its six inks. It is made up, and fitted to nothing."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.surface import Drops

INKS = ("K", "C", "M", "Y", "LC", "LM")
_SOLID, _MOST_IN_ALL = 0.5, 1.15  # in large dots a position
_TONE = 1.9  # makes up for most of the dots' gain
_GREY_REACH = 0.16  # within this distance of grey, black takes over early to keep greys steady
_LIGHT_UNTIL, _DARK_FROM = 0.45, 0.22


def separated(rgb: Floats, density: float) -> Floats:
    """Return each head's large dots a position for RGB values, which are on the last axis."""
    wanted = 1 - rgb
    grey, colour = wanted.min(axis=-1), np.ptp(wanted, axis=-1)
    early = 0.25 * grey * (1 - grey) * np.exp(-np.square(colour / _GREY_REACH))
    black = grey**2 + early * grey
    left = np.maximum(wanted - black[..., None], 0) / (1 - 0.8 * black[..., None])
    rest = left**_TONE * [1.0, 0.95, 0.9]
    cyan_and_magenta = rest[..., :2]
    light = 2.4 * cyan_and_magenta * np.exp(-np.square(cyan_and_magenta / _LIGHT_UNTIL))
    rising = np.logaddexp(0, 14 * (cyan_and_magenta - _DARK_FROM)) - np.logaddexp(
        0, -14 * _DARK_FROM
    )
    dark = rising / (14 * (1 - _DARK_FROM))
    inks = np.concatenate([black[..., None] ** 1.3, dark, rest[..., 2:], light], axis=-1)
    total = inks.sum(axis=-1, keepdims=True) * (_SOLID * density / _MOST_IN_ALL)
    return np.asarray(inks * _SOLID * density / (1 + total**6) ** (1 / 6))


def dithered(amounts: Drops, top: int, left: int) -> Drops:
    """Return dots for amounts that are heads by rows by columns, from that place on the sheet.

    Each head has a threshold that steps on by other irrational shares across and down.
    """
    heads, rows, columns = amounts.shape
    down, across = (_STEPS[:heads, axis, None, None] for axis in (0, 1))
    y, x = np.arange(top, top + rows)[:, None], np.arange(left, left + columns)
    thresholds = (down * y % 1).astype(np.float32) + (across * x % 1).astype(np.float32)
    return np.asarray(amounts > thresholds - (thresholds >= 1), np.float32)


_STEPS = np.sqrt([[2, 3], [7, 13], [19, 29], [11, 41], [31, 59], [43, 21]]) % 1
