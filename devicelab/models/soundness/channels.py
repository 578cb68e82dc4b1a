"""Whether the columns of ink values can be what they are called."""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.models.soundness.finding import Finding, some_listed
from devicelab.models.soundness.sketch import distance, evened, roots_of, some_rows

_TRACE = 0.05  # of a solid; no density is as high as 5
_WIDE_SPREAD = 5.0  # a mean distance from the mean colour that traces of ink cannot give
_LEAST_SPREAD = 1.0  # the same, that a whole solid's range of any ink gives
_LEAST_EFFECT = 0.1  # of a solid, on the logarithm of a root
_SURE = 5.0  # standard errors
_NEUTRAL = 0.62  # the least effect on a band, over the largest
_MOST_COMPARED = 300
_CLEARLY_LIGHTER = 0.05  # of a root
_LIGHTER_SHARE = 0.05
_LOOKS = {"C": "cyan", "M": "magenta", "Y": "yellow", "K": "black"}
_ABSORBERS = "CMY"  # of each band
_RGB_LOOKS = {"RGB_R": "C", "RGB_G": "M", "RGB_B": "Y"}
_LIGHTENING = ("W", "WHITE")


def all_alike(source: str) -> Finding:
    reason = (
        f"The colours of {source} do not follow their ink values: all readings are alike, as "
        "when the instrument stays on one spot or reads a blank page."
    )
    return Finding.unsound("alike", reason, "Measure the chart again.")


def out_of_scale(source: str, ink: Floats, lab: Floats) -> Finding | None:
    """Return a finding if the colours vary far more than their ink values, or far less."""
    colours, reach = evened(lab), float(np.ptp(ink, axis=0).max())
    spread = float(distance(colours, colours.mean(axis=0)).mean())
    if 0 < reach <= _TRACE and spread > _WIDE_SPREAD:
        reason = (
            f"No ink value of {source} varies by more than {100 * reach:.2g} %, while L* spans "
            f"{lab[:, 0].min():.0f} to {lab[:, 0].max():.0f}. Its ink columns seem to hold "
            "densities, or values on another scale."
        )
        cure = (
            "Give the ink values that were printed; if 1 is a solid, add "
            f"{option('device_scale', 1)}."
        )
        return Finding.unsound("densities", reason, cure)
    middling = float(np.median(distance(colours, np.median(colours, axis=0))))
    if reach > _TRACE and max(middling, spread / 4) < _LEAST_SPREAD * reach:
        return all_alike(source)
    return None


def misnamed(source: str, space: DeviceSpace, ink: Floats, lab: Floats) -> Finding | None:
    """Return a finding if inks lighten the print, or process inks have each other's colours."""
    effects = _sure_effects(ink, lab)
    inverted = [
        name
        for column, (name, effect) in enumerate(zip(space.labels, effects, strict=True))
        if effect.max() > -effect.min()
        and name.upper() not in _LIGHTENING
        and _lightens(ink, roots_of(lab)[:, effect.argmax()], column)
    ]
    if inverted:
        way = "darker" if space.is_rgb else "lighter"
        reason = (
            f"The colours of {source} do not follow their ink values: patches get {way} as "
            f"{some_listed(inverted)} rises, so those values seem inverted."
        )
        paper = "the largest value" if space.is_rgb else "0"
        cure = f"Write them so that {paper} is bare paper. A white ink must be named W."
        return Finding.unsound("inverted", reason, cure)
    names = [_RGB_LOOKS.get(field) for field in space.fields] if space.is_rgb else space.labels
    seen = {
        label: (name, _look_of(effect))
        for label, name, effect in zip(space.labels, names, effects, strict=True)
        if name in _LOOKS and effect.any()
    }
    wrong = {label: pair for label, pair in seen.items() if pair[0] != pair[1]}
    if wrong and sorted(name for name, _ in wrong.values()) == sorted(
        look for _, look in wrong.values()
    ):
        acts = some_listed(
            [f"{label} acts as {_LOOKS[look]} ink" for label, (_, look) in wrong.items()]
        )
        reason = f"The ink columns of {source} seem mislabelled: {acts}."
        return Finding.unsound("mislabelled", reason, "Give each column its own ink's name.")
    return None


def _sure_effects(ink: Floats, lab: Floats) -> Floats:
    """Return each ink's effect on the logarithms of the roots, inks by bands.

    It is 0 for an ink that is faint, or does not vary apart from the others.
    """
    terms = np.column_stack([np.ones(len(ink)), ink])
    logs = np.log(np.maximum(roots_of(lab), 0.1))
    inverse = np.linalg.inv(terms.T @ terms + 1e-9 * np.eye(terms.shape[1]))
    effects = inverse @ terms.T @ logs
    spare = len(ink) - terms.shape[1]
    scatter = max(np.square(logs - terms @ effects).sum(axis=0).max() / max(spare, 1), 1e-4)
    least = np.maximum(_LEAST_EFFECT, _SURE * np.sqrt(scatter * np.abs(np.diag(inverse))))
    is_sure = (np.abs(effects).max(axis=1) > least) & (spare >= terms.shape[1])
    return np.asarray(effects * is_sure[:, None])[1:]


def _lightens(ink: Floats, band: Floats, column: int) -> bool:
    """Return whether patches with more of this ink, and no less of any other, are often lighter."""
    rows = some_rows(len(ink), _MOST_COMPARED)
    more, lighter = ink[rows, None] - ink[rows], band[rows, None] - band[rows]
    pairs = (more > -_TRACE).all(axis=2) & (more[..., column] > np.ptp(ink[:, column]) / 3)
    return bool((lighter[pairs] > _CLEARLY_LIGHTER).sum() >= max(3, _LIGHTER_SHARE * pairs.sum()))


def _look_of(effect: Floats) -> str:
    return "K" if effect.max() < _NEUTRAL * effect.min() else _ABSORBERS[effect.argmin()]
