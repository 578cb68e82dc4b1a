"""Colour differences, and patches, models and profiles side by side."""

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core import colorimetry, formulas
from devicelab.core.arrays import Floats
from devicelab.core.comparison import compare_sets
from devicelab.core.errors import DevicelabError
from devicelab.core.viewing import Viewing
from devicelab.formats.icc_profiles import decode_profile, is_profile, read_profile
from devicelab.library.measurements import (
    FilePath,
    Measurements,
    patches_in,
    path_of,
    read_measurements,
)
from devicelab.library.messages import naming_its_keywords, warn
from devicelab.library.model import Model, load_model
from devicelab.library.products import Profile
from devicelab.library.separating import LimitOptions, check_choice, settings_of
from devicelab.separation.gamut.sources import Source, as_patches, is_model

Comparable = Measurements | Model | Profile | FilePath

_FORMULAS = {
    "CIEDE2000": colorimetry.delta_e,
    "CIE94": formulas.delta_e_94,
    "CIE76": formulas.delta_e_76,
}


def delta_e(
    first: ArrayLike | Measurements, second: ArrayLike | Measurements, formula: str = "CIEDE2000"
) -> Floats:
    """Return the colour differences between Lab values or patches, row by row.

    The arguments broadcast. For CIE94, the first is the reference.
    """
    check_choice("formula", formula.upper(), list(_FORMULAS))
    one, other = (
        patches_in(each).lab if isinstance(each, Measurements) else np.asarray(each, float)
        for each in (first, second)
    )
    sizes = zip(one.shape[::-1], other.shape[::-1], strict=False)
    if not one.shape[-1:] == other.shape[-1:] == (3,) or any(1 != a != b != 1 for a, b in sizes):
        raise DevicelabError(
            f"The colours have the shapes {one.shape} and {other.shape}. Give L*, a* and b* on the "
            "last axis, for as many colours on each side or for one."
        )
    return _FORMULAS[formula.upper()](one, other)


@naming_its_keywords
def compare(
    first: Comparable,
    second: Comparable,
    *,
    by: str | None = None,
    illuminant: str | None = None,
    observer: int | None = None,
    worst: int = 10,
) -> dict[str, Any]:
    """Match the patches as the command `compare` does, and return its JSON keys."""
    if by is not None:
        check_choice("by", by, ("id", "ink", "row"))
    viewing = Viewing(illuminant or "D50", observer or 2) if illuminant or observer else None
    ours, theirs = as_patches([_named(first), _named(second)], warn, viewing)
    return compare_sets(ours, theirs, warn, by=by, viewing=viewing, worst=worst)


@naming_its_keywords
def gamut(
    source: Comparable, *others: Comparable, **limits: Unpack[LimitOptions]
) -> list[dict[str, Any]]:
    """Return the JSON keys of the command `gamut` for each source, held against the first."""
    from devicelab.separation.gamut import comparison

    settings = settings_of(limits, LimitOptions)
    named = map(_named, (source, *others))
    return comparison.compare([comparison.entry_of(*each, settings, warn) for each in named])


def _named(given: Comparable) -> tuple[str, Source]:
    if isinstance(given, Model):
        return "the model", given._told()._model
    if isinstance(given, Profile):
        return "the profile", decode_profile(given.content, "the profile")
    if not isinstance(given, str | os.PathLike):
        return patches_in(given).source, patches_in(given)
    if is_profile(path := path_of(given)):
        return str(path), read_profile(path)
    return str(path), load_model(path)._model if is_model(path) else patches_in(
        read_measurements(path)
    )
