"""A whole profile, and how well its tables keep to the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.separation.gamut.boundary import Gamut, random_inks
from devicelab.separation.gamut.media import to_absolute, to_relative
from devicelab.separation.gamut.tones import ToneScale
from devicelab.separation.icc import encoding
from devicelab.separation.icc.backward import colorimetric_tables, pictorial_table
from devicelab.separation.icc.device import Device
from devicelab.separation.icc.forward import forward_table
from devicelab.separation.icc.table import IccTable, decode_lab, encode_lab

_TRIALS = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Profile:
    content: bytes
    figures: dict[str, Any]  # under their JSON keys


def make_profile(device: Device, gamut: Gamut, description: str, copyright_text: str) -> Profile:
    forward = forward_table(device, gamut.paper_lab)
    backward, flag = colorimetric_tables(device, gamut)
    black = (ToneScale(device.nearest, gamut.paper_lab) if gamut.is_thin else gamut).black
    tags = {
        "desc": encoding.description_tag(description),
        "cprt": encoding.text_tag(copyright_text),
        "wtpt": encoding.colour_tag(gamut.paper_lab),
        "bkpt": encoding.colour_tag(to_absolute(black, gamut.paper_lab)),
        **dict.fromkeys(("A2B0", "A2B1", "A2B2"), encoding.table_tag(forward)),
        "B2A0": encoding.table_tag(pictorial_table(device, gamut, "perceptual")),
        "B2A1": encoding.table_tag(backward),
        "B2A2": encoding.table_tag(pictorial_table(device, gamut, "saturation")),
        "gamt": encoding.table_tag(flag),
    }
    limits = device.limits
    # CMY names its inks itself, and beside these tags LittleCMS's transicc misjudges its scale.
    if device.signature not in ("RGB", "CMY"):
        solids = to_relative(device.exact(np.eye(len(device.names))), gamut.paper_lab)
        tags["clrt"] = encoding.colorant_table_tag(device.names, solids)
        tags["clro"] = encoding.colorant_order_tag(len(device.names))
    content = encoding.output_profile(device.signature, tags)
    figures = {
        "space": device.signature,
        "channels": list(device.names),
        "bytes": len(content),
        "ink_limit": None if limits.space.is_rgb else round(100 * float(limits.total), 6),
        **_errors(device, gamut.paper_lab, forward, backward),
    }
    return Profile(content, figures)


def _errors(
    device: Device, paper_lab: Floats, forward: IccTable, backward: IccTable
) -> dict[str, Any]:
    ink = device.limits.confined(random_inks(device.limits.upper, device.limits.total, _TRIALS))
    lab = device.exact(ink)

    def looked_up(values: Floats) -> dict[str, float]:
        errors = delta_e(lab, to_absolute(decode_lab(forward(values)), paper_lab))
        return {
            "mean": float(errors.mean()),
            "p95": float(np.percentile(errors, 95)),
            "max": float(errors.max()),
        }

    return {
        "forward": looked_up(device.limits.space.ink_amounts(ink)),
        "round_trip": looked_up(backward(encode_lab(to_relative(lab, paper_lab)))),
    }
