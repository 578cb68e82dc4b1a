"""The baked form of a model: polynomials of coverage for the cube roots of its bands."""

import io
from dataclasses import dataclass, fields

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.baking.curves import Curves
from devicelab.separation.baking.ridge import Ridge
from devicelab.separation.baking.terms import Terms


@dataclass(frozen=True, slots=True, eq=False)
class Bands:
    """Baked bands, whose reflectance is the cube of `mean + terms @ weights @ basis`."""

    mean: Floats  # for each band
    basis: Floats  # components by bands
    fine: Floats  # weights, terms by components
    coarse: Floats  # the best weights for fewer terms: quick, and smoother in their slopes

    def reflectance(self, term_values: Floats) -> Floats:
        return np.asarray((self.mean + term_values.T @ self.fine @ self.basis) ** 3)


@dataclass(frozen=True, slots=True, eq=False)
class Baked:
    curves: Curves
    terms: Terms
    cones: Bands  # the three bands of `lab_to_bands`
    spectral: Bands  # the cones again, in a model of Lab alone
    mean_error: float  # CIEDE2000 from the model, at ink values that the baking did not see
    largest_error: float

    def to_bytes(self) -> bytes:
        ridge = self.terms.ridge
        arrays = [self.curves.amounts, self.terms.degrees]
        for bands in (self.cones, self.spectral):
            arrays += [getattr(bands, part.name) for part in fields(Bands)]
        file = io.BytesIO()
        np.savez(
            file, *arrays, [ridge.narrowness if ridge else 0, self.mean_error, self.largest_error]
        )
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Baked":
        amounts, degrees, *parts, numbers = np.load(io.BytesIO(content)).values()
        cones, spectral = Bands(*parts[:4]), Bands(*parts[4:])
        curves, (narrowness, *errors) = Curves(amounts), numbers.tolist()
        terms = Terms(degrees, Ridge(curves, narrowness) if narrowness else None)
        return cls(curves, terms, cones, spectral, *errors)
