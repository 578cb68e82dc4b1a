"""Ink planes to dots."""

from typing import TYPE_CHECKING, Protocol

from drivers.errors import DeviceError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

HALFTONES = ("floyd",)


class Halftoner(Protocol):
    def dots(self, band: "NDArray[np.uint16]") -> "NDArray[np.uint8]":
        """Dot codes for the page's next rows x columns x channels. 65535 is an ink value of 1."""


def halftoner(
    name: str, columns: int, channels: int, *, full_scale: float, seed: int = 0
) -> Halftoner:
    """A halftoner for one page."""
    if name not in HALFTONES:
        raise DeviceError(f"Unknown halftone {name!r}. Choose from: {', '.join(HALFTONES)}.")
    from drivers.halftone.floyd import FloydSteinberg  # numba is slow to import

    return FloydSteinberg(columns, channels, full_scale=full_scale, seed=seed)
