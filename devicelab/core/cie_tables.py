"""Tables from colour-science, cached in files because importing it takes over a second."""

import warnings
from collections.abc import Callable
from functools import cache, wraps
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cache import cached, keep

VISIBLE_NM = np.arange(360.0, 781)
D50_WHITE_XYZ = np.array([0.96422, 1.0, 0.82521])  # ASTM E308, table 5

_OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}


def _kept(compute: Callable[..., Floats]) -> Callable[..., Floats]:
    """Compute a table of three columns once for each installation of colour-science."""

    @cache
    @wraps(compute)
    def table(*arguments: object) -> Floats:
        source, name = Path(__file__), "-".join(map(str, (compute.__name__, *arguments))) + ".f8"
        library = find_spec("colour")
        assert library and library.origin
        inputs = source.read_bytes() + Path(library.origin).read_bytes()  # which has its version
        content = cached(source, name, inputs)
        if content is None:
            content = np.asarray(compute(*arguments), "<f8").tobytes()
            keep(source, name, inputs, content)
        return np.frombuffer(content, "<f8").reshape(-1, 3)

    return table


def colour_science() -> Any:
    """Import colour-science, and undo what it does to numpy."""
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


def _observer(degrees: int) -> Any:
    colour = colour_science()
    fine = colour.SpectralShape(VISIBLE_NM[0], VISIBLE_NM[-1], 1)
    return colour.MSDS_CMFS[_OBSERVERS[degrees]].copy().trim(fine)


@_kept
def weighting_table(illuminant: str, observer_degrees: int, step_nm: int) -> Floats:
    """Unscaled weights of X, Y and Z at `VISIBLE_NM[::step_nm]` (ASTM E2022 above 1 nm)."""
    colour, observer = colour_science(), _observer(observer_degrees)
    light = colour.SDS_ILLUMINANTS[illuminant]
    power = np.interp(VISIBLE_NM, light.wavelengths, light.values)
    if step_nm == 1:
        return np.asarray(observer.values * power[:, None])
    return np.asarray(
        colour.colorimetry.tristimulus_weighting_factors_ASTME2022(
            observer,
            colour.SpectralDistribution(power, VISIBLE_NM),
            colour.SpectralShape(VISIBLE_NM[0], VISIBLE_NM[-1], step_nm),
        )
    )


@_kept
def linear_srgb_matrix() -> Floats:
    """Return the matrix for which `xyz @ matrix` is linear sRGB, Bradford-adapted from D50."""
    colour = colour_science()
    white_xy = colour.XYZ_to_xy(D50_WHITE_XYZ)
    return np.asarray(
        colour.XYZ_to_sRGB(np.eye(3), white_xy, "Bradford", apply_cctf_encoding=False)
    )
