"""The two-dimensional faces of the legal ink values, as triangles.

The legal values are a box, cut by the plane of the total limit. However many inks there are, the
surface of their colours is made of the images of those faces, but for folds.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from devicelab.core.arrays import Floats

_ROUNDING = 1e-9
_ALL_FACES_UP_TO_INKS = 7
_MOST_INKS_ON_A_FACE = 4  # of more inks than that, whose faces would run to tens of thousands


def face_triangles(ceilings: Floats, total: float) -> Floats:
    """Return the faces of the legal ink values as triangles by 3 corners by inks.

    `ceilings` is the most of each ink, and 0 for one that is left out.
    """
    fans = [
        (polygon[0], *pair)
        for polygon in _polygons(ceilings, total)
        for pair in pairwise(polygon[1:])
    ]
    return np.array(fans)


def quartered(triangles: Floats, middles: Floats) -> Floats:
    """Split each triangle into four in a row, given the middles of its edges."""
    points = np.concatenate([triangles, middles], axis=1)
    corners = [[0, 3, 5], [1, 4, 3], [2, 5, 4], [3, 4, 5]]
    return points[:, corners].reshape(-1, *triangles.shape[1:])


def edge_middles(triangles: Floats) -> Floats:
    return (triangles + np.roll(triangles, -1, axis=1)) / 2


def _polygons(ceilings: Floats, total: float) -> Iterator[list[Floats]]:
    inks = np.flatnonzero(ceilings > 0).tolist()
    most = len(inks) if len(inks) <= _ALL_FACES_UP_TO_INKS else _MOST_INKS_ON_A_FACE
    solid = np.diag(ceilings)
    for first, second in combinations(inks, 2):
        others = [ink for ink in inks if ink not in (first, second)]
        square = [0 * ceilings, solid[first], solid[first] + solid[second], solid[second]]
        for full in (each for size in range(most - 1) for each in combinations(others, size)):
            base = solid[list(full)].sum(axis=0)
            if base.sum() > total - _ROUNDING:
                continue
            legal = _cut([base + corner for corner in square], total, 1)
            yield legal
            for third in (ink for ink in others if ink > second and ink not in full):
                on_limit = _cut(legal, total - ceilings[third], -1)
                up = solid[third] / ceilings[third]
                yield [corner + (total - corner.sum()) * up for corner in on_limit]


def _cut(polygon: list[Floats], total: float, side: int) -> list[Floats]:
    """Return the part of the polygon whose sum is below `total`, or with `side` -1 above it."""
    room = [side * (total - corner.sum()) for corner in polygon]
    kept = []
    for at, corner in enumerate(polygon):
        if room[at] * room[at - 1] < -(_ROUNDING**2):
            kept.append(corner + (polygon[at - 1] - corner) * room[at] / (room[at] - room[at - 1]))
        if room[at] > -_ROUNDING:
            kept.append(corner)
    return kept
