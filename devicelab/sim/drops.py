"""How much ink a large dot of each printer and mode holds. No printer description is asked."""

from devicelab.sim.lattice import Lattice
from drivers.escp2.printers import Printer

# The physics counts ink in drops of this size, the Photo 1200's: four times its smallest, of 6 pl.
UNIT_DROP_PL = 24.0

# Nobody publishes these. Those of the first four are in inverse proportion to the dots an inch that
# Gutenprint lays, since smaller drops need more of them. Those of the others make the usual total
# on matte paper about as much ink as the Photo 1200's.
_LARGE_DROPS_PL = {
    ("Photo 1200",): {"720x720": UNIT_DROP_PL, "1440x720": UNIT_DROP_PL},
    ("Pro 5500",): {"720x720": 17.6, "1440x720": 17.6},
    ("Photo 1400",): {"720x720": 7.7, "1440x720": 7.7, "2880x1440": 2.9},
    ("L1800",): {"720x720": 11.1, "1440x720": 11.1, "2880x1440": 2.9},
    ("R1900", "R2000", "SC-P400"): {"720x720": 21.0, "1440x720": 12.0, "2880x1440": 5.5},
    ("R2400",): {"720x720": 15.0, "1440x720": 15.0, "2880x1440": 16.0},
    ("R2880", "R3000", "SC-P600"): {"720x720": 16.0, "1440x720": 11.0, "2880x1440": 11.5},
    ("SC-P800",): {"720x720": 16.0, "1440x720": 11.0, "2880x1440": 2.8},
    ("3800", "4800", "7800"): {"720x720": 12.5, "1440x720": 7.6, "2880x1440": 2.2},
    ("3880", "4880", "7880"): {"720x720": 16.0, "1440x720": 9.6, "2880x1440": 2.8},
    ("4900", "7900"): {"720x720": 16.0, "720x1440": 9.6, "2880x1440": 2.8},
    ("XP-15000",): {"720x720": 18.0, "1440x720": 14.0, "2880x1440": 14.0},
}


def large_drop_pl(printer: Printer) -> float:
    """Return the volume of the mode's large drop, by the model name that the printer reports.

    A model that the simulator does not know has the largest. The dots of a mode that it does not
    know share one drop of 720x720 to a site.
    """
    known = (
        drops
        for names, drops in _LARGE_DROPS_PL.items()
        if any(model.endswith(names) for model in printer.usb_models)
    )
    by_mode = next(known, {"720x720": UNIT_DROP_PL})
    return by_mode.get(printer.mode.name, by_mode["720x720"] / Lattice.of(printer.mode).dots_a_site)
