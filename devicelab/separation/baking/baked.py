"""The baked form of a model: polynomials of coverage for the cube roots of its bands."""

import io
from dataclasses import dataclass, fields

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.baking.curves import Curves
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
        arrays = [self.curves.amounts, self.terms.degrees]
        for bands in (self.cones, self.spectral):
            arrays += [getattr(bands, part.name) for part in fields(Bands)]
        file = io.BytesIO()
        np.savez(file, *arrays, [self.mean_error, self.largest_error])
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Baked":
        amounts, degrees, *parts, errors = np.load(io.BytesIO(content)).values()
        cones, spectral = Bands(*parts[:4]), Bands(*parts[4:])
        return cls(Curves(amounts), Terms(degrees), cones, spectral, *errors.tolist())
