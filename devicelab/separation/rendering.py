"""From a picture's colours to ink by a rendering intent. Pictures and profiles share it."""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.choice.field import InkField
from devicelab.separation.mapping.even_hue import plane_of
from devicelab.separation.mapping.intents import GamutMapping
from devicelab.separation.mapping.sources import source_colours
from devicelab.separation.objectives import Matcher
from devicelab.separation.tiles import in_tiles

_TILE_COLOURS = 4000
_TABLE_FREEDOM = 0.7  # for three channels; more can ease each other's arrival at a bound
_PASSES = 3  # short ones meet a colour more steadily than one long one
_WHITE_SLACK = 0.1  # in CIELAB; profiles round their white


class Renderer:
    """Colours are relative: their white is L* 100, and becomes the paper."""

    def __init__(self, matcher: Matcher, intent: str, source_gamut: str | None = None) -> None:
        self._matcher = matcher
        self.is_colorimetric = intent in ("relative", "absolute")
        source = None if self.is_colorimetric else source_colours(source_gamut)
        self._mapping = GamutMapping(matcher.reach, intent, source)

    def ink(self, lab: Floats, *, for_table: bool = False) -> Floats:
        """Return the ink amounts for rows of Lab.

        A table cannot follow inks that change much for a little colour, and would make a ridge of
        them. So `for_table` keeps to the field there, even within the gamut.
        """
        matcher, field, passes = self._matcher, self._field, _PASSES if self.is_colorimetric else 1
        least = _TABLE_FREEDOM * min(3 / len(matcher.palette.limits.used), 1)

        def of_tile(tile: Floats) -> Floats:
            mapped = self._mapping(tile)
            aim = matcher.palette.aim(mapped.lab, mapped.metric)
            freedom = np.maximum(mapped.freedom, least * for_table)
            ink = matcher.followed(aim, field.at(tile), freedom, passes)
            is_white = (tile[:, 0] > 100 - _WHITE_SLACK) & (abs(plane_of(tile)) < _WHITE_SLACK)
            ink[is_white] = 0  # a stray dot shows most on bare paper
            return ink

        return np.concatenate(list(in_tiles(of_tile, lab, _TILE_COLOURS)))

    @cached_property
    def _field(self) -> InkField:
        matcher = self._matcher
        return matcher.field if self.is_colorimetric else matcher.field_for(self._mapping)
