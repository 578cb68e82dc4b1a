"""The readings that a model carries with it, so that it can be judged without their file."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats

_MOST_VALUES = 250_000  # past so many bands in all, a sample of the rows


@dataclass(frozen=True, slots=True, eq=False)
class Evidence:
    ids: tuple[str, ...]  # suspects too
    device: Floats
    bands: Floats  # as measured
    held_out: Floats  # the same, as predicted without the patch; NaN where they were not
    method: str | None  # how those were had

    def __post_init__(self) -> None:
        tables = self.device, self.bands, self.held_out
        if any(each.ndim != 2 or len(each) != len(self.ids) for each in tables):
            raise ValueError("rows that do not match")

    @classmethod
    def of(
        cls, ids: Sequence[str], device: Floats, bands: Floats, held_out: Floats, method: str | None
    ) -> "Evidence":
        shuffled = np.random.RandomState(0).permutation(len(ids))
        rows = np.sort(shuffled[: _MOST_VALUES // bands.shape[1]])
        kept = tuple(ids[row] for row in rows)
        return cls(kept, device[rows], bands[rows], held_out[rows], method)

    def arrays(self) -> dict[str, Floats]:
        """Return the evidence as arrays of finite numbers, as a model file needs them."""
        known = np.isfinite(self.held_out).all(axis=1)
        return {
            "device": self.device,
            "bands": self.bands,
            "known": np.asarray(known, np.float64),
            "held_out": self.held_out[known],
        }

    @classmethod
    def from_arrays(
        cls,
        ids: Sequence[str],
        method: str | None,
        device: Floats,
        bands: Floats,
        known: Floats,
        held_out: Floats,
    ) -> "Evidence":
        whole = np.full_like(bands, np.nan)
        whole[known > 0] = held_out
        return cls(tuple(ids), device, bands, whole, method)
