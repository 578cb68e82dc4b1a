"""Where a sheet lies on the table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core.arrays import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Placement:
    """An affine map from the sheet's millimetres to the table's. It may mirror."""

    axes: Floats  # its rows are where the sheet's x and y point
    centre_mm: Floats

    @classmethod
    def square_on(cls, centre_mm: ArrayLike) -> "Placement":
        """Return the placement at this centre with the sheet's long side along the table's X."""
        return cls(np.array([[0.0, 1.0], [1.0, 0.0]]), np.array(centre_mm, float))

    @classmethod
    def through(cls, sheet_mm: ArrayLike, table_mm: ArrayLike) -> "Placement":
        """Return the map that fits three or more points best."""
        points = np.asarray(sheet_mm, float)
        terms = np.column_stack([points, np.ones(len(points))])
        solution = np.linalg.lstsq(terms, np.asarray(table_mm, float))[0]
        return cls(solution[:2], solution[2])

    def to_table(self, sheet_mm: ArrayLike) -> Floats:
        return np.asarray(np.asarray(sheet_mm, float) @ self.axes + self.centre_mm)

    def centred_on(self, sheet_mm: ArrayLike) -> "Placement":
        return Placement(self.axes, self.to_table(sheet_mm))

    def mirrored(self, x_sign: int, y_sign: int) -> "Placement":
        return Placement(self.axes * [[x_sign], [y_sign]], self.centre_mm)

    def turned(self, radians: float) -> "Placement":
        """Return this placement turned about its centre, from the sheet's x toward its y."""
        cos, sin = np.cos(radians), np.sin(radians)
        return Placement(np.array([[cos, sin], [-sin, cos]]) @ self.axes, self.centre_mm)

    @property
    def scales(self) -> Floats:
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @property
    def turn_degrees(self) -> float:
        """Return the angle between the sheet's long side and the table's X, from 0 to 90."""
        along, across = np.abs(self.axes[1])
        return float(np.degrees(np.arctan2(across, along)))
