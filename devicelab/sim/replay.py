"""Real measurements in place of the physics: the dots choose the nearest patch of a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.core.measurements import Measurements
from devicelab.sim.lattice import Lattice
from devicelab.sim.storage import reading
from devicelab.sim.surface import WAVELENGTHS_NM, Drops, Printed, Spot, aperture_weights
from drivers.modes import Mode

_FILE_NAME = "replay.npz"
_WINDOW_MM = 5.08  # more than the aperture, for a steadier count, and less than a patch
_EDGE_ROWS = 0.8  # a halftone's own pattern never runs this many full rows ahead of its mean
_MAX_SPLITS = 5

Region = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Replay:
    amounts: Floats  # distinct patches by heads; 1 is a large dot at every position
    spectra: Floats
    mode: Mode

    @classmethod
    def of(cls, measurements: Measurements, mode: Mode) -> "Replay":
        space, device, heads = measurements.space, measurements.device, len(mode.channels)
        refusal = f"Cannot replay {measurements.source}"
        if measurements.spectra is None or measurements.wavelengths_nm is None:
            raise DevicelabError(f"{refusal}: it has no spectra. Use a file with spectra.")
        if space is None or device is None or not len(device):
            raise DevicelabError(f"{refusal}: it has no ink values. Use a measured chart.")
        if len(space) > heads:
            raise DevicelabError(
                f"{refusal}: it has {len(space)} inks, and the printer has {heads} heads. "
                f"Use a file with at most {heads}."
            )
        amounts = np.pad(space.ink_amounts(device), ((0, 0), (0, heads - len(space))))
        distinct, owner = np.unique(amounts.round(6), axis=0, return_inverse=True)
        sums = np.zeros((len(distinct), len(WAVELENGTHS_NM)))
        spectra = resample(measurements.spectra, measurements.wavelengths_nm, WAVELENGTHS_NM)
        np.add.at(sums, owner.ravel(), spectra)
        return cls(distinct, sums / np.bincount(owner.ravel())[:, None], mode)

    def write(self, folder: Path) -> None:
        with atomic_write(folder / _FILE_NAME) as file:
            np.savez(file, amounts=self.amounts, spectra=self.spectra)

    @classmethod
    def read(cls, folder: Path, mode: Mode) -> "Replay":
        path = folder / _FILE_NAME
        with reading(path), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return cls(arrays["amounts"], arrays["spectra"], mode)

    def spot_spectrum(self, printed: Printed, spot: Spot) -> Floats:
        lattice = Lattice.of(self.mode)
        window = round(_WINDOW_MM * lattice.sites_per_mm)
        top, left = (round(place) - window // 2 for place in (spot.row, spot.column))
        drops = lattice.sums(printed.drops(top, left, window))
        drops /= lattice.dots_a_site
        weights = aperture_weights(spot, top, left, window, cell_sites=1, lattice=lattice)
        spectrum = np.zeros(len(WAVELENGTHS_NM))
        whole = slice(0, window)
        for rows, columns in _flat_regions(drops, (whole, whole), _MAX_SPLITS):
            if share := weights[rows, columns].sum():
                spectrum += share * self.flat_spectrum(drops[:, rows, columns])
        return spectrum

    def flat_spectrum(self, tile: Drops) -> Floats:
        # A window that fades out is blind to where the halftone's pattern is cut.
        amounts = (tile * _hann(tile.shape[2])).sum(axis=2) @ _hann(tile.shape[1])
        return np.asarray(self.nearest(amounts[None])[0])

    def nearest(self, amounts: Floats) -> Floats:
        """Return the spectrum of the patch that is nearest to each row of amounts."""
        own = self.amounts[:, : amounts.shape[1]]
        return self.spectra[[np.square(own - each).sum(axis=1).argmin() for each in amounts]]


def _hann(length: int) -> Drops:
    window = np.hanning(length + 2)[1:-1]
    return np.asarray(window / window.sum(), np.float32)


def _flat_regions(drops: Drops, region: Region, splits: int) -> Iterator[Region]:
    """Cut a region at its sharpest change of coverage, again and again."""
    rows, columns = region
    inside = drops[:, rows, columns]
    row_step, row = _change_point(inside.mean(axis=2))
    column_step, column = _change_point(inside.mean(axis=1))
    if splits == 0 or max(row_step, column_step) < _EDGE_ROWS:
        yield region
        return
    if row_step > column_step:
        parts = [(part, columns) for part in _cut(rows, row)]
    else:
        parts = [(rows, part) for part in _cut(columns, column)]
    for part in parts:
        yield from _flat_regions(drops, part, splits - 1)


def _change_point(profiles: Drops) -> tuple[float, int]:
    """Return how far any head's running sum strays from its mean, and after how many rows."""
    strays = np.abs(np.cumsum(profiles - profiles.mean(axis=1, keepdims=True), axis=1)).max(axis=0)
    return float(strays.max()), int(strays.argmax()) + 1


def _cut(span: slice, after: int) -> tuple[slice, slice]:
    return slice(span.start, span.start + after), slice(span.start + after, span.stop)
