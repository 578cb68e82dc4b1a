"""What a separation finds."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Separation:
    """The result of a separation, with one row for each colour."""

    device: Floats  # 0 to 1, in the order of the model's space
    lab: Floats  # what those values print, under D50
    error: Floats  # the CIEDE2000 that remains, under the light that was matched
    in_gamut: NDArray[np.bool_]  # whether any legal inks give the colour
    spectral_rms: Floats | None  # None without spectra

    @classmethod
    def joined(cls, tiles: Iterable["Separation"]) -> "Separation":
        parts = [[getattr(tile, part.name) for part in fields(cls)] for tile in tiles]
        device, lab, error, in_gamut, rms = zip(*parts, strict=True)
        return cls(
            np.concatenate(device),
            np.concatenate(lab),
            np.concatenate(error),
            np.concatenate(in_gamut),
            None if rms[0] is None else np.concatenate(rms),
        )

    def take(self, rows: NDArray[np.intp], other: "Separation", chosen: NDArray[np.bool_]) -> None:
        """Replace the chosen among these rows. `other` has one row for each of them."""
        for part in fields(self):
            if (values := getattr(self, part.name)) is not None:
                values[rows[chosen]] = getattr(other, part.name)[chosen]
