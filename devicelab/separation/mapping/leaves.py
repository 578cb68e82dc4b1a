"""Tables with a leaf for each hue. Rows are evenly spaced, and columns go round the circle."""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats

HUES = np.arange(72) * 2 * np.pi / 72


@dataclass(frozen=True, slots=True, eq=False)
class Leaves:
    levels: Floats  # of the rows
    values: Floats

    @classmethod
    def of_largest(cls, levels: Floats, level: Floats, hue: Floats, values: Floats) -> "Leaves":
        """Give each node the largest of the values that are nearest to it, or else 0."""
        table = cls(levels, np.zeros((len(levels), len(HUES))))
        row, column = (np.rint(each).astype(np.intp) for each in table._places(level, hue))
        np.maximum.at(table.values, (row, column % len(HUES)), values)
        return table

    def at(self, level: Floats, hue: Floats) -> Floats:
        row, column = self._places(level, hue)
        low = np.minimum(row.astype(np.intp), len(self.levels) - 2)
        left = column.astype(np.intp)
        up, along = row - low, column - left
        sides = left % len(HUES), (left + 1) % len(HUES)
        one, other = (
            self.values[low, at] * (1 - up) + self.values[low + 1, at] * up for at in sides
        )
        return np.asarray(one + along * (other - one))

    def widened(self) -> "Leaves":
        """Give each node the largest of its own value and its four neighbours'."""
        return replace(self, values=np.maximum.reduce([self.values, *self._neighbours()]))

    def blurred(self, times: int = 1) -> "Leaves":
        blurred = replace(self, values=self.values / 3 + sum(self._neighbours()) / 6)
        return blurred.blurred(times - 1) if times > 1 else blurred

    def _neighbours(self) -> list[Floats]:
        padded = np.pad(self.values, ((1, 1), (0, 0)), "edge")
        return [padded[2:], padded[:-2], *(np.roll(self.values, way, axis=1) for way in (1, -1))]

    def _places(self, level: Floats, hue: Floats) -> tuple[Floats, Floats]:
        share = np.clip((level - self.levels[0]) / (self.levels[-1] - self.levels[0]), 0, 1)
        return share * (len(self.levels) - 1), hue % (2 * np.pi) / HUES[1]


def at_hue(values: Floats, hue: Floats) -> Floats:
    return np.asarray(np.interp(hue, HUES, values, period=2 * np.pi))


def blurred_in_hue(values: Floats, times: int) -> Floats:
    for _ in range(times):
        values = (2 * values + np.roll(values, 1, axis=-1) + np.roll(values, -1, axis=-1)) / 4
    return values
