"""The two-by-two dot-centering model (Babaei and Hersch 2016, section II-A).

It is Yule-Nielsen with a primary for each tile of dots, weighted by how often the tile occurs in
the patch's halftone. The paper cites the predictive form without its equations. Here the root of a
tile that was not measured is linear in its colorants and in the pairs of them that meet.
"""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Indices, central_differences
from devicelab.models.published.calibration import Built, Calibration
from devicelab.models.published.juxtaposed import check_juxtaposed, search_n, some_of
from devicelab.models.published.mixing import Roots
from devicelab.models.published.options import Options
from devicelab.models.published.tiles import (
    distinct_tiles,
    predictive_tiles,
    tile_inks,
    tile_numbers,
    tiles_of,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array
from drivers.halftone.bands import LARGEST_VALUE
from drivers.halftone.juxtaposed import PAPER_SCREEN, JuxtaposedInks

_LINES = sum(PAPER_SCREEN.periods)  # so many steps along a row meet every line of the screen once
_NEIGHBOURS = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))  # across, down and diagonal
_RIDGE = 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class TwoByTwo:
    roots: Roots
    full_scale: float
    tile_roots: Floats  # by bands, in the order of `distinct_tiles`

    def reflectance(self, ink: Floats) -> Floats:
        return self.roots.back(tile_shares(ink, self.full_scale) @ self.tile_roots)

    def jacobian(self, ink: Floats) -> Floats:
        """Return slopes over one line of the screen each way. The halftone moves in such steps."""
        step = 1 / (_LINES * self.full_scale)
        room = (1 - step) / np.maximum(ink.sum(axis=1, keepdims=True), 1 - step)
        return central_differences(self.reflectance, ink * room, step)

    def arrays(self) -> dict[str, Floats]:
        return {
            "n": np.array(self.roots.n),
            "full_scale": np.array(self.full_scale),
            "tile_roots": self.tile_roots,
        }

    @classmethod
    def from_arrays(cls, n: Floats, full_scale: Floats, tile_roots: Floats) -> "TwoByTwo":
        if not 1 / _LINES < full_scale <= 1:
            raise ValueError("an impossible full scale")
        return cls(Roots(float(n)), float(full_scale), tile_roots)


@cache
def _numbers(inks: int) -> Indices:
    return tile_numbers(distinct_tiles(inks))


def tile_shares(ink: Floats, full_scale: float = 1.0) -> "csr_array":
    """Return how often each tile occurs in the juxtaposed halftone, patches by distinct tiles."""
    from scipy.sparse import csr_array

    patches, inks = ink.shape
    if not patches:
        return csr_array((0, len(_numbers(inks))))
    areas = ink / np.maximum(ink.sum(axis=1, keepdims=True), 1)
    row = np.repeat((areas * LARGEST_VALUE).round().astype(np.uint16), _LINES + 1, axis=0)
    dots = JuxtaposedInks(len(row), inks, full_scale=full_scale).dots(np.stack([row, row]))
    colorant = np.where(dots.any(axis=2), dots.argmax(axis=2) + 1, 0).reshape(2, patches, -1)
    windows = np.stack([line[:, at : at + _LINES] for line in colorant for at in (0, 1)], axis=-1)
    columns = np.searchsorted(_numbers(inks), tile_numbers(windows)).ravel()
    rows = np.repeat(np.arange(patches), _LINES)
    shares = np.full(len(rows), 1 / _LINES)
    return csr_array((shares, (rows, columns)), (patches, len(_numbers(inks))))


def build(data: Calibration, options: Options) -> Built:
    check_juxtaposed(data)
    numbers, is_tile = _numbers(data.inks), data.tiles >= 0
    subset = tile_numbers(predictive_tiles(data.inks))
    features = _features(tiles_of(numbers), data.inks)
    place = np.searchsorted(numbers, data.tiles)
    if options.form == "full" and not np.isin(numbers, data.tiles).all():
        raise data.lacks(f"some of the {len(numbers):,} tiles of the full form", "babaei")
    if not features[place[is_tile]].any(axis=0).all():
        raise data.lacks("tiles of dots that show each pair of colorants meeting", "babaei")
    used = is_tile & data.trusted
    if options.form == "predictive" and np.isin(subset, data.tiles).all():
        used &= np.isin(data.tiles, subset)
    known, spectra = features[place[used]], data.training.bands[used]
    solver = np.linalg.solve(known.T @ known + _RIDGE * np.eye(known.shape[1]), known.T)

    def tile_roots(roots: Roots, wanted: Indices) -> Floats:
        values = roots.into(spectra)
        found = features[wanted] @ (solver @ values)
        at, among = np.intersect1d(wanted, place[used], return_indices=True)[1:]
        found[at] = values[among]
        return np.asarray(found)

    full_scale = 1.0 if data.recipe is None else data.recipe.full_scale
    rows = some_of(~is_tile & data.trusted & (data.ink.max(axis=1) % 1 > 0))
    shares = tile_shares(data.ink[rows], full_scale)
    occurring = np.unique(shares.indices)
    shares = shares[:, occurring]
    roots = search_n(data, options, rows, lambda r: r.back(shares @ tile_roots(r, occurring)))
    counts = {"measured": int(used.sum()), "synthesized": len(numbers) - int(used.sum())}
    model = TwoByTwo(roots, full_scale, tile_roots(roots, np.arange(len(numbers))))
    return Built(model, {"n": roots.n, "primaries": counts}, own=is_tile)


def _features(tiles: Indices, inks: int) -> Floats:
    """The area of each colorant, and how often each pair meets in each direction."""
    areas = tile_inks(tiles, inks)
    holds = tiles[..., None] == np.arange(inks + 1)
    first, second = np.triu_indices(inks + 1, 1)
    features = [1 - areas.sum(axis=1, keepdims=True), areas]
    for direction in _NEIGHBOURS:
        meetings = sum(1.0 * holds[:, a, :, None] * holds[:, b, None, :] for a, b in direction)
        features.append((np.asarray(meetings) + np.swapaxes(meetings, 1, 2))[:, first, second])
    return np.hstack(features)
