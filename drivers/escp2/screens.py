"""The halftoner for a printer's mode, which knows the shape and the sizes of its dots."""

from drivers.escp2.printers import Printer
from drivers.halftone import Halftoner, halftoner


def halftoner_for(
    printer: Printer, name: str, columns: int, channels: int, *, full_scale: float, seed: int = 0
) -> Halftoner:
    return halftoner(
        name,
        columns,
        channels,
        full_scale=full_scale,
        seed=seed,
        dot_volumes=printer.dot_volumes,
        aspect=printer.mode.across_dpi / printer.mode.dpi,
        small_first=printer.dot_mode.small_first,
    )
