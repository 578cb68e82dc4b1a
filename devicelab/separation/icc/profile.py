"""A whole profile, and how well its tables keep to the model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.model import Model
from devicelab.separation.gamut.boundary import random_inks
from devicelab.separation.icc import encoding
from devicelab.separation.icc.backward import LabGrid, gamut_table, ink_table
from devicelab.separation.icc.device import Device, printer_device, table_separator
from devicelab.separation.icc.forward import forward_table
from devicelab.separation.icc.rgb_device import rgb_device
from devicelab.separation.icc.table import IccTable, decode_lab, encode_lab
from devicelab.separation.lights import light_name
from devicelab.separation.media import to_absolute, to_relative
from devicelab.separation.names import INTENTS, NO_COPYRIGHT
from devicelab.separation.relighting import under_light
from devicelab.separation.rendering import Renderer
from devicelab.separation.settings import Light, SeparationSettings

_TRIALS = 1000
_GREY_ENTRIES = 256


@dataclass(frozen=True, slots=True)
class ProfileOrder:
    description: str
    copyright: str = NO_COPYRIGHT
    settings: SeparationSettings = field(default_factory=SeparationSettings)
    ink_names: tuple[str, ...] | None = None  # in place of the model's
    illuminant: str | Light = "D50"  # in which the prints will be seen
    source_gamut: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Profile:
    content: bytes
    figures: dict[str, Any]  # under their JSON keys


class Profiler:
    """The maker of a model's profiles."""

    def __init__(self, model: Model, order: ProfileOrder, warn: Callable[[str], None]) -> None:
        self._order, self._tags = order, {"cprt": encoding.text_tag(order.copyright)}
        self._title = order.description
        if order.illuminant != "D50":
            model, adaptation = under_light(model, order.illuminant)
            self._tags["chad"] = encoding.matrix_tag(adaptation)
            self._title += f", for the light {light_name(order.illuminant)}"
        self._title += " (simulated)" * model.simulated
        self._separator = separator = table_separator(model, order.settings)
        for doubt in separator.doubts():
            warn(doubt)
        self._printer = printer_device(separator, order.ink_names)

    def of_printer(self) -> Profile:
        """Return the profile whose channels are the printer's."""
        return self._profile(self._printer, self._title)

    def of_rgb(self) -> Profile:
        """Return an RGB profile that stands for the whole of `print`."""
        return self._profile(rgb_device(self._separator), f"{self._title}, RGB for devicelab print")

    def _profile(self, device: Device, title: str) -> Profile:
        paper_lab, black = self._separator.paper_lab, self._separator.matcher.reach.greys.black
        forward = forward_table(device, paper_lab)
        backward = [ink_table(device, grid, device.values(ink)) for grid, ink in self._rendered]
        tags = {
            "desc": encoding.description_tag(title),
            **self._tags,
            "wtpt": encoding.colour_tag(paper_lab),
            "bkpt": encoding.colour_tag(to_absolute(black, paper_lab)),
            **dict.fromkeys(("A2B0", "A2B1", "A2B2"), encoding.table_tag(forward)),
            **{f"B2A{at}": encoding.table_tag(table) for at, table in enumerate(backward)},
            "gamt": self._gamut_tag,
        }
        if device.signature == "GRAY":  # which most programs read in place of the tables
            lightness = decode_lab(forward(np.linspace(0, 1, _GREY_ENTRIES)[:, None]))[:, 0]
            tags["kTRC"] = encoding.curve_tag(np.minimum.accumulate(lightness[::-1])[::-1] / 100)
        # CMY names its inks itself, and beside these tags LittleCMS's transicc misjudges its scale.
        elif device.signature not in ("RGB", "CMY"):
            solids = to_relative(device.exact(np.eye(len(device.names))), paper_lab)
            tags["clrt"] = encoding.colorant_table_tag(device.names, solids)
            tags["clro"] = encoding.colorant_order_tag(len(device.names))
        content, limits = encoding.output_profile(device.signature, tags), device.limits
        figures = {
            "space": device.signature,
            "channels": list(device.names),
            "bytes": len(content),
            "ink_limit": None if limits.space.is_rgb else round(100 * float(limits.total), 6),
            "illuminant": light_name(self._order.illuminant),
            "black": to_absolute(black, paper_lab).tolist(),
            **_errors(device, paper_lab, forward, backward[INTENTS.index("relative")]),
        }
        return Profile(content, figures)

    @cached_property
    def _rendered(self) -> list[tuple[LabGrid, Floats]]:
        """The grid of each intent, with the model's inks at its nodes."""
        matcher, found = self._separator.matcher, []
        for intent in INTENTS[:3]:
            renderer = Renderer(matcher, intent, self._order.source_gamut)
            ends = matcher.reach.levels[0], matcher.reach.greys.black[0]
            grid = LabGrid.of(*ends) if renderer.is_colorimetric else LabGrid.of(0, 0)
            found.append((grid, renderer.ink(grid.nodes.reshape(-1, 3), for_table=True)))
        return found

    @cached_property
    def _gamut_tag(self) -> bytes:
        return encoding.table_tag(gamut_table(self._separator))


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
        "forward": looked_up(1 - ink if device.counts_light else ink),
        "round_trip": looked_up(backward(encode_lab(to_relative(lab, paper_lab)))),
    }
