"""What each built-in printer's jobs were checked against. The tests run every claim made here."""

from dataclasses import dataclass

from drivers.escp2.printers import Printer

GUTENPRINT = "Gutenprint 5.3.4"
ESCAPY = "EscaPy"

_EXPERIMENTAL = ("p400", "p600", "p800")
_FINEST_ESCAPY_DPI = 720  # of the lines and dots within one raster command


@dataclass(frozen=True, slots=True)
class Checks:
    programs: tuple[str, ...] = ()  # that agree with our jobs dot for dot
    gutenprint_driver: str | None = None
    is_experimental: bool = False  # in Gutenprint


def checks_of(printer: Printer) -> Checks:
    """Return the checks of the printer in its mode. An owner's description has had none."""
    if printer.source != printer.name:
        return Checks()
    model = printer.name.removeprefix("photo-").removeprefix("pro-").replace("-", "")
    finest = max(printer.mode.dpi / printer.pitch, printer.mode.across_dpi / printer.passes)
    programs = (GUTENPRINT,) if finest > _FINEST_ESCAPY_DPI else (GUTENPRINT, ESCAPY)
    return Checks(programs, f"escp2-{model}", printer.name in _EXPERIMENTAL)
