"""The repeatability patches: how evenly the printer prints, on a sheet and between sheets."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.records import Role

Colour = tuple[float, ...]  # device values


@dataclass(frozen=True, slots=True)
class Copies:
    """The copies of each repeatability colour on one sheet, as Lab."""

    by_colour: dict[Colour, Floats]

    @classmethod
    def among(cls, measured: Iterable[MeasuredPatch]) -> "Copies":
        found = defaultdict(list)
        for each in measured:
            if each.patch.role is Role.REPEAT:
                found[each.patch.device].append(each.lab)
        return cls({colour: np.array(labs) for colour, labs in found.items()})

    def deviations(self) -> Floats:
        """Return the colour difference of each copy from the mean of its colour."""
        parts = [delta_e(labs, labs.mean(axis=0)) for labs in self.by_colour.values()]
        return np.concatenate(parts) if parts else np.zeros(1)

    def distance_to(self, other: "Copies") -> float:
        """Return the largest difference between the two sheets' means of a colour."""
        distances = [
            float(delta_e(labs.mean(axis=0), other.by_colour[colour].mean(axis=0)))
            for colour, labs in self.by_colour.items()
            if colour in other.by_colour
        ]
        return max(distances, default=0.0)

    def tolerance(self) -> float:
        """Return how far two good readings of a patch may differ.

        It grows with the paper's texture.
        """
        # The closest two copies of each colour, so that one bad copy does not widen it.
        closest = [
            np.min(delta_e(labs[:, None], labs)[np.triu_indices(len(labs), 1)])
            for labs in self.by_colour.values()
            if len(labs) > 1
        ]
        usual = float(np.median(closest) if closest else 0)
        return max(thresholds.LEAST_TOLERANCE_DE, thresholds.TOLERANCE_TIMES_COPIES * usual)


def odd_copies(measured: Collection[MeasuredPatch], limit: float) -> list[str]:
    """Return the repeatability patches that are too far from the mean of their colour."""
    by_colour = Copies.among(measured).by_colour
    return [
        each.patch.name
        for each in measured
        if each.patch.role is Role.REPEAT
        and delta_e(each.lab, by_colour[each.patch.device].mean(axis=0)) > limit
    ]
