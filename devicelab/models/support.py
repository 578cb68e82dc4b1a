"""Where a model's patches give support: its ink limits, less what the patches leave empty.

The hull of the patches would be far too small, as a few hundred scattered in six inks reach none
of the corners. So a part is cut off only if it is empty and also so large that patches meant for
all the ink values would not have missed it. Most charts get no cut at all.

What is left is convex, so a table may interpolate within it.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats

_LEAST_SHARE, _MOST_SHARE = 0.1, 0.4  # of what is left, that an empty part must hold
_MISSED_PATCHES = 10.0  # for each ink: an empty part must have had room for so many
_LEAST_MARGIN = 0.003  # beyond the outermost patch; about a level of 255
_MARGIN_GAPS = 2.0  # and so many of the mean gaps between patches
_MOST_CUTS = 48
_MOST_INKS_IN_A_CUT = 3
_PATCHES_AT_ONCE = 1000
_TRIALS, _FIRST_MOVES, _MOVES = 1000, 30, 4
_SWEEPS, _SETTLED = 200, 1e-4
_NEARLY = 0.05  # scattered patches stop a little short of what they were drawn within


@dataclass(frozen=True, slots=True, eq=False)
class Support:
    """The ink amounts for which `normals @ ink <= reach`. 0 is bare paper in RGB too."""

    normals: Floats  # cuts by inks, each of length 1
    reach: Floats
    share: float = 1.0  # of the values within the ink limits

    @classmethod
    def whole(cls, inks: int) -> "Support":
        return cls(np.zeros((0, inks)), np.zeros(0))

    @classmethod
    def around(cls, ink: Floats, upper: Floats, total: float) -> "Support":
        """Return the support of these patches.

        It lies among the values up to `upper` whose sum is within `total`.
        """
        inks = len(upper)
        patches = np.unique(ink.round(4), axis=0)
        normals = _directions(patches)
        least, most = _ranges(patches, normals)
        reach = most + _LEAST_MARGIN + _MARGIN_GAPS * (most - least) / len(patches)
        enough = np.clip(_MISSED_PATCHES * inks / len(patches), _LEAST_SHARE, _MOST_SHARE)
        inside = patches.mean(axis=0) * (1 - _LEAST_MARGIN / inks)  # also if all are at the total
        region, share = _Region(upper, total, inside), 1.0
        chosen: list[int] = []
        while len(chosen) < _MOST_CUTS:
            empty = (region.trials @ normals.T > reach).mean(axis=0)
            best = int(empty.argmax())
            # Once a chart is known to be partial, an empty part needs less proof.
            if empty[best] < (_LEAST_SHARE if chosen else enough):
                break
            chosen.append(best)
            share *= 1 - float(empty[best])
            region.cut(normals[best], reach[best])
        return cls(normals[chosen].round(6), reach[chosen].round(6), share)

    def widened(self, ink: Floats, upper: Floats, total: float) -> "Support":
        """Return the support widened to cover these patches too."""
        if not self.excess(ink).any():
            return self
        # More values lie at a bound than between, so that the corners are among them.
        trials = np.random.RandomState(0).uniform(-1, 2, (_TRIALS, len(upper))).clip(0, 1) * upper
        trials /= np.maximum(trials.sum(axis=1, keepdims=True) / total, 1)
        return self.around(np.vstack([self.drawn_in(trials, upper), ink]), upper, total)

    @property
    def is_partial(self) -> bool:
        return len(self.reach) > 0

    def excess(self, ink: Floats) -> Floats:
        """Return how far each row lies past the cut that it passes most, or 0 within all."""
        return np.asarray((ink @ self.normals.T - self.reach).max(axis=-1, initial=0))

    def lacks(self, ink: Floats) -> NDArray[np.bool_]:
        """Return whether each row lies clearly outside."""
        return self.excess(ink) > _NEARLY

    def drawn_in(self, ink: Floats, upper: Floats) -> Floats:
        """Move each row onto the cuts that it passes, in turn, keeping it from 0 to `upper`."""
        found = ink.reshape(-1, len(upper)).copy()
        rows = np.arange(len(found))
        for _ in range(_SWEEPS):
            rows = rows[self.excess(found[rows]) > _SETTLED]
            if not len(rows):
                break
            some = found[rows]
            for normal, reach in zip(self.normals, self.reach, strict=True):
                some -= np.maximum(some @ normal - reach, 0)[:, None] * normal
            found[rows] = np.clip(some, 0, upper)
        return found.reshape(ink.shape)


def _directions(patches: Floats) -> Floats:
    """Return the unit normals of the cuts to try.

    They are sums and differences of a few inks, the sum of all, and the patches' own axes.
    """
    inks = patches.shape[1]
    units = np.eye(inks)
    plain = [
        np.array(signs) @ units[list(some)]
        for count in range(1, _MOST_INKS_IN_A_CUT + 1)
        for some in combinations(range(inks), count)
        for signs in product((1, -1), repeat=count)
    ]
    centred = patches - patches.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1].T
    found = np.vstack([plain, np.ones(inks), axes, -axes])
    return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))


def _ranges(patches: Floats, normals: Floats) -> tuple[Floats, Floats]:
    ends = []
    for some in np.array_split(patches, len(patches) // _PATCHES_AT_ONCE + 1):
        along = some @ normals.T
        ends += [along.min(axis=0), along.max(axis=0)]
    return np.min(ends, axis=0), np.max(ends, axis=0)


class _Region:
    """A convex region, with points spread evenly in it by hit-and-run."""

    def __init__(self, upper: Floats, total: float, inside: Floats) -> None:
        units = np.eye(len(upper))
        self._normals = np.vstack([-units, units, np.ones(len(upper))])
        self._reach = np.concatenate([0 * upper, upper, [total]])
        self._inside, self._random = inside, np.random.RandomState(0)
        self.trials = self._random.random_sample((_TRIALS, len(upper))) * upper
        self._spread(_FIRST_MOVES)

    def cut(self, normal: Floats, reach: float) -> None:
        self._normals = np.vstack([self._normals, normal])
        self._reach = np.append(self._reach, reach)
        self._spread(_MOVES)

    def _spread(self, moves: int) -> None:
        ways = self.trials - self._inside
        room = self._room(self._inside, ways)
        depth = self._random.random_sample(_TRIALS) ** (1 / len(self._inside))
        self.trials = self._inside + np.where(room < 1, room * depth, 1)[:, None] * ways
        for _ in range(moves):
            # The way between two others suits a region of any shape, however thin.
            one, other = self.trials[self._random.randint(_TRIALS, size=(2, _TRIALS))]
            ways = one - other
            back, forth = -self._room(self.trials, -ways), self._room(self.trials, ways)
            self.trials += self._random.uniform(back, forth)[:, None] * ways

    def _room(self, starts: Floats, ways: Floats) -> Floats:
        """Return how many times each of `ways` fits between its start and the region's edge."""
        gaps = np.maximum(self._reach - starts @ self._normals.T, 1e-12)
        return np.asarray(1 / np.maximum((ways @ self._normals.T / gaps).max(axis=1), 1e-9))
