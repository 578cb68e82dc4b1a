"""Device values from 0 to 1, whichever scale the file has them on."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.keywords import DEVICE_SCALE, is_argyll, stated_scale
from devicelab.formats.table import Table, Warn

_ROUNDING = 1e-5  # of full scale: 100.0004 is 100


def read_device(
    table: Table, space: DeviceSpace, columns: Sequence[int], warn: Warn, *, measured: bool
) -> Floats:
    values = table.numbers(columns)
    scale = stated_scale(table, DEVICE_SCALE)
    if scale is None:
        _refuse_fractions(table, values)
        is_percent = is_argyll(table) or not space.is_rgb
        scale = 100 if is_percent else _rgb_scale(table, values, warn, measured=measured)
    device = values / scale
    table.refuse_cells(
        (device < -_ROUNDING) | (device > 1 + _ROUNDING),
        columns,
        f"outside 0 to {scale:g}. Correct it, or state the scale in a header line "
        f"such as {DEVICE_SCALE} {255 if scale == 100 else 100}.",
    )
    return np.clip(device, 0, 1) + 0.0  # the sum turns -0 into 0


def _refuse_fractions(table: Table, values: Floats) -> None:
    if 0 < values.max(initial=0) <= 1:
        raise table.error(
            table.fields_line,
            "no device value is above 1, so they may run from 0 to 1 or be percentages. "
            f"Add the header line {DEVICE_SCALE} 1 or {DEVICE_SCALE} 100.",
        )


def _rgb_scale(table: Table, values: Floats, warn: Warn, *, measured: bool) -> float:
    """Most programs write RGB from 0 to 255, but a query for devicelab is in percent."""
    top = values.max(initial=0)
    if top == 0 or top > 254:
        return 255
    settle = f"Add the header line {DEVICE_SCALE} 100 or {DEVICE_SCALE} 255"
    reaches_white = bool((values == 100).all(axis=1).any())
    if top <= 100 and measured and not reaches_white:
        raise table.error(
            table.fields_line,
            f"no RGB value is above 100, so they may run to 100 or to 255. {settle}.",
        )
    scale = 255 if top > 100 else 100
    warn(
        f"{table.source} does not state its RGB scale. Its largest value is {top:g}, "
        f"so it is read as 0 to {scale}. {settle} to settle it."
    )
    return scale
