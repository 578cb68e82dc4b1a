"""The keywords of `Model.separate`, checked as the command checks its options."""

from collections.abc import Mapping, Sequence

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.core.measurements import Measurements
from devicelab.library.messages import warn
from devicelab.models.model import Model
from devicelab.separation.lights import light_named
from devicelab.separation.names import OBJECTIVES, PREFERENCES
from devicelab.separation.settings import SeparationSettings


def settings_of(
    objective: str | None,
    ink_limit: float | None,
    channel_limits: Mapping[str, float],
    inks: Sequence[str] | None,
    black: float | None,
    prefer: str | None,
    match_under: Sequence[str],
) -> SeparationSettings:
    for name, text, known in ("objective", objective, OBJECTIVES), ("prefer", prefer, PREFERENCES):
        if text is not None and text not in known:
            raise DevicelabError(f"`{name}` is {text!r}. Choose one of {', '.join(known)}.")
    bounded = [("ink_limit", ink_limit, MAX_INKS), ("black", black, 1)]
    bounded += [("channel_limits", limit, 1) for limit in channel_limits.values()]
    for name, value, most in bounded:
        if value is not None and not 0 <= value <= most:
            raise DevicelabError(f"`{name}` has {value:g}. Give 0 to {most}, where 1 is 100 %.")
    lights = [match_under] if isinstance(match_under, str) else match_under
    return SeparationSettings(
        objective=objective,
        total_limit=ink_limit,
        ink_limits=tuple(channel_limits.items()),
        inks=None if inks is None else tuple(inks),
        black=black,
        prefer=prefer or SeparationSettings().prefer,
        illuminants=tuple(map(light_named, lights)),
    )


def separated(model: Model, colours: Measurements, settings: SeparationSettings) -> Measurements:
    from devicelab.separation.lists import separate_list, separator_for

    return separate_list(separator_for(model, colours, settings, warn), colours)[0]
