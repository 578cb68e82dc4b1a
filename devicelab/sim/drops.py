"""How much ink a large dot of each printer holds. No printer description is asked."""

from drivers.escp2.printers import Printer

# The physics counts ink in drops of this size, the Photo 1200's: four times its smallest, of 6 pl.
UNIT_DROP_PL = 24.0

# Nobody publishes these. They are in inverse proportion to Gutenprint's base densities at 720 dpi,
# 0.568, 0.775, 1.76 and 1.224, since a printer with smaller drops needs more of them.
_LARGE_DROPS_PL = {
    "Stylus Photo 1200": UNIT_DROP_PL,
    "Stylus Pro 5500": 17.6,
    "Stylus Photo 1400": 7.7,
    "L1800": 11.1,
}


def large_drop_pl(printer: Printer) -> float:
    """Return the volume of the large drop, by the model name that the printer reports.

    A model that the simulator does not know has the largest.
    """
    known = (_LARGE_DROPS_PL[model] for model in printer.usb_models if model in _LARGE_DROPS_PL)
    return next(known, UNIT_DROP_PL)
