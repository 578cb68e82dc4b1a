"""The true boundary of a gamut, hollows included, as seen from a point inside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import linear_srgb_matrix
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut import rays
from devicelab.separation.gamut.faces import edge_middles, face_triangles, quartered
from devicelab.separation.media import to_absolute, to_relative

if TYPE_CHECKING:  # a report needs only hulls, and so no solver
    from devicelab.separation.separator import Separator

Colours = Callable[[Floats], Floats]  # Lab from patches by inks, where 0 is bare paper

_STEPS, _COARSE_STEPS = 180, 30  # from pole to pole
_NEAR_SURFACE = 0.5
_MOST_TRIANGLES_TO_HALVE = 250_000  # many inks reach this, and more would take gigabytes
_LEAST_CLEARANCE = 0.1  # between the centre and the surface, as a share of the usual
_LEAST_RADIUS, _LEAST_PARTIAL_RADIUS = 1.0, 5.0  # in CIELAB
_MIDDLE_SAMPLES = 500
_INNER_SHELLS = (0.8, 0.6)
_WHITE, _MID_GREY = np.array([100.0, 0, 0]), np.array([50.0, 0, 0])
_RGB_HALVINGS = 4
_FLAT_STEPS = 33


@dataclass(frozen=True, eq=False)
class Gamut:
    """The boundary of a gamut.

    Its methods speak of absolute Lab. Its fields, except `paper_lab`, are relative to the paper.
    """

    paper_lab: Floats
    centre: Floats  # a grey, unless the inks cannot print one
    triangles: Floats  # offsets from the centre, of which the outermost are the surface
    steps: int = _STEPS
    is_partial: bool = False  # of a model whose support cuts some ink values off

    @cached_property
    def radii(self) -> Floats:
        """The distance from the centre to the surface along each ray of `rays`."""
        return rays.cast(self.triangles, self.steps)[0]

    @cached_property
    def outer_radii(self) -> Floats:
        """The radii, lengthened beside ridges so that no printable colour counts as outside."""
        return rays.enclosing(self.radii, self.triangles)

    @cached_property
    def surface(self) -> Floats:
        """The surface in absolute Lab, as rows from the darkest to the lightest by hues by 3."""
        offsets = self.radii[..., None] * rays.directions(self.steps)
        return to_absolute(self.centre + offsets, self.paper_lab)

    @property
    def is_thin(self) -> bool:
        """Whether the gamut lacks the room around the greys that rays from its centre need."""
        if self.is_partial:
            return bool(self.centre[1:].any() or self.radii.min() < _LEAST_PARTIAL_RADIUS)
        return bool(np.median(self.radii) < _LEAST_RADIUS)

    def lightness_range(self) -> tuple[float, float]:
        """Return the least and the greatest L* of the gamut.

        The rays miss the ends of a thin gamut, so there the triangles are used.
        """
        corners = self.centre + self.triangles
        lab = to_absolute(corners, self.paper_lab) if self.is_thin else self.surface
        return float(lab[..., 0].min()), float(lab[..., 0].max())

    def volume(self) -> float:
        """Return the volume in cubic CIELAB units."""
        here = self.surface - to_absolute(self.centre, self.paper_lab)
        beside = np.roll(here, -1, axis=1)
        diagonals = np.cross(here[:-1], beside[1:])
        return float(abs(np.sum(diagonals * (here[1:] - beside[:-1]))) / 6)

    def hull_volume(self) -> float:
        from scipy.spatial import ConvexHull

        return float(ConvexHull(self.surface.reshape(-1, 3)).volume) if self.radii.any() else 0.0

    def excess(self, lab: Floats) -> Floats:
        """Return how far outside each colour lies, on the line from the centre, negative inside."""
        radius, elevation, hue = rays.to_polar(to_relative(lab, self.paper_lab) - self.centre)
        return radius - rays.radius_at(self.outer_radii, elevation, hue)

    def outlines(self, lightness: float) -> list[Floats]:
        """The closed curves, as points by (a*, b*), in which the plane of this L* cuts it."""
        from contourpy import contour_generator

        closed = np.concatenate([self.surface, self.surface[:, :1]], axis=1)
        heights, a, b = np.moveaxis(closed, -1, 0)
        return [np.asarray(line) for line in contour_generator(a, b, heights).lines(lightness)]


def gamut_of(separator: "Separator", halvings: int = 4) -> Gamut:
    """Return the gamut that the model prints within the separator's limits.

    Three halvings give a quick look.
    """
    limits = separator.limits

    def colours(ink: Floats) -> Floats:
        # Drawn into a support, the faces of the ink limits lie over its own.
        ink = limits.confined(ink) if limits.support else ink
        return separator.predict_lab(limits.space.ink_amounts(ink))

    found = find_gamut(colours, limits.upper, limits.total, halvings, separator.paper_lab)
    return replace(found, is_partial=True) if limits.support else found


def gamut_around(lab: Floats, steps: int = _STEPS, source: str = "The set") -> Gamut:
    """The convex hull of some colours, such as measured patches."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(lab)
    except (QhullError, ValueError) as error:
        raise DevicelabError(f"{source} has no volume of colours. Use more patches.") from error
    centre = lab[hull.vertices].mean(axis=0)
    return Gamut(_WHITE, centre, lab[hull.simplices] - centre, steps)


