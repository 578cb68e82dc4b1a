"""The keywords that choose inks, checked as the commands check their options."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.core.measurements import Measurements
from devicelab.library.arrays import names_in
from devicelab.library.measurements import FilePath, Spectrum, light_of
from devicelab.library.messages import warn
from devicelab.models.model import Model
from devicelab.separation.names import OBJECTIVES, OPTIMIZERS, PREFERENCES, STARTS
from devicelab.separation.settings import SeparationSettings


class LimitOptions(TypedDict, total=False):
    ink_limit: float | None
    channel_limits: Mapping[str, float] | None
    inks: Sequence[str] | None


class InkOptions(LimitOptions, total=False):
    black: float | None
    black_start: float | None
    prefer: str | None


class SeparationOptions(InkOptions, total=False):
    objective: str | None
    match_under: FilePath | Sequence[FilePath | Spectrum]
    step: float | None
    optimizer: str | None
    start: str | None


_CHOICES = {
    "objective": OBJECTIVES,
    "prefer": PREFERENCES,
    "optimizer": OPTIMIZERS,
    "start": STARTS,
}
_LARGEST = {"ink_limit": MAX_INKS, "black": 1, "black_start": 1, "step": 1}


def settings_of(
    options: LimitOptions, kind: type = SeparationOptions, known_inks: Sequence[str] = ()
) -> SeparationSettings:
    """Return the settings for these keywords, which must be among those of `kind`."""
    if unknown := options.keys() - kind.__annotations__.keys():
        raise TypeError(f"There is no keyword {min(unknown)!r} here.")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in _CHOICES.keys() & given.keys():
        check_choice(name, given[name], _CHOICES[name])
    channel_limits = given.pop("channel_limits", {})
    bounded = [(name, given[name], _LARGEST[name]) for name in _LARGEST.keys() & given.keys()]
    for name, value, most in [
        *bounded,
        *(("channel_limits", v, 1) for v in channel_limits.values()),
    ]:
        if not 0 <= value <= most:
            raise DevicelabError(f"`{name}` has {value:g}. Give 0 to {most}, where 1 is 100 %.")
    lights, inks = given.pop("match_under", ()), given.pop("inks", None)
    return SeparationSettings(
        total_limit=given.pop("ink_limit", None),
        ink_limits=tuple(channel_limits.items()),
        inks=None if inks is None else names_in(inks, known_inks),
        illuminants=tuple(map(light_of, lights if isinstance(lights, list | tuple) else [lights])),
        **given,
    )


def check_choice(name: str, text: str, known: Sequence[str]) -> None:
    if text not in known:
        raise DevicelabError(f"`{name}` is {text!r}. Choose one of {', '.join(known)}.")


def separated(model: Model, colours: Measurements, settings: SeparationSettings) -> Measurements:
    from devicelab.separation.lists import separate_list, separator_for

    return separate_list(separator_for(model, colours, settings, warn), colours)[0]
