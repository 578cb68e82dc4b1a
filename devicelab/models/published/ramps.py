"""What single-ink ramps give: effective coverage and the Yule-Nielsen n."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.models.published.mixing import Domain, Roots
from devicelab.models.published.tables import Tables
from devicelab.models.training import Readings

# Chen, Berns and Taplin 2004: by halves up to 10, then by ones.
POSITIVE_N = (*(half / 2 for half in range(2, 20)), *map(float, range(10, 21)))
ANY_N = (*POSITIVE_N, *(-n for n in POSITIVE_N))


@dataclass(frozen=True, slots=True, eq=False)
class Ramp:
    levels: Floats  # of one ink, rising from 0 to its solid
    spectra: Floats
    wavelengths_nm: Floats

    def areas(self, domain: Domain) -> Floats:
        """The effective coverage of each level, by least squares (Taplin 2001, equation 3.3)."""
        values = domain.into(self.spectra)
        values = values - values[0]
        contrast = values[-1] @ values[-1]
        return np.asarray(values @ values[-1] / contrast) if contrast > 0 else self.nominal_areas

    @property
    def nominal_areas(self) -> Floats:
        return np.asarray(self.levels / self.levels[-1])

    def errors(self, domain: Domain, *, nominal: bool = False) -> Floats:
        """The spectral RMS of each tint as a mixture of the two ends."""
        areas = self.nominal_areas if nominal else self.areas(domain)
        bare, solid = domain.into(self.spectra[[0, -1]])
        mixed = domain.back(bare + areas[1:-1, None] * (solid - bare))
        return spectral_rms(mixed, self.spectra[1:-1])


def ramps_in(measurements: Measurements) -> list[Ramp]:
    """Return each ink's ramp: its patches on bare paper, with repeats averaged.

    The highest value is its solid.
    """
    space, device, nm = measurements.space, measurements.device, measurements.wavelengths_nm
    if space is None or device is None or nm is None or measurements.spectra is None:
        raise DevicelabError(
            f"{measurements.source} has no ramps. Use a file with ink values and spectra."
        )
    readings = Readings.grouped(space.ink_amounts(device), measurements.spectra, nm)
    pooled = readings.pooled(np.ones(len(device), dtype=np.bool_))
    ramps = []
    for at, name in enumerate(space.labels):
        alone = ~np.delete(pooled.ink, at, axis=1).any(axis=1)
        levels = pooled.ink[alone, at]
        if len(levels) < 3 or levels[0] > 0:
            raise DevicelabError(
                f"{measurements.source} has no ramp of {name}. Measure paper, tints and its solid."
            )
        ramps.append(Ramp(levels, pooled.bands[alone], nm))
    return ramps


def search_n(
    ramps: Sequence[Ramp], candidates: Sequence[float] = POSITIVE_N, *, nominal: bool = False
) -> float:
    """The n with the least mean spectral RMS over the ramps, each n with its own coverages."""

    def error(n: float) -> float:
        errors = np.concatenate([ramp.errors(Roots(n), nominal=nominal) for ramp in ramps])
        return round(float(errors.mean()), 12)  # where n makes no difference, the first wins

    return min(candidates, key=error)


def coverage_tables(ramps: Sequence[Ramp], domain: Domain) -> Tables:
    """Return tables from ink value to effective coverage, or in K/S to effective concentration."""
    return Tables.through([ramp.levels for ramp in ramps], [ramp.areas(domain) for ramp in ramps])
