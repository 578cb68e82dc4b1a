"""From the probes' readings to limits. Chen, Berns and Taplin 2004 judged such ramps by eye."""

from collections.abc import Mapping, Sequence
from math import floor
from typing import Any

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.probe_ramps import WINDOW_MM, ProbeRamp, RampKey
from devicelab.core.arrays import Floats
from devicelab.lab.ink_limits import BLEED_PROBES, BLEED_WINDOWS, DENSITY_PROBES

_LIMIT_STEP = 0.05  # in ink value


def ink_limits(
    ramps: Mapping[RampKey, ProbeRamp], paper: Floats, names: Sequence[str]
) -> dict[str, dict[str, Any]]:
    return {
        names[heads[0]]: _ink_limit(ramp, paper)
        for (target, _, heads), ramp in sorted(ramps.items())
        if target == DENSITY_PROBES and len(ramp.steps) >= thresholds.FEWEST_PROBE_STEPS
    }


def overprints(
    ramps: Mapping[RampKey, ProbeRamp], paper: Floats, names: Sequence[str]
) -> list[dict[str, Any]]:
    """Return how each ramp's window closes, and the total at which it starts to bleed, if any."""
    found, top = [], max((ramp.totals[-1] for ramp in ramps.values()), default=0)
    for (target, sheet, heads), windowed in sorted(ramps.items()):
        plain = ramps.get((BLEED_PROBES, sheet, heads))
        if (
            target == BLEED_WINDOWS
            and plain
            and len(plain.steps) > 1
            and len(windowed.steps) >= thresholds.FEWEST_PROBE_STEPS
        ):
            totals, closure_mm = windowed.totals, _closure_mm(plain, windowed, paper)
            found.append(
                {
                    "inks": [names[head] for head in heads],
                    "totals": totals.round(4).tolist(),
                    "closure_mm": closure_mm.round(4).tolist(),
                    "onset": bleed_onset(totals, closure_mm, highest=totals[-1] > 0.99 * top),
                }
            )
    return found


def below(total: float) -> float:
    """Return a limit in whole percent below the total, with room for a damper day."""
    return floor(100 * thresholds.SAFE_SHARE_OF_BLEED * total) / 100


def bleed_onset(totals: Floats, closure_mm: Floats, *, highest: bool = False) -> float | None:
    """Return the total of ink at which a ramp starts to bleed, or None if it never does.

    Wet dots close a window a little, and ever more slowly, while ink that runs closes it fast. So
    each step is compared with those well before it. A blot closes all later windows too. The last
    step has none to confirm it, so it counts only where no other ramp goes higher.
    """
    closure_mm = _without_spikes(closure_mm)
    lasting_mm = np.minimum.accumulate(closure_mm[::-1])[::-1]
    for at, total in enumerate(totals if highest else totals[:-1]):
        clean = (totals >= thresholds.CLEAN_SHARES[0] * total) & (
            totals <= thresholds.CLEAN_SHARES[1] * total
        )
        if clean.sum() < 3:
            continue
        bleeding_mm = np.median(closure_mm[clean]) + thresholds.BLEED_MM
        if lasting_mm[at] > bleeding_mm:
            step = slice(at - 1, at + 1)
            return round(float(np.interp(bleeding_mm, lasting_mm[step], totals[step])), 4)
    return None


def saturation(values: Floats, densities: Floats) -> float:
    """Return the least value past which an ink gains next to no density, or 1."""
    values, smooth = values[:-1], _without_spikes(densities)[:-1]
    span = thresholds.LEAST_INK_LIMIT, values[-1] - thresholds.SATURATION_SPAN + 1e-9
    limits = np.arange(*span, _LIMIT_STEP)
    enough = (1 - thresholds.LEAST_DENSITY_GAIN_SHARE) * smooth.max()
    return round(float(limits[np.interp(limits, values, smooth) >= enough].min(initial=1)), 3)


def _ink_limit(ramp: ProbeRamp, paper: Floats) -> dict[str, Any]:
    """Return an ink's limit, with the values and densities that it was found from.

    Density is read as by a densitometer whose filter passes what a tint of the ink absorbs.
    """
    relative = ramp.spectra / paper
    passed = np.maximum(1 - np.median(relative[2:5], axis=0), 1e-3) ** 2
    densities = -np.log10(relative @ passed / passed.sum())
    return {
        "limit": saturation(ramp.totals, densities),
        "values": ramp.totals.tolist(),
        "densities": densities.round(3).tolist(),
    }


def _closure_mm(plain: ProbeRamp, windowed: ProbeRamp, paper: Floats) -> Floats:
    """Return how far each window's edges have moved in since the first steps.

    The two readings of a step give the share of paper in the aperture, whose size then cancels.
    A thin film shows best where the inks absorb most, so those bands count most.
    """
    from scipy.interpolate import PchipInterpolator

    totals = windowed.totals.clip(plain.totals[0], plain.totals[-1])
    inked = np.exp(PchipInterpolator(np.log(plain.totals), np.log(plain.spectra))(np.log(totals)))
    contrast = paper - inked
    weights = np.maximum(contrast / paper, 1e-3) ** 8 * contrast
    shares = ((windowed.spectra - inked) * weights).sum(axis=1) / (contrast * weights).sum(axis=1)
    sides = np.sqrt(np.maximum(shares, 1e-9))
    return np.asarray(WINDOW_MM / 2 * (1 - sides / np.median(sides[:5])))


def _without_spikes(values: Floats) -> Floats:
    inner = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    return np.concatenate([inner[:1], inner, values[-1:]])
