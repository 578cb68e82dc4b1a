"""Device values are brought to 0 to 1, whichever scale the file has them on."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.data_table import MANY_PATCHES, DataTable, Warn
from devicelab.formats.keywords import DEVICE_SCALE, is_argyll, scale_cure, settled_scale

_DEEP_SCALES = (1023, 4095, 32768, 65535)  # Photoshop's 16 bits run to 32768
_SCALES = (100, 255, *_DEEP_SCALES)
_ROUNDING = 1e-5  # of full scale: 100.0004 is 100
_DARKEST_PAPER = 70  # L*; 100 out of 255 prints far darker
_WIDE_LIGHTNESS = 15  # far more than one percent of every ink can darken a paper


def read_device(
    table: DataTable,
    space: DeviceSpace,
    columns: Sequence[int],
    chosen_scale: float | None,
    lightness: Floats | None,
    warn: Warn,
) -> Floats:
    """`lightness` is the L* of each patch, where the table has readings."""
    values = table.numbers(columns)
    if is_argyll(table) and 1 < values.max(initial=0) <= 100:
        chosen_scale = None  # the format itself says percent
    scale = settled_scale(table, DEVICE_SCALE, columns, values, chosen_scale, warn)
    if scale is None:
        scale = _evident_scale(table, space, values, lightness, warn)
    elif scale > 1 and len(values) >= MANY_PATCHES and _are_fractions(values, lightness):
        warn(
            f"{table.source}: the device values are read as 0 to {scale:g}, but hardly any pass 1 "
            f"though the colours differ widely. If they run to 1, correct {DEVICE_SCALE}."
        )
    device = values / scale
    table.refuse_cells(
        (device < -_ROUNDING) | (device > 1 + _ROUNDING),
        columns,
        f"outside 0 to {scale:g}. "
        + scale_cure(table, DEVICE_SCALE, columns, values, _SCALES, 1 + _ROUNDING),
    )
    return np.clip(device, 0, 1) + 0.0  # the sum turns -0 into 0


def _are_fractions(values: Floats, lightness: Floats | None) -> bool:
    """Judge by most patches, so that one mistyped cell cannot rescale the file."""
    small = (values <= 1 + _ROUNDING).all(axis=1)
    if lightness is None or not values.any() or small.mean() <= 0.9:
        return False
    return bool(np.ptp(lightness[small]) > _WIDE_LIGHTNESS)


def _evident_scale(
    table: DataTable, space: DeviceSpace, values: Floats, lightness: Floats | None, warn: Warn
) -> float:
    top = values.max(initial=0)
    if _are_fractions(values, lightness):
        return 1
    if top == 1 and len(values) >= MANY_PATCHES and lightness is None:
        return _guessed(table, top, 1, (1, 100), warn)
    if 0 < top <= 1:
        raise table.error(
            table.fields_line,
            "no device value is above 1, so they may run from 0 to 1 or be percentages. "
            f"Give {option('device_scale', 1)} or {option('device_scale', 100)}.",
        )
    if space.is_rgb and top == _DEEP_SCALES[-1] / 1000:
        raise table.error(
            table.fields_line,
            f"the largest RGB value is {top:g}, which looks like {_DEEP_SCALES[-1]} with a "
            "thousands separator. Save the numbers without one.",
        )
    if top in _DEEP_SCALES and (_many_pass(values, 255.5) or (values == top).sum() > 1):
        return float(top)
    if top > 254 and _many_pass(values, 100.5):
        return 255
    if is_argyll(table) or not space.is_rgb:
        return 100
    return _rgb_scale(table, values, lightness, warn)


def _many_pass(values: Floats, most: float) -> bool:
    return bool((values > most).any(axis=1).sum() >= max(2, 0.05 * len(values)))


def _rgb_scale(table: DataTable, values: Floats, lightness: Floats | None, warn: Warn) -> float:
    """Most programs write RGB from 0 to 255, but a query for devicelab is in percent."""
    top = values.max(initial=0)
    if top == 0 or (top > 254 and len(values) < MANY_PATCHES):
        return 255
    scales = (100, 255)
    if top <= 100 and lightness is not None:
        whites = lightness[(values == 100).all(axis=1)]
        if not len(whites) or whites.min() < _DARKEST_PAPER:
            raise table.error(
                table.fields_line,
                "no RGB value is above 100, so they may run to 100 or to 255. "
                f"Give {_either(scales)}.",
            )
        return 100
    return _guessed(table, top, 255 if top > 100 else 100, scales, warn)


def _guessed(
    table: DataTable, top: float, scale: float, scales: tuple[int, int], warn: Warn
) -> float:
    warn(
        f"{table.source} does not state the scale of its device values. The largest is {top:g}, "
        f"so they are read as 0 to {scale}. Give {_either(scales)} to settle it."
    )
    return scale


def _either(scales: tuple[int, int]) -> str:
    return " or ".join(option("device_scale", scale) for scale in scales)
