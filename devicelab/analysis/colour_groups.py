"""Which colours have moved between two prints, where the inks behind them cannot be told."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.drift_causes import Finding
from devicelab.analysis.paper_tint import tint_between
from devicelab.analysis.tolerances import Tolerances
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.counting import listed
from devicelab.core.matching import INK_TOLERANCE
from devicelab.core.measurements import Measurements
from devicelab.lab.check_results import INK, INSTRUMENT, PAPER

_GREYS, _DARKS = "greys", "darks"
# Each with the hue angle at which it ends.
_HUES = {"reds": 60, "yellows": 115, "greens": 185, "cyans": 250, "blues": 310, "magentas": 375}
_MOST_GREY_CHROMA, _LEAST_HUE_CHROMA = 10.0, 18.0
_DARK_SPAN = 15.0  # in L*, above the darkest patch
_TRUSTED_NM, _BLUE_NM, _RED_NM = (400, 700), (420, 480), (580, 680)
_WAYS = (("darker", "lighter"), ("greener", "redder"), ("bluer", "yellower"))


@dataclass(frozen=True, slots=True)
class Move:
    difference: float  # CIEDE2000
    shift: tuple[float, ...]  # in L*, a* and b*

    @property
    def words(self) -> str:
        largest = max(map(abs, self.shift))
        ways = zip(_WAYS, self.shift, strict=True)
        return listed([pair[step > 0] for pair, step in ways if abs(step) >= largest / 2])


@dataclass(frozen=True, slots=True)
class ColourDrift:
    groups: Mapping[str, Move]
    differences: Floats  # CIEDE2000 of each patch
    paper_colour: float = 0.0
    paper_tint: float = 0.0  # how far any two wavelengths have moved apart, as a share
    # How much more the paper and the darkest patches have gained in the blue than in the red.
    paper_tilt: float = 0.0
    dark_tilt: float = 0.0


def groups_in(patches: Measurements) -> dict[str, list[int]]:
    """Return the rows of bare paper and of each group of colours, from dark to light."""
    assert patches.space and patches.device is not None
    (light, a, b), is_bare = patches.lab.T, ~patches.space.ink_amounts(patches.device).any(axis=1)
    chroma, hue = np.hypot(a, b), (np.degrees(np.arctan2(b, a)) - 15) % 360 + 15
    names = np.array(list(_HUES), object)[np.searchsorted(list(_HUES.values()), hue)]
    names[chroma < _LEAST_HUE_CHROMA] = None
    names[chroma < _MOST_GREY_CHROMA] = _GREYS
    names[(light < light.min() + _DARK_SPAN) & (chroma < _LEAST_HUE_CHROMA)] = _DARKS
    names[is_bare] = PAPER
    order = np.argsort(light, kind="stable")
    found = {name: order[names[order] == name].tolist() for name in (PAPER, _GREYS, _DARKS, *_HUES)}
    return {name: rows for name, rows in found.items() if rows}


def colour_drift(then: Measurements, now: Measurements) -> ColourDrift | None:
    """Return how the patches of `now` differ from those of `then` with the same device values."""
    assert then.device is not None and then.spectra is not None and now.device is not None
    group_of = {row: name for name, rows in groups_in(then).items() for row in rows}
    apart = np.array([np.abs(then.device - device).max(axis=1) for device in now.device])
    same = apart <= np.minimum(apart.min(axis=1, keepdims=True), INK_TOLERANCE)
    if not (shared := np.flatnonzero(same.any(axis=1)).tolist()):
        return None
    now, same = now.select(shared), same[shared]
    old_lab = np.array([np.median(then.lab[rows], axis=0) for rows in same])
    old_spectra = np.array([np.median(then.spectra[rows], axis=0) for rows in same])
    names = np.array([group_of.get(int(rows.argmax())) for rows in same])
    moves = {
        name: _move(old_lab[names == name], now.lab[names == name])
        for name in dict.fromkeys(group_of.values())
        if name in names
    }
    differences, nm = delta_e(old_lab, now.lab), now.wavelengths_nm
    if PAPER not in moves or nm is None or now.spectra is None:
        return ColourDrift(moves, differences)
    gains = np.log(np.maximum(now.spectra, 1e-3) / np.maximum(old_spectra, 1e-3))

    def gain(name: str, span_nm: tuple[int, int]) -> Floats:
        own = gains[names == name] if name in moves else np.zeros((1, len(nm)))
        return np.asarray(own[:, (nm >= span_nm[0]) & (nm <= span_nm[1])])

    # Each patch's own tilt is free of its print noise, which moves all its bands alike.
    tilts = [
        np.median(gain(name, _BLUE_NM).mean(axis=1) - gain(name, _RED_NM).mean(axis=1))
        for name in (PAPER, _DARKS)
    ]
    trusted = (nm >= _TRUSTED_NM[0]) & (nm <= _TRUSTED_NM[1])
    copies = then.spectra[same[names == PAPER].any(axis=0)], now.spectra[names == PAPER]
    change = np.median(gain(PAPER, _TRUSTED_NM), axis=0)
    tint = tint_between(change, [spectra[:, trusted] for spectra in copies])
    return ColourDrift(moves, differences, moves.pop(PAPER).difference, tint, *map(float, tilts))


def _move(then: Floats, now: Floats) -> Move:
    """Return the move that a group shares. Medians keep one smudge from being one."""
    shift = np.median(now - then, axis=0)
    shared, own = (float(np.median(delta_e(then, each))) for each in (then + shift, now))
    return Move(max(shared, own / thresholds.UNSHARED_MOVE_TIMES), tuple(shift.tolist()))


def moved_groups(drift: ColourDrift, limits: Tolerances) -> list[str]:
    past = [name for name, move in drift.groups.items() if move.difference > limits.colour_group]
    return sorted(past, key=lambda name: -drift.groups[name].difference)


def moved_paper_text(drift: ColourDrift, limits: Tolerances) -> str | None:
    if drift.paper_colour > limits.paper_colour:
        return f"Bare paper has moved by {drift.paper_colour:.2f} (limit {limits.paper_colour:g})."
    if (tint := 100 * drift.paper_tint) > (limit := limits.paper_tint_percent):
        return f"The tint of bare paper has moved by {tint:.1f} % (limit {limit:g} %)."
    return None


def findings_in(drift: ColourDrift, limits: Tolerances) -> Sequence[Finding]:
    """Return the likely cause of a drift that is past the limits, or none for a pass."""
    moves = [
        f"the {name} by {drift.groups[name].difference:.2f} ({drift.groups[name].words})"
        for name in moved_groups(drift, limits)
    ]
    colours = f"These colours have moved (limit {limits.colour_group:g}): {listed(moves)}."
    if not (paper := moved_paper_text(drift, limits)):
        return [Finding(INK, f"{colours} Bare paper has not.")] if moves else []
    text = f"{paper} {colours}" if moves else paper
    is_bluer = 100 * drift.paper_tilt > limits.paper_tint_percent
    if is_bluer and drift.dark_tilt > thresholds.INSTRUMENT_FOLLOWED_SHARE * drift.paper_tilt:
        cure = "Clean the instrument's white tile and its aperture."
        why = "The darkest patches read just as much bluer, which paper cannot do to them."
        return [Finding(INSTRUMENT, f"{text} {why} {cure}")]
    if is_bluer and 100 * drift.dark_tilt > limits.paper_tint_percent:
        # A driver's darks have colour inks in them, whose own scatter blurs this sign.
        text += (
            " The darkest patches read bluer too, so first clean the white tile and check again."
        )
    return [Finding(PAPER, text)]


def hints_at_dirt(drift: ColourDrift, limits: Tolerances, *, same_inks: bool) -> bool:
    """Return whether the white tile may be dirty. With the same inks, no new paper hides that."""
    most_percent = thresholds.BLACK_TILT_TIMES_TINT * limits.paper_tint_percent
    if same_inks and 100 * drift.dark_tilt > most_percent:
        return True
    return any(finding.cause == INSTRUMENT for finding in findings_in(drift, limits))
