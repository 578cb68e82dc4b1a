"""Black-and-white curves: each ink's amount from paper to black, in equal steps of L*."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_fields import ink_name
from devicelab.formats.quad import LEVELS, Quad, write_quad
from devicelab.models.model import Model
from devicelab.separation.easing import eased
from devicelab.separation.identity import fingerprint
from devicelab.separation.mapping.even_hue import metric_along, plane_of
from devicelab.separation.media import to_relative
from devicelab.separation.names import TONES
from devicelab.separation.relighting import without_tint
from devicelab.separation.rendering import Renderer
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Bias

Tone = str | Sequence[float]  # a name, or a* and b* relative to the paper

_PATH_STEPS = 513
_MOST_TONE = 40.0
_ONSET = 0.3  # the share of the tones over which a tone sets in from paper, and fades into black
_GREY_PULL, _COLOUR_PULL = 30.0, 20.0
_MISSED_TONE = 1.5
_TONING_COLOURFULNESS = 0.25  # from which an ink, grey or not, can shift the tone of others
_DULL_COLOURFULNESS = 1.2  # up to which an ink's owner may well take it for a grey
_MISSED_DEPTH = 15.0  # in L*; colour inks deepen any black by up to 10 or so


@dataclass(frozen=True, slots=True, eq=False)
class GreyCurves:
    model: Model
    ink: Floats  # greys by the model's inks; the first grey is white
    lab: Floats
    tone_error: float | None  # the most by which a* and b* miss the toning

    @property
    def figures(self) -> dict[str, Any]:
        """The figures, under their JSON keys."""
        lightness, labels = self.lab[:, 0], self.model.space.labels
        straight = np.linspace(lightness[0], lightness[-1], LEVELS)
        return {
            "inks": [labels[at] for at in np.flatnonzero(self.ink.any(axis=0))],
            "paper": self.lab[0].tolist(),
            "black": self.lab[-1].tolist(),
            "linearity_error": float(abs(lightness - straight).max()),
            "tone_error": self.tone_error,
            "largest_total_ink": round(100 * float(self.ink.sum(axis=1).max()), 4),
            "simulated": self.model.simulated,
        }

    def write(self, path: Path, channels: Sequence[str] | None = None) -> None:
        """Write a .quad file. `channels` are a printer's, in its order; the model may lack some."""
        if path.suffix.lower() != ".quad":
            raise DevicelabError(f"The curves are written as a .quad file. Rename {path} so.")
        labels, recipe = self.model.space.labels, self.model.recipe
        channels = tuple(channels or labels)
        keys = {ink_name(name).upper() for name in channels}
        if len(keys) < len(channels) or not all(
            name.replace("_", "").isalnum() for name in channels
        ):
            raise DevicelabError(
                f"Cannot name the curves {', '.join(channels)}. Give {option('channels')} a "
                "different name of letters and digits for each."
            )
        amounts, lacking = amounts_in(Quad(labels, self.ink), channels)
        if lacking:
            raise DevicelabError(
                f"The curves use {', '.join(lacking)}. Add that to {option('channels')}."
            )
        quad = Quad(
            channels, amounts, fingerprint(self.model), recipe.full_scale if recipe else None
        )
        note = f"Linear in L* from {self.lab[0, 0]:.1f} to {self.lab[-1, 0]:.1f}"
        write_quad(quad, path, (note + ", on a simulated rig" * self.model.simulated,))


def amounts_in(quad: Quad, channels: Sequence[str]) -> tuple[Floats, list[str]]:
    """Return the curves in the order of these channels, and the inks in use that have none."""
    theirs, ours = ([ink_name(name).upper() for name in names] for names in (quad.inks, channels))
    same = np.equal.outer(theirs, ours)
    lacking = quad.amounts.any(axis=0) & ~same.any(axis=1)
    return quad.amounts @ same, [quad.inks[at] for at in np.flatnonzero(lacking)]


