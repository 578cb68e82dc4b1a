"""The simulated printer. It knows a job only by its bytes."""

from typing import TYPE_CHECKING

from devicelab.sim.printing.engine import Engine

if TYPE_CHECKING:
    from devicelab.sim.printing.channel import SimulatedChannel


class SimulatedPrinter:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def open_channel(self) -> "SimulatedChannel":
        from devicelab.sim.printing.channel import SimulatedChannel  # loads numba

        return SimulatedChannel(self.engine)
