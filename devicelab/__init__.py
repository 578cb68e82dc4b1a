"""Characterize a multi-ink printer. The names in `__all__` and the commands are public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from devicelab.core.errors import DevicelabError, DevicelabWarning, OperatorNeeded
    from devicelab.library.comparing import compare, delta_e, gamut
    from devicelab.library.instrument import Instrument, open_instrument
    from devicelab.library.measurements import (
        Measurements,
        join,
        read_measurements,
        write_measurements,
    )
    from devicelab.library.model import Model, Prediction, Separation, fit, load_model
    from devicelab.library.products import GreyCurves, Profile, SeparatedPicture
    from devicelab.library.runs import Characterization, characterize

__all__ = [
    "Characterization",
    "DevicelabError",
    "DevicelabWarning",
    "GreyCurves",
    "Instrument",
    "Measurements",
    "Model",
    "OperatorNeeded",
    "Prediction",
    "Profile",
    "SeparatedPicture",
    "Separation",
    "characterize",
    "compare",
    "delta_e",
    "fit",
    "gamut",
    "join",
    "load_model",
    "open_instrument",
    "read_measurements",
    "write_measurements",
]

_HOMES = (  # the lightest first, since each is imported until the name is found
    "core.errors",
    "library.measurements",
    "library.products",
    "library.model",
    "library.comparing",
    "library.instrument",
    "library.runs",
)

if not TYPE_CHECKING:  # a type checker must still see a misspelt name

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in __all__:
            raise AttributeError(f"module 'devicelab' has no attribute {name!r}")
        homes = (vars(import_module(f"devicelab.{home}")) for home in _HOMES)
        globals()[name] = next(home[name] for home in homes if name in home)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