def srgb_gamut(steps: int = _STEPS) -> Gamut:
    """Return the gamut of sRGB, adapted to D50, for comparison."""
    primaries_xyz = np.asarray(np.linalg.inv(linear_srgb_matrix()), np.float64)
    return rgb_gamut(primaries_xyz, xyz_to_lab, _MID_GREY, steps)


def find_gamut(
    colours: Colours,
    ceilings: Floats,
    total: float,
    halvings: int = 4,
    paper_lab: Floats | None = None,
) -> Gamut:
    """Find the gamut of all ink values up to `ceilings` whose sum is at most `total`.

    Each face of those values is halved `halvings` times, for as long as it stays near the surface.
    """
    if paper_lab is None:
        paper_lab = colours(np.zeros((1, len(ceilings))))[0]

    def relative(ink: Floats) -> Floats:
        return to_relative(colours(ink), paper_lab)

    if np.count_nonzero(ceilings) < 3:  # a line or a sheet of colours, which has no inside
        points = relative(np.vstack([0 * ceilings, *_flat_inks(ceilings, total)]))
        return Gamut(paper_lab, points[0], (points - points[0])[:, None].repeat(3, axis=1))
    triangles = face_triangles(ceilings, total)
    corners = _at_corners(relative, triangles).reshape(-1, 3)
    inner = relative(random_inks(ceilings, total, _MIDDLE_SAMPLES))
    grey = np.array([(corners[:, 0].min() + 100) / 2, 0, 0])
    middle = inner[np.linalg.norm(inner - corners.mean(axis=0), axis=1).argmin()]
    # A colour can turn back before an ink is solid. Such a fold lies between these and the faces.
    triangles = np.concatenate([triangles, *(share * triangles for share in _INNER_SHELLS)])
    for centre in (grey, middle):
        gamut = Gamut(paper_lab, centre, _outer_triangles(relative, triangles, centre, halvings))
        if gamut.radii.min() > _LEAST_CLEARANCE * np.median(gamut.radii):
            break
    return gamut


def _flat_inks(ceilings: Floats, total: float) -> Floats:
    ink = np.array(
        list(product(*(np.unique(np.linspace(0, most, _FLAT_STEPS)) for most in ceilings)))
    )
    return np.asarray(ink / np.maximum(ink.sum(axis=1, keepdims=True) / total, 1))


def random_inks(ceilings: Floats, total: float, count: int) -> Floats:
    """Return legal ink values, light and dark, drawn with a fixed seed."""
    ink = np.random.default_rng(0).random((count, len(ceilings))) ** 2 * ceilings
    return np.asarray(ink / np.maximum(ink.sum(axis=1, keepdims=True) / total, 1))


def rgb_gamut(primaries_xyz: Floats, to_lab: Colours, centre: Floats, steps: int = _STEPS) -> Gamut:
    def colours(roots: Floats) -> Floats:
        return to_lab(roots**3 @ primaries_xyz)

    cube = face_triangles(np.ones(3), 3.0)
    return Gamut(_WHITE, centre, _outer_triangles(colours, cube, centre, _RGB_HALVINGS), steps)


def _outer_triangles(colours: Colours, triangles: Floats, centre: Floats, halvings: int) -> Floats:
    """Split triangles of ink values into small ones of colour, as offsets from the centre."""
    offsets = _at_corners(colours, triangles) - centre
    for done in range(1, halvings + 1):
        between = edge_middles(triangles)
        middles = _at_corners(colours, between) - centre
        bend = np.linalg.norm(middles - edge_middles(offsets), axis=2).max(axis=1).repeat(4)
        triangles, offsets = quartered(triangles, between), quartered(offsets, middles)
        if done < halvings:
            near = _depths(offsets) < _NEAR_SURFACE + bend / 2
            triangles, offsets = triangles[near], offsets[near]
            if len(triangles) > _MOST_TRIANGLES_TO_HALVE:
                break
    return offsets


def _depths(offsets: Floats) -> Floats:
    radii, depths = rays.cast(offsets, _COARSE_STEPS)
    radius, elevation, hue = rays.to_polar(offsets)
    return np.asarray(
        np.minimum(depths, (rays.least_radius_around(radii, elevation, hue) - radius).min(axis=1))
    )


def _at_corners(colours: Colours, triangles: Floats) -> Floats:
    """Return the colour at each corner, asking the model only once for a corner that is shared."""
    ink = triangles.reshape(-1, triangles.shape[2])
    keys = np.round(ink * 1e7) @ np.random.default_rng(0).random(ink.shape[1])
    _, first, back = np.unique(keys, return_index=True, return_inverse=True)
    return colours(ink[first])[back].reshape(-1, 3, 3)