def grey_curves(
    model: Model,
    settings: SeparationSettings,
    warn: Callable[[str], None],
    highlights: Tone | None = None,
    shadows: Tone | None = None,
) -> GreyCurves:
    """Return curves for the model's grey inks, or for all its inks if it has no dark grey.

    Highlights or shadows without a tone keep that of those inks.
    """
    tones = [None if tone is None else _tint_of(tone) for tone in (highlights, shadows)]
    if model.space.is_rgb:
        raise DevicelabError(
            "The model is for RGB device values, behind which the printer's driver chooses the "
            "inks, so it has no curves. Print a grey picture through its profile."
        )
    whole = greys = Separator(model, settings, exact=False)
    for doubt in whole.doubts():
        warn(doubt)
    if chosen := _grey_inks(whole, warn):
        # Their tint is kept. To aim at neutral would bring black in early, and end short of it.
        numbers = tuple(str(at + 1) for at in chosen)
        greys = Separator(without_tint(model), replace(settings, inks=numbers), exact=False)
        lost = greys.matcher.reach.greys.black[0] - whole.matcher.reach.greys.black[0]
        if lost > _MISSED_DEPTH:
            warn(
                f"The black of the grey inks is {lost:.0f} lighter in L* than that of all the "
                "inks. For the deeper black, print without the curves."
            )
    neutrals = np.outer(np.linspace(100, 0, _PATH_STEPS), [1, 0, 0])
    path, tone_error = Renderer(greys.matcher, "perceptual").ink(neutrals), None
    if tones != [None, None]:
        path, tone_error = _toned(whole, path, tones)
        if tone_error > _MISSED_TONE:
            warn(f"These inks miss the tone by up to {tone_error:.1f} in a* and b*.")
    ink = _linear(model, path)
    return GreyCurves(model, ink, model.predict(ink).lab, tone_error)


def _grey_inks(separator: Separator, warn: Callable[[str], None]) -> list[int]:
    """Return the places of the inks for the curves, or none if colours must mix the greys."""
    roles, used = separator.matcher.preference.roles, separator.limits.used.tolist()
    dull = [at for at in used if roles.colourfulness[at] < _DULL_COLOURFULNESS]
    if dull == used:  # with no real colour among them, they are a set of greys however warm
        return dull
    if not roles.is_black.any():
        return []
    labels = separator.model.space.labels
    if left_out := [labels[at] for at in dull if not roles.is_grey[at]]:
        warn(
            f"Too colourful to count as grey beside colour inks: {', '.join(left_out)}. For curves "
            f"of all the greyish inks, give {option('inks', ','.join(labels[at] for at in dull))}."
        )
    return [at for at in dull if roles.is_grey[at]]


def _tint_of(tone: Tone) -> complex:
    given: Any = TONES.get(tone.lower(), tone.split(",")) if isinstance(tone, str) else tone
    try:
        a, b = map(float, given)
    except (TypeError, ValueError):
        a = b = np.nan
    if not abs(complex(a, b)) <= _MOST_TONE:
        raise DevicelabError(
            f"There is no tone {tone!r}. Choose one of {', '.join(TONES)}, or give a* and b* "
            f"such as 2,6, with a chroma of at most {_MOST_TONE:g}."
        )
    return complex(a, b)


def _toned(separator: Separator, path: Floats, tones: list[complex | None]) -> tuple[Floats, float]:
    """Add the least colour that tones the path. Paper and black stay as they are."""
    palette, roles = separator.matcher.palette, separator.matcher.preference.roles
    if roles.colourfulness[separator.limits.used].max() < _TONING_COLOURFULNESS:
        raise DevicelabError(
            "Toning needs a colour ink or a tinted grey, and these are all neutral. Leave it out."
        )
    plain = palette.curves.coverage(path)
    lab = palette.lab(plain)
    depth = (lab[0, 0] - lab[:, 0]) / max(lab[0, 0] - lab[-1, 0], 1e-6)
    own, in_shadows = plane_of(lab), eased((depth - _ONSET) / (1 - 2 * _ONSET))
    light, dark = (own if tone is None else tone for tone in tones)
    strength = eased(depth / _ONSET) * eased((1 - depth) / _ONSET)
    tint = own + strength * (light + in_shadows * (dark - light) - own)
    wanted = np.column_stack([lab[:, 0], tint.real, tint.imag])
    aim = palette.aim(wanted, metric_along(tint, 2, 1, 1))
    # A dark ink is the grainier, and so the dearer.
    grain = 0.1 + (roles.depths / roles.depths.max()) ** 2
    pull = np.where(roles.is_grey, _GREY_PULL, _COLOUR_PULL * grain) / (strength[:, None] + 1e-3)
    toned = palette.curves.ink(palette.descend(aim, plain, Bias(plain, pull), steps=12))
    toned[[0, -1]] = path[[0, -1]]
    toned = separator.limits.confined(toned)
    printed = to_relative(separator.model.predict(toned).lab, separator.paper_lab)
    return toned, float(abs(plane_of(printed) - tint).max())


def _linear(model: Model, path: Floats) -> Floats:
    """Return the mixtures along the path at which the model itself gives equal steps of L*."""
    darkness = -model.predict(path).lab[:, 0]
    darker = np.append(True, darkness[1:] > np.maximum.accumulate(darkness)[:-1])
    steps = np.linspace(darkness[0], darkness.max(), LEVELS)
    return np.column_stack([np.interp(steps, darkness[darker], ink) for ink in path[darker].T])
