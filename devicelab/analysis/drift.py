"""What has moved between two prints of the same tints: each ink, the paper and the instrument.

A change of absorbance is split by its spectral shape. A stronger ink darkens most where its film
is thin, while wider dots darken most where it is opaque (both from the Yule-Nielsen equation). A
shift of hue is the slope along the wavelengths.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.paper_tint import tint_between
from devicelab.analysis.ramps import Ramp, Ramps
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab

CLOSED_SOLIDS = 0.84  # this share of the printer's usual solid hides the paper

_TRUSTED_NM = (400, 700)
_BLUE_NM, _RED_NM = (420, 480), (580, 680)
_OPAQUE_REFLECTANCE = 0.06  # most of the light then comes from the surface
_YULE_NIELSEN_N = 2.6
_COLOURFUL = 0.35  # the range of an ink's thinness at which strength and dot gain look different
_BAND_NOISE = 0.004
# How large each part of a change may be expected to be. The last two are a patch's own noise: the
# paper's body, as a share, and its surface, in reflectance.
_STRENGTH, _DOT_GAIN, _SHIFT_NM, _BODY, _SURFACE = 0.3, 0.1, 5.0, 0.005, 0.0003


@dataclass(frozen=True, slots=True)
class InkDrift:
    strength: float  # 0.1 is 10 % stronger, beyond what all inks share on this sheet
    colour: float  # the CIEDE2000 of its tints that strength and dot gain leave unexplained
    solid: float  # CIEDE2000 of the solid that moved least
    differences: Floats  # CIEDE2000 of each patch


@dataclass(frozen=True, slots=True)
class Drift:
    inks: dict[int, InkDrift]  # by head
    step: float  # the logarithm of the strength that all inks share
    dot_gain: float  # the share by which the tints of a wholly opaque ink would be denser
    paper_colour: float  # CIEDE2000
    paper_tint: float  # how far any two wavelengths have moved apart, as a share
    # How much of the paper's change the darkest tints follow: all of it if the instrument is to
    # blame. None if the change has too little shape to tell.
    followed: float | None
    paper_level: float  # the logarithm of how much lighter it reads
    # How much more the darkest neutral tints have gained in the blue than in the red, as a share.
    # Their light never met the paper, so this is the instrument's. None if no ink is that dark.
    black_tilt: float | None
    shift_nm: float  # that all colourful inks share


def drift_between(then: Ramps, now: Ramps, scale_solids: float, usual_strength: float) -> Drift:
    """Return what has moved between two prints of the ramps, which must share a tint.

    Inks that moved by less than `usual_strength` show the step from sheet to sheet. `scale_solids`
    is the full scale, as a share of the printer's usual solid.
    """
    nm, now = then.wavelengths_nm, now.shared_with(then)
    inks = {
        head: _Ink(then.by_head[head], ramp, nm, scale_solids) for head, ramp in now.by_head.items()
    }
    colourful = [ink.parts(None)[ink.tints] for ink in inks.values() if ink.is_colourful]
    _, gains, shifts = np.reshape([np.median(p[:, :3], axis=0) for p in colourful], (-1, 3)).T
    agreed = len(colourful) >= thresholds.FEWEST_INKS_TO_AGREE
    steady = gains[np.abs(shifts) < thresholds.STEADY_HUE_NM]
    dot_gain = float(np.median(steady)) if agreed and len(steady) > 1 else 0.0

    strengths = np.array([ink.strength(dot_gain) for ink in inks.values()])
    usual = strengths[np.abs(strengths) < np.log1p(usual_strength)]
    step = float(np.median(usual)) if len(usual) >= thresholds.FEWEST_INKS_TO_AGREE else 0.0

    paper_change = np.log(now.paper / then.paper)
    neutral = min(inks.values(), key=lambda ink: ink.unevenness)
    copies = [each.copies[:, neutral.bands] for each in (then, now) if each.copies is not None]
    return Drift(
        inks={head: ink.drift(dot_gain, step) for head, ink in inks.items()},
        step=step,
        dot_gain=dot_gain,
        paper_colour=float(_difference(then.paper, now.paper, nm)),
        paper_tint=tint_between(paper_change[neutral.bands], copies),
        followed=neutral.share_followed(),
        paper_level=float(paper_change[neutral.bands].mean()),
        black_tilt=neutral.black_tilt(),
        shift_nm=_shared(shifts) if agreed else 0.0,
    )


class _Ink:
    """One ink's patches now, each beside the earlier ones of the same amount."""

    def __init__(self, then: Ramp, now: Ramp, nm: Floats, scale_solids: float) -> None:
        self._nm, self._then, self._now = nm, then, now
        self.bands = (nm >= _TRUSTED_NM[0]) & (nm <= _TRUSTED_NM[1])
        earlier = then.absorbances
        self._before = np.array(
            [earlier[np.isclose(then.amounts, amount)].mean(axis=0) for amount in now.amounts]
        )
        self._change = now.absorbances - self._before
        self._copies = np.isclose(now.amounts[:, None], then.amounts).sum(axis=1)
        closed = np.minimum(now.amounts * scale_solids / CLOSED_SOLIDS, 1)
        self._solids = (closed == 1) & (closed.min() < 1)
        self.tints = ~self._solids
        darkest = closed.argmax()
        film = np.maximum(self._before[darkest] / closed[darkest], 1e-3) / _YULE_NIELSEN_N
        self._thinness = film / np.expm1(film)
        self.unevenness = float(np.ptp(self._thinness[self.bands]) / film[self.bands].mean())
        self.is_colourful = bool(np.ptp(self._thinness[self.bands]) > _COLOURFUL)
        self._shapes = np.stack(
            [
                self._before * self._thinness,
                self._before * (1 - self._thinness),
                -np.gradient(self._before, nm, axis=1),
                np.ones_like(self._before),
                np.exp(self._before) / then.paper,
            ],
            axis=2,
        )

    def parts(self, dot_gain: float | None) -> Floats:
        """Return how much of each of the five shapes is in each patch's change, a row a patch.

        The dot gain is found too, unless it is given.
        """
        sizes = np.array([_STRENGTH, _DOT_GAIN * (dot_gain is None), _SHIFT_NM, _BODY, _SURFACE])
        given = np.array([0, dot_gain or 0, 0, 0, 0])
        shapes, change = self._shapes[:, self.bands], self._change[:, self.bands]
        return np.asarray(given + sizes * _ridge(shapes * sizes, change - shapes @ given))

    def strength(self, dot_gain: float) -> float:
        """Return the logarithm of how much more strongly the ink prints now.

        A patch far from the others was smudged in one of the two prints, and is left out.
        """
        found = self.parts(dot_gain)[self.tints, 0]
        amounts, copies = self._now.amounts[self.tints], self._copies[self.tints]
        # Copies that share one earlier reading share its error too.
        weights = 1 / (1 + np.isclose(amounts[:, None], amounts).sum(axis=1) / copies)
        off = np.abs(found - np.median(found))
        kept = off <= max(thresholds.ODD_STRENGTH_SHARE, 2 * float(np.median(off)))
        return float(np.average(found[kept], weights=weights[kept])) + self._then.step

    def drift(self, dot_gain: float, step: float) -> InkDrift:
        parts, paper = self.parts(dot_gain), self._then.paper
        explained = np.einsum("pbs,ps->pb", self._shapes, parts * [1, 1, 0, 1, 1])
        relative = paper * np.exp(-self._now.absorbances)
        colours = _difference(paper * np.exp(-self._before - explained), relative, self._nm)
        differences = _difference(paper * np.exp(-self._before), self._now.spectra, self._nm)
        solids = _difference(paper * np.exp(-self._before), relative, self._nm)[self._solids]
        return InkDrift(
            strength=float(np.expm1(self.strength(dot_gain) - step)),
            colour=float(np.median(colours[self.tints])),
            solid=float(solids.min()) if len(solids) > 1 else 0.0,
            differences=differences,
        )

    def black_tilt(self) -> float | None:
        black = self._now.spectra[:, self.bands].max(axis=1) < _OPAQUE_REFLECTANCE
        if not black.any():
            return None
        change = (np.log(self._now.paper / self._then.paper) - self._change)[black]
        blue, red = (
            change[:, (self._nm >= low) & (self._nm <= high)].mean(axis=1)
            for low, high in (_BLUE_NM, _RED_NM)
        )
        return float(np.median(blue - red))

    def share_followed(self) -> float | None:
        """Return how much of the paper's change this ink's tints follow, or None if it is unclear.

        Light that the ink or the surface turns back never meets the paper's tint.
        """
        paper_change = np.log(self._now.paper / self._then.paper)
        lag = paper_change * -np.expm1(-self._before)
        sizes = [_STRENGTH, _DOT_GAIN, _SHIFT_NM * self.is_colourful, _BODY, _SURFACE]
        shapes, lag = (self._shapes * sizes)[:, self.bands], lag[:, self.bands]
        own_shape = lag - np.einsum("pbs,ps->pb", shapes, _ridge(shapes, lag))
        weights = (own_shape * lag).sum(axis=1)
        if weights.sum() < (2 * _BAND_NOISE) ** 2:
            return None
        lags = (own_shape * self._change[:, self.bands]).sum(axis=1) / weights
        return 1 - float(np.median(lags))


def _ridge(shapes: Floats, change: Floats) -> Floats:
    """Return, for each patch, the likeliest sizes of shapes whose usual size is 1."""
    across = shapes.swapaxes(1, 2)
    normal = across @ shapes + _BAND_NOISE**2 * np.eye(shapes.shape[2])
    return np.asarray(np.linalg.solve(normal, across @ change[..., None])[..., 0])


def _shared(values: Floats) -> float:
    """Return the median of the values if they all agree within a third of it, or else 0."""
    median = float(np.median(values))
    return median if np.abs(values - median).max() < abs(median) / 3 else 0.0


def _difference(spectra: Floats, others: Floats, nm: Floats) -> Floats:
    return delta_e(spectra_to_lab(spectra, nm), spectra_to_lab(others, nm))
