"""What each ink is for, as its measured colour shows. No name counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.separation.mapping.even_hue import Tints, plane_of
from devicelab.separation.palette import WHITE, Palette

_RAMP = np.linspace(0, 1, 17)[1:]
# Carbon and sepia pigments have a colourfulness of up to 0.6, and violet, the dullest colour, 1.5.
_GREY_COLOURFULNESS = 0.7
_FAINT_TINT = 2.0  # in chroma, which is noise in an ink that hardly shows
_DARKEST = 0.005  # of the paper's light; a density beyond that is noise
_BLACK_DEPTH = 30.0  # the least L* that a black ink takes from the paper
_LIGHT_STRENGTH = 0.8  # the most that a light ink has of its dark one's
_KIN_DEGREES = 20.0  # between a light ink and as strong a tint of its dark one, in Lab
_PROCESS_HUES = np.exp(1j * np.radians([235, 350, 95]))  # cyan, magenta and yellow
_PROCESS_DEGREES, _FAMILY_DEGREES = 40, 20  # from those, and from there to an ink of the family


@dataclass(frozen=True, slots=True, eq=False)
class Roles:
    """Each array has an entry for every ink. One that is not in use has no role."""

    depths: Floats  # the L* that a solid takes from the paper
    strengths: Floats  # its distance from the paper in Lab
    colourfulness: Floats  # its pigment's chroma for each unit of depth, however dilute
    is_grey: NDArray[np.bool_]
    is_black: NDArray[np.bool_]  # the darkest greys, if they are dark
    lighter: NDArray[np.bool_]  # inks by inks: whether the second is a light form of the first
    spot_hues: Tints  # of length 1 for an ink besides cyan, magenta, yellow and grey, or else 0

    @classmethod
    def of(cls, palette: Palette) -> "Roles":
        used, model = palette.limits.upper > 0, palette.forms.model
        ramps = palette.curves.ink(np.vstack([np.outer(_RAMP, ink) for ink in np.eye(len(used))]))
        ramps = model.support.drawn_in(ramps, palette.curves.amounts[:, -1])
        changes = palette.lab(palette.curves.coverage(ramps)).reshape(len(used), -1, 3) - WHITE
        solids, lengths = changes[:, -1], np.linalg.norm(changes, axis=2) + 1e-6
        depths, strengths = np.maximum(-solids[:, 0], 1e-3) * used, lengths[:, -1]
        is_ink = used & (not model.space.is_rgb)
        colourfulness = _colourfulness(solids + WHITE)
        is_grey = is_ink & (colourfulness <= _GREY_COLOURFULNESS)
        deepest = max((depths * is_grey).max() * _LIGHT_STRENGTH, _BLACK_DEPTH)
        as_strong = abs(lengths[:, None] - strengths[:, None]).argmin(axis=2)
        tints = np.take_along_axis(changes / lengths[..., None], as_strong[..., None], axis=1)
        alike = (tints * solids).sum(axis=2) > np.cos(np.radians(_KIN_DEGREES)) * strengths
        lighter = (alike | np.outer(is_grey, is_grey)) & np.outer(is_ink, is_ink)
        lighter &= strengths < _LIGHT_STRENGTH * strengths[:, None]
        spot_hues = _spot_hues(plane_of(solids), is_ink & ~is_grey, lighter)
        is_black = is_grey & (depths >= deepest)
        return cls(depths, strengths, colourfulness, is_grey, is_black, lighter, spot_hues)


def _colourfulness(lab: Floats) -> Floats:
    """Return the chroma for each unit of depth that these relative colours have when very dilute.

    In Lab that ratio grows with dilution, and would part the inks of one pigment. Densities keep
    their proportions (Beer's law), so this is Lab with logarithms in place of its cube roots.
    """
    ratios = np.maximum(lab_to_xyz(lab) / lab_to_xyz(WHITE), _DARKEST)
    x, y, z = np.log(ratios).T / 3
    chroma = np.hypot(500 * (x - y), 200 * (y - z))
    return np.asarray(np.maximum(chroma - _FAINT_TINT, 0) / np.maximum(-116 * y, 1e-3))


def _spot_hues(tints: Tints, is_coloured: NDArray[np.bool_], lighter: NDArray[np.bool_]) -> Tints:
    """Return the hues of the spot inks. There are none unless all three process inks are there."""
    hues = np.exp(1j * np.angle(tints))
    apart = np.where(is_coloured[:, None], abs(np.angle(hues[:, None] / _PROCESS_HUES, True)), 180)
    if not (apart < _PROCESS_DEGREES).any(axis=0).all():
        return np.zeros(len(hues), complex)
    process = apart.argmin(axis=0)
    is_process = abs(np.angle(hues[:, None] / hues[process], True)).min(axis=1) <= _FAMILY_DEGREES
    is_process |= lighter[process].any(axis=0) | lighter[:, process].any(axis=1)
    return np.asarray(hues * (is_coloured & ~is_process))
