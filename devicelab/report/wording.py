"""Numbers, times and colours as the page shows them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devicelab.core.advice import command
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_srgb
from devicelab.core.counting import listed
from devicelab.core.device_space import DeviceSpace

NOTHING = "\N{EN DASH}"
DIFFERENCE = "ΔE00"
MODEL_TITLES = {
    "gp": "Gaussian processes, the default",
    "neugebauer": "Spectral Neugebauer",
    "ynsn": "Yule-Nielsen spectral Neugebauer",
    "km": "Kubelka-Munk",
    "cellular-km": "Cellular Kubelka-Munk",
    "cellular": "Cellular Yule-Nielsen",
    "advanced-cellular": "Cellular, with coverage by wavelength",
    "ink-spreading": "Yule-Nielsen with ink spreading",
    "barycentric": "Barycentric, for inks side by side",
    "two-by-two": "Two-by-two dot tiles",
}

_MOST_NAMES = 20
_TIE = "\N{NO-BREAK SPACE}"


def fixed(value: float | None, decimals: int = 2) -> str:
    if value is None or not np.isfinite(value):
        return NOTHING
    return f"{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def percent(share: float | None, decimals: int = 0) -> str:
    return NOTHING if share is None else f"{fixed(100 * share, decimals)}{_TIE}%"


def some_of(names: Sequence[object]) -> str:
    more = len(names) - _MOST_NAMES
    return listed([*map(str, names[:_MOST_NAMES]), *[f"{more} more"] * (more > 0)])


def full_command(source: Path) -> str:
    return command("report", source, output="full.html")


def moment(unix_s: float) -> str:
    """Format a time in this computer's time zone, and name the zone."""
    return f"{datetime.fromtimestamp(unix_s, UTC).astimezone():%Y-%m-%d %H:%M %Z}"


def duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def inks_text(space: DeviceSpace, device: Sequence[float] | Floats) -> str:
    """The inks that a patch has, in percent."""
    used = [
        f"{name}{_TIE}{100 * value:.3g}"
        for name, value in zip(space.labels, device, strict=True)
        if value or space.is_rgb
    ]
    return ", ".join(used) or "bare paper"


def css_colours(lab: Floats) -> list[str]:
    levels = np.round(255 * np.nan_to_num(lab_to_srgb(np.atleast_2d(lab)))).astype(np.uint8)
    return [f"#{row.tobytes().hex()}" for row in levels]


def line_colours(lab: Floats) -> list[str]:
    """Return CSS colours for lines, darkened where need be, as a yellow line is lost on white."""
    return css_colours(np.minimum(lab, [78, np.inf, np.inf]))
