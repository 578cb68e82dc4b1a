"""Ways to get a job's bytes to a printer."""

from collections.abc import Callable, Iterable
from typing import Protocol, Self

from drivers.printer_status.stall import Stall
from drivers.printer_status.status import PrinterStatus

__all__ = ["OnStall", "PrinterStatus", "Stall", "Transport"]

# Hears why a job is held up. When it returns, the job goes on; it may raise to give the job up.
OnStall = Callable[[Stall], None]


class Transport(Protocol):
    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Deliver one whole job, or raise. `name` is such as "sheet-001"."""

    def status(self) -> PrinterStatus | None:
        """Return the printer's status.

        It is None if nothing comes back this way, the printer is silent or a job is unfinished.
        """
