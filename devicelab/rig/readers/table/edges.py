"""Finding the edges of black marks with a round aperture.

A reading on an edge is partly white, and the share of white tells how far from the edge it is.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core.arrays import Floats
from devicelab.rig.readers.table.placement import Placement
from targets.layout import Mark

Probe = Callable[[Floats], float]  # the luminance at a point of the table

X, Y = np.eye(2)

_APERTURE_RADIUS_MM = 2.0
# Only readings near the edge are trusted, so the aperture's true size and profile matter little.
_TRUSTED_SHARE = (0.25, 0.75)
_PLAIN_SHARE = (0.04, 0.94)
_BLIND_STEP_MM = 2.5

_OFFSETS = np.linspace(-1, 1, 101)
_WHITE_SHARES = 0.5 + (_OFFSETS * np.sqrt(1 - _OFFSETS**2) + np.arcsin(_OFFSETS)) / np.pi


class MarkNotFound(Exception):
    """The readings do not look like the mark that should be there."""


def offset_mm(white_share: float) -> float:
    """Return how far outside the black the aperture's centre is."""
    return _APERTURE_RADIUS_MM * float(np.interp(white_share, _WHITE_SHARES, _OFFSETS))


@dataclass(frozen=True, slots=True)
class EdgeFinder:
    probe: Probe
    black: float
    white: float

    def share_of(self, luminance: float) -> float:
        return (luminance - self.black) / (self.white - self.black)

    def white_share(self, placement: Placement, sheet_mm: ArrayLike) -> float:
        return self.share_of(self.probe(placement.to_table(sheet_mm)))

    def is_black(self, placement: Placement, sheet_mm: ArrayLike) -> bool:
        share = self.white_share(placement, sheet_mm)
        if 0.25 < share < 0.75:
            raise MarkNotFound
        return share < 0.5

    def edge_mm(
        self,
        placement: Placement,
        inside_mm: ArrayLike,
        outward: Floats,
        guess_mm: float,
        *,
        tries: int = 4,
        step_mm: float = _BLIND_STEP_MM,
    ) -> float:
        """Return the distance from a point inside a mark to its edge, in sheet millimetres."""
        for _ in range(tries):
            share = self.white_share(placement, np.add(inside_mm, outward * guess_mm))
            if share < _PLAIN_SHARE[0]:
                guess_mm += step_mm
            elif share > _PLAIN_SHARE[1]:
                guess_mm -= _BLIND_STEP_MM
                step_mm = _BLIND_STEP_MM / 2
            else:
                guess_mm -= offset_mm(share)
                if _TRUSTED_SHARE[0] < share < _TRUSTED_SHARE[1]:
                    return guess_mm
        raise MarkNotFound

    def span_mm(
        self,
        placement: Placement,
        centre_mm: ArrayLike,
        axis: Floats,
        side_mm: float,
        ahead_mm: float,
    ) -> tuple[float, float]:
        """Return a mark's shift along an axis and its width, given one of its edges.

        Dot gain moves opposite edges apart, and so leaves the shift alone.
        """
        behind_mm = self.edge_mm(placement, centre_mm, -axis, side_mm - ahead_mm)
        return (ahead_mm - behind_mm) / 2, ahead_mm + behind_mm

    def outline_mm(self, placement: Placement, mark: Mark) -> tuple[Floats, Floats]:
        """Return a small mark's centre and widths, in sheet millimetres as `placement` has them."""
        centre, widths_mm = np.array(mark.cell.centre_mm), list[float]()
        for axis in (X, Y):
            ahead_mm = self.edge_mm(placement, centre, axis, mark.side_mm / 2)
            shift_mm, width_mm = self.span_mm(placement, centre, axis, mark.side_mm, ahead_mm)
            if abs(width_mm - mark.side_mm) > 1.2:
                raise MarkNotFound
            centre, widths_mm = centre + axis * shift_mm, [*widths_mm, width_mm]
        return centre, np.array(widths_mm)

    def corner_mm(self, placement: Placement, mark: Mark, widths_mm: Floats) -> Floats:
        """Return the centre of a corner mark of known widths, from its two outer edges.

        Those are the ones that a sheet lacks if it was not printed whole.
        """
        centre = np.array(mark.cell.centre_mm)
        for outward, half_mm in zip(np.diag(np.sign(centre)), widths_mm / 2, strict=True):
            centre = centre + outward * (
                self.edge_mm(placement, centre, outward, half_mm) - half_mm
            )
        return centre
