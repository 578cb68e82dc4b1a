"""Finding where overprints blot, which Chen, Berns and Taplin 2004 judged by eye.

Each step of each overprint ramp is printed twice: plain, and with a bare window that is smaller
than the aperture. The two readings give the share of paper that shows. Ink that runs shrinks it.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements
from devicelab.lab.records import Patch, Role
from devicelab.plans.plan import target
from targets import grids
from targets.patches import LegalInks

PLAIN, WINDOWED = "overprint-ramps", "blot-windows"

_SHARES_OF_THE_LIMIT = (0.6, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4)
_WINDOW_MM = 2.0
_LEAST_OPEN = 0.9  # of the window at the ramp's first step; wet dots alone take up to 7 %


def blot_probes(legal: LegalInks) -> list[Patch]:
    ramps = []
    for size in range(2, legal.count + 1):
        levels = np.array(_SHARES_OF_THE_LIMIT) * legal.total_limit / size
        levels = np.unique(np.minimum(levels, legal.ink_limit))
        ramps.append(grids.overprint_ramps(legal.count, [size], np.floor(levels * 1e6) / 1e6))
    inks = np.vstack(ramps)
    return target(PLAIN, Role.PROBE, inks) + target(
        WINDOWED, Role.PROBE, inks, window_mm=_WINDOW_MM
    )


def blot_limits(plain: Measurements, windowed: Measurements, paper: Floats) -> list[dict[str, Any]]:
    """Return each ramp's inks, its highest clean total, and whether a higher one blots."""
    return [
        {"inks": inks, **_limit_of(sorted(steps))}
        for inks, steps in _windows_by_ramp(plain, windowed, paper).items()
    ]


def _windows_by_ramp(
    plain: Measurements, windowed: Measurements, paper: Floats
) -> dict[tuple[int, ...], list[tuple[float, float]]]:
    """Return, by ramp, each step's total ink and the share of its aperture that is paper."""
    full, ramps = dict(_by_ink_values(plain)), defaultdict(list)
    for device, spectrum in _by_ink_values(windowed):
        if device in full:
            contrast = paper - full[device]
            share = float((spectrum - full[device]) @ contrast / (contrast @ contrast))
            ramps[tuple(np.flatnonzero(device).tolist())].append((round(sum(device), 4), share))
    return ramps


def _limit_of(steps: list[tuple[float, float]]) -> dict[str, Any]:
    """Return a ramp's highest clean total, and whether a higher one blots.

    A smudge darkens one window, but a blot darkens all from there on.
    """
    first_total, first_share = steps[0]
    clean = [total for total, share in steps if share >= _LEAST_OPEN * first_share]
    last_clean = max(clean, default=first_total)
    return {"clean_total": last_clean, "blots": last_clean < steps[-1][0]}


def _by_ink_values(measured: Measurements) -> Iterator[tuple[tuple[float, ...], Floats]]:
    assert measured.device is not None and measured.spectra is not None
    return zip(map(tuple, measured.device.tolist()), measured.spectra, strict=True)
