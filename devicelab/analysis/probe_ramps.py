"""Measured probes as ramps, and the steps that do not fit their neighbours."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.lab.ink_limits import DENSITY_PROBES, PROBE_TARGETS, RAMPS, SOLIDS
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.records import Role

SMUDGED = "smudged"
WINDOW_MM = 2.0  # its corners stay within a 4 mm aperture that is 0.6 mm off

_BLACKEST = 1e-4


@dataclass(frozen=True, eq=False)
class ProbeRamp:
    """The same inks in the same proportions on one sheet, the least first."""

    steps: list[MeasuredPatch]

    @property
    def totals(self) -> Floats:
        return np.array([sum(step.patch.device) for step in self.steps])

    @property
    def spectra(self) -> Floats:
        return np.maximum([step.reflectance for step in self.steps], _BLACKEST)


RampKey = tuple[str, int, tuple[int, ...]]  # the target, the sheet and the heads


def probe_ramps_among(measured: Iterable[MeasuredPatch]) -> dict[RampKey, ProbeRamp]:
    steps = defaultdict(list)
    for each in sorted(measured, key=lambda each: sum(each.patch.device)):
        target = DENSITY_PROBES if each.patch.target in (RAMPS, SOLIDS) else each.patch.target
        if target in PROBE_TARGETS:
            heads = tuple(np.flatnonzero(each.patch.device).tolist())
            steps[target, each.sheet, heads].append(each)
    return {key: ProbeRamp(own) for key, own in steps.items()}


def odd_probes(measured: Iterable[MeasuredPatch]) -> list[str]:
    """Return the names of the probes that do not fit their ramps.

    No model sees a probe, so the steps on either side of it judge it.
    """
    probes = (each for each in measured if each.patch.target in PROBE_TARGETS)
    ramps = probe_ramps_among(each for each in probes if each.patch.role is Role.PROBE)
    return [name for ramp in ramps.values() for name in _odd_steps(ramp)]


def _odd_steps(ramp: ProbeRamp) -> list[str]:
    nm, names = ramp.steps[0].readings[0].wavelengths_nm, [s.patch.name for s in ramp.steps]
    densities, odd = np.log(ramp.spectra), []
    while len(densities) >= 5:
        errors, middle = _errors(densities, nm), np.arange(len(densities))
        if errors.max() <= thresholds.ODD_PROBE_DE:
            break
        # A step spoils its neighbours' predictions too, so blame the one whose loss mends most.
        near = middle[np.abs(middle - errors.argmax()) <= 2]
        worst = min(near, key=lambda at: np.square(_errors(np.delete(densities, at, 0), nm)).sum())
        odd.append(names.pop(worst))
        densities = np.delete(densities, worst, axis=0)
    return odd


def _errors(densities: Floats, nm: Floats) -> Floats:
    """Return each inner step's difference from the mean of its neighbours, and 0 at the ends."""
    expected = spectra_to_lab(np.exp((densities[:-2] + densities[2:]) / 2), nm)
    return np.pad(delta_e(spectra_to_lab(np.exp(densities[1:-1]), nm), expected), 1)
