"""How one bottle of an ink, or one pack of a paper, differs from the next."""

from dataclasses import replace

import numpy as np

from devicelab.sim.changes import Batch, Bottle
from devicelab.sim.physics.materials import BRIGHTENER, INKS, Ink, Paper
from devicelab.sim.surface import WAVELENGTHS_NM

_YELLOWING = np.exp(-np.maximum(WAVELENGTHS_NM - 430, 0) / 70)  # 1 in the blue
_LIGHTEST = 0.99


def ink_in(bottle: Bottle) -> Ink:
    ink = INKS[bottle.ink].diluted(bottle.strength)
    shifted = np.interp(WAVELENGTHS_NM - bottle.shift_nm, WAVELENGTHS_NM, ink.absorption)
    return replace(ink, absorption=shifted)


def mixed(old: Ink, new: Ink, share: float) -> Ink:
    pairs = zip(vars(old).values(), vars(new).values(), strict=True)
    return Ink(*(before + share * (after - before) for before, after in pairs))


def paper_in(batch: Batch, kind: Paper) -> Paper:
    tint = (1 + batch.lightness) * (1 - batch.yellowness * _YELLOWING)
    reflectance = (kind.reflectance + batch.brightener * BRIGHTENER) * tint
    return replace(
        kind,
        reflectance=np.minimum(reflectance, _LIGHTEST),
        dot_diameter_sites=kind.dot_diameter_sites * (1 + batch.dot_size),
        diffusion_sites=kind.diffusion_sites * (1 + batch.diffusion),
    )
