"""How one table's coordinates lie on its bed. They are in 0.1 mm."""

from dataclasses import dataclass

from devicelab.sim.seeds import stream

X_TRAVEL = 3100
Y_TRAVEL = 2300


def in_travel(x: int, y: int) -> bool:
    return 0 <= x <= X_TRAVEL and 0 <= y <= Y_TRAVEL


@dataclass(frozen=True, slots=True)
class Geometry:
    x_direction: int  # the two directions fix the origin's corner
    y_direction: int
    sight_x: int  # from the sensor to the sight
    sight_y: int

    @classmethod
    def seeded(cls, seed: int) -> "Geometry":
        chance = stream(seed, "table")
        x_direction, y_direction = chance.choice([-1, 1], 2).tolist()
        return cls(x_direction, y_direction, *chance.integers([20, 100], [80, 200]).tolist())

    def sensor_for_sight_at(self, x_mm: float, y_mm: float) -> tuple[int, int]:
        """Return where the sensor is when the sight is nearest to that place on the bed."""
        x = round(X_TRAVEL / 2 + 10 * self.x_direction * x_mm)
        y = round(Y_TRAVEL / 2 + 10 * self.y_direction * y_mm)
        return max(min(x, X_TRAVEL) - self.sight_x, 0), max(min(y, Y_TRAVEL) - self.sight_y, 0)

    def on_bed_mm(self, x: int, y: int) -> tuple[float, float]:
        return (
            self.x_direction * (x - X_TRAVEL / 2) / 10,
            self.y_direction * (y - Y_TRAVEL / 2) / 10,
        )
