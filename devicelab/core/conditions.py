"""Whether readings may stand side by side, however their files spell the conditions."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import combinations

import numpy as np

from devicelab.core.advice import option
from devicelab.core.colorimetry import resample
from devicelab.core.measurements import Conditions, Measurements
from devicelab.core.printing import is_same_printing

_ISO_CONDITIONS = {
    "M0": "m0|no|none|nofilter|u|unfiltered",
    "M1": "m1|d50",
    "M2": "m2|uv|uvcut|uvx|uvexcluded",
    "M3": "m3|pol|polari[sz](?:ed|er|ation)",
}
_MAKERS = re.compile(r"x-?rite|gretag ?(?:macbeth)?|barbieri|konica ?minolta|[^a-z0-9]")
_SERIAL = re.compile(r"(?:serial(?: number| no\.?)?|\bs/?n\b)[\s:=#]*(\w*)|$")
_GLOW = 0.03  # of the blue over the green: plain papers stay below 0.01, faint brighteners pass it
_BRIGHTENED_B = -3
_TITLES = {"filter": "filter", "standard": "calibration standard"}


def iso_condition(filter_name: str | None) -> str | None:
    """The condition of ISO 13655 that a filter gives, if it is known."""
    name = re.sub(r"[-_ ]", "", (filter_name or "").lower())
    return next((m for m, names in _ISO_CONDITIONS.items() if re.fullmatch(names, name)), None)


def disagreements(stated: Sequence[tuple[str, Conditions]]) -> list[str]:
    """Return a sentence for each condition in which two of these sources differ."""
    sentences = []
    if any(each.is_transmission for _, each in stated):  # a print is read so only where it is said
        stated = [(s, replace(each, geometry=each.geometry or "reflection")) for s, each in stated]
    for name in (field.name for field in fields(Conditions)):
        values = [(source, value) for source, each in stated if (value := getattr(each, name))]
        for (source, value), (other_source, other) in combinations(values, 2):
            if not _agree(name, value, other):
                sentences.append(
                    f"{source} was made with the {_TITLES.get(name, name)} {value}, "
                    f"but {other_source} with {other}."
                )
                break
    return sentences


def combined(conditions: Sequence[Conditions]) -> Conditions:
    """Merge the conditions, naming each value once and joining different ones with a plus sign."""
    merged: dict[str, str | None] = {}
    for name in (field.name for field in fields(Conditions)):
        values: list[str] = []
        for value in filter(None, (getattr(each, name) for each in conditions)):
            if not any(_agree(name, value, kept) for kept in values):
                values.append(value)
        merged[name] = " + ".join(values) or None
    return Conditions(**merged)


def plain(text: str) -> str:
    """Normalize text so that case, spacing, Unicode form and a final full stop do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def _agree(name: str, value: str, other: str) -> bool:
    if name == "filter":
        value, other = (iso_condition(each) or each for each in (value, other))
    value, other = plain(value), plain(other)
    if name == "backing":
        return value.removesuffix(" backing") == other.removesuffix(" backing")
    if name == "printing":
        return is_same_printing(value, other)
    if name == "geometry":
        return _geometry(value) == _geometry(other)
    if name == "instrument":
        (model, serial), (other_model, other_serial) = _instrument(value), _instrument(other)
        return model == other_model and (serial == other_serial or not serial or not other_serial)
    return value == other


def _geometry(name: str) -> str:
    """Return the standard name of a measuring geometry.

    Light takes the same way in both directions, so 0/45 is 45/0. A sphere may leave gloss out.
    """
    angles = set(re.findall(r"\d+", re.sub(r"\.0+\b", "", name)))
    if "transmi" in name and " + " not in name:
        return "transmission"
    if " + " in name:
        return name
    if angles == {"0", "45"}:
        return "45/0"
    if angles == {"8"} or "sphere" in name:
        return "de:8" if re.search(r"\b(?:de|sce|spex)\b|exclu", name) else "di:8"
    return name


def _instrument(name: str) -> tuple[str, str | None]:
    serial = _SERIAL.search(name)
    assert serial  # the end of the name matches
    return _MAKERS.sub("", name[: serial.start()].replace("eye-one", "i1")), serial[1]


def unstated_conditions(sets: Sequence[Measurements]) -> list[str]:
    """Return a sentence for each set of readings that names no condition, where another does."""
    measured = [each for each in sets if each.has_colour]
    known = next((each for each in measured if each.conditions.filter), None)
    return [
        f"{known.source} was measured in {known.conditions.filter}, but {each.source} does not "
        f"name its condition. They are taken to be alike; {option('condition')} states it."
        for each in measured
        if known and not each.conditions.filter
    ]


def brightener_warning(patches: Measurements) -> str | None:
    """Return a warning if the paper seems to have an optical brightener.

    The sign of one is bare paper that is lighter in the blue than in the green.
    """
    condition = iso_condition(patches.conditions.filter)
    if not patches.has_colour or patches.is_emissive or condition in ("M2", "M3"):
        return None
    if patches.space is None or patches.device is None:
        return None
    bare = patches.select(
        np.flatnonzero(~patches.space.ink_amounts(patches.device).any(axis=1)).tolist()
    )
    if not len(bare):
        return None
    if bare.spectra is not None and bare.wavelengths_nm is not None:
        at_nm = np.array([420.0, 430, 440, 450, 550])
        *blues, green = resample(bare.spectra.mean(axis=0), bare.wavelengths_nm, at_nm)
        if max(blues) < min(green + _GLOW, 1):
            return None
        sign = f"it reflects {max(blues):.0%} in the blue and {green:.0%} in the green"
    elif (blueness := bare.lab[:, 2].mean()) < _BRIGHTENED_B:
        sign = f"its b* is {blueness:.1f}"
    else:
        return None
    return (
        f"The paper of {patches.source} looks optically brightened: {sign}. Its colours depend "
        f"on the ultraviolet in the light, and hold only for {condition or 'the one measured'}."
    )
