"""The simulated printer. It knows a job only by its bytes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from devicelab.sim.printing.engine import Engine
from devicelab.sim.printing.job import Job

if TYPE_CHECKING:
    from devicelab.sim.printing.channel import SimulatedChannel


class SimulatedPrinter:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def open_channel(self) -> "SimulatedChannel":
        from devicelab.sim.printing.channel import SimulatedChannel  # loads numba

        return SimulatedChannel(self.engine)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """There is no link to close."""

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Print one job. Its name does not reach the paper."""
        job = Job(self.engine)
        for chunk in chunks:
            job.feed(chunk)
        job.finish()
