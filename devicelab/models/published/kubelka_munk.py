"""Single-constant Kubelka-Munk (Taplin 2001, equations 3.6 to 3.9)."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.mixing import Absorption
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import coverage_tables
from devicelab.models.published.tables import Tables


@dataclass(frozen=True, slots=True, eq=False)
class KubelkaMunk:
    domain: Absorption
    concentration: Tables
    paper: Floats  # K/S
    units: Floats  # inks by bands: the K/S that each solid adds

    @classmethod
    def of(cls, domain: Absorption, concentration: Tables, spectra: Floats) -> "KubelkaMunk":
        """Build the model from `spectra`, which are those of paper and then of each solid."""
        ratios = domain.into(spectra)
        return cls(domain, concentration, ratios[0], ratios[1:] - ratios[0])

    def reflectance(self, ink: Floats) -> Floats:
        return self.domain.back(self.paper + self.concentration(ink) @ self.units)

    def jacobian(self, ink: Floats) -> Floats:
        outer = self.domain.back_slope(self.paper + self.concentration(ink) @ self.units)
        return outer[..., None] * self.units.T * self.concentration.slope(ink)[:, None]

    def arrays(self) -> dict[str, Floats]:
        return {
            "white": self.domain.white,
            "levels": self.concentration.levels,
            "concentration": self.concentration.values,
            "paper": self.paper,
            "units": self.units,
        }

    @classmethod
    def from_arrays(
        cls, white: Floats, levels: Floats, concentration: Floats, paper: Floats, units: Floats
    ) -> "KubelkaMunk":
        return cls(Absorption(white), Tables(levels, concentration), paper, units)


def build(data: Calibration, options: Options) -> Built:
    spectra = data.spectra(np.vstack([np.zeros(data.inks), np.diag(data.solids)]))
    domain = Absorption.on(spectra[0])
    tables = Tables.nominal(data.solids) if options.nominal else coverage_tables(data.ramps, domain)
    found = data.ramp_origin(options)
    return Built(KubelkaMunk.of(domain, tables, spectra), found, own=data.on_ramps)
