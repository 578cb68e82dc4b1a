"""A surface as its distance from a centre, on a grid of directions.

Rows run from straight down in L* to straight up, and columns round the hue circle from +a*.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Indices

_CHUNK_HITS = 200_000
_ROUNDING = 1e-9
_CUT_OFF = 0.1
_LENGTHENINGS = 8
_POINTS_ON_AN_EDGE = 7


def to_polar(offset: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the radius, elevation (-pi/2 to pi/2) and hue (0 to 2 pi) of differences in Lab."""
    chroma = np.hypot(offset[..., 1], offset[..., 2])
    hue = np.arctan2(offset[..., 2], offset[..., 1]) % (2 * np.pi)
    return np.hypot(offset[..., 0], chroma), np.arctan2(offset[..., 0], chroma), hue


def direction(elevation: Floats, hue: Floats) -> Floats:
    parts = np.sin(elevation), np.cos(elevation) * np.cos(hue), np.cos(elevation) * np.sin(hue)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def elevations(steps: int) -> Floats:
    return np.linspace(-np.pi / 2, np.pi / 2, steps + 1)


def directions(steps: int) -> Floats:
    """Return the unit vector of each ray, as `steps` + 1 rows by 2 `steps` columns by 3."""
    return direction(elevations(steps)[:, None], np.arange(2 * steps) * np.pi / steps)


def radius_at(radii: Floats, elevation: Floats, hue: Floats) -> Floats:
    nodes, shares = _around(len(radii) - 1, elevation, hue)
    return np.asarray((radii.take(nodes) * shares).sum(axis=0))


def least_radius_around(radii: Floats, elevation: Floats, hue: Floats) -> Floats:
    return np.asarray(radii.take(_around(len(radii) - 1, elevation, hue)[0]).min(axis=0))


def enclosing(radii: Floats, triangles: Floats) -> Floats:
    """Lengthen the rays beside a ridge or a tip, which would else be cut off between them."""
    radius, elevation, hue = to_polar(triangles)
    outside = radius > radius_at(radii, elevation, hue)
    on_ridge = outside & np.roll(outside, -1, axis=1)
    starts, ends = triangles[on_ridge], np.roll(triangles, -1, axis=1)[on_ridge]
    along = np.linspace(starts, ends, _POINTS_ON_AN_EDGE).reshape(-1, 3)
    radius, elevation, hue = to_polar(np.concatenate([triangles[outside], along]))
    lengthened = radii.copy()
    for _ in range(_LENGTHENINGS):
        short = radius - radius_at(lengthened, elevation, hue)
        cut = short > _CUT_OFF
        radius, elevation, hue = radius[cut], elevation[cut], hue[cut]
        nodes, shares = _around(len(radii) - 1, elevation, hue)
        longer = lengthened.take(nodes) + short[cut] * shares / (shares**2).sum(axis=0)
        np.maximum.at(lengthened.reshape(-1), nodes, np.minimum(longer, radius))
    lengthened[[0, -1]] = radii[[0, -1]]  # each pole is one point
    return lengthened


def _around(steps: int, elevation: Floats, hue: Floats) -> tuple[Indices, Floats]:
    """The flat indices of the four nearest rays, and the share of each."""
    row, column = (elevation / np.pi + 0.5) * steps, hue / np.pi * steps
    low, left = np.clip(row.astype(int), 0, steps - 1), np.floor(column).astype(int)
    up, along = row - low, column - left
    below = low * 2 * steps + np.stack([left, left + 1]) % (2 * steps)
    sides = np.stack([1 - along, along])
    return np.concatenate([below, below + 2 * steps]), np.concatenate(
        [sides * (1 - up), sides * up]
    )


def cast(triangles: Floats, steps: int) -> tuple[Floats, Floats]:
    """Return the farthest hit of each ray, or 0, and how near each triangle comes to being one.

    `triangles` are offsets from the centre: triangles by 3 corners by 3.
    """
    rays = directions(steps).reshape(-1, 3)
    normals = np.cross(np.roll(triangles, -1, axis=1), np.roll(triangles, -2, axis=1))
    volumes = np.einsum("tc,tc->t", triangles[:, 0], normals[:, 0])
    solid = np.abs(volumes) > _ROUNDING
    to_shares = normals / np.where(solid, volumes, 1)[:, None, None]
    low, rows, left, columns = _windows(triangles, steps).T
    counts = rows * columns * solid
    ends = np.cumsum(counts)
    breaks = np.searchsorted(ends, np.arange(_CHUNK_HITS, ends[-1], _CHUNK_HITS))
    radii, hits = np.zeros(len(rays)), []
    for chunk in np.split(np.arange(len(triangles)), breaks):
        owner = np.repeat(chunk, counts[chunk])
        place = np.arange(len(owner)) - np.searchsorted(owner, chunk).repeat(counts[chunk])
        row, column = np.divmod(place, columns[owner])
        ray = (low[owner] + row) * 2 * steps + (left[owner] + column) % (2 * steps)
        first, second, third = np.einsum("hsc,hc->sh", to_shares[owner], rays[ray])
        hit = np.minimum(np.minimum(first, second), third) >= -_ROUNDING
        radius = 1 / (first + second + third)[hit]
        np.maximum.at(radii, ray[hit], radius)
        hits.append((owner[hit], ray[hit], radius))
    depths = np.full(len(triangles), np.inf)
    for owner, ray, radius in hits:
        np.minimum.at(depths, owner, radii[ray] - radius)
    return radii.reshape(steps + 1, -1), depths


def _windows(triangles: Floats, steps: int) -> Indices:
    """Return the rays that each triangle may cover, as first row, rows, first column, columns."""
    _, elevation, hue = to_polar(triangles)
    hue = hue[:, :1] + (hue - hue[:, :1] + np.pi) % (2 * np.pi) - np.pi
    span = np.ptp(hue, axis=1)
    # Between two corners, an edge bulges towards the nearer pole.
    bulged = np.arctan2(np.tan(elevation), np.maximum(np.cos(span / 2), 0)[:, None])
    row = (np.hstack([elevation, bulged]) / np.pi + 0.5) * steps
    low, high = np.ceil(row.min(axis=1) - 1e-6), np.floor(row.max(axis=1) + 1e-6)
    left = np.ceil(hue.min(axis=1) / np.pi * steps - 1e-6)
    columns = np.floor(hue.max(axis=1) / np.pi * steps + 1e-6) - left + 1
    columns[(low == 0) | (high == steps)] = 2 * steps
    return np.stack([low, high - low + 1, left, columns], axis=1).astype(np.intp)
