"""Ways to get a job's bytes to a printer."""

from collections.abc import Iterable
from typing import Protocol, Self


class Transport(Protocol):
    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        """Deliver one whole job, or raise. `name` is such as "sheet-001"."""
