"""Serving a rig until a signal ends it."""

import select
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from threading import Event

from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.sim.rig import SimulatedRig
from devicelab.sim.serve.attendant import Attendant
from devicelab.sim.serve.instrument_end import InstrumentEnd
from devicelab.sim.serve.printer_ends import SocketEnd, TerminalEnd
from devicelab.sim.strips.scanner import StripScanner
from devicelab.sim.tray import BLANK

TICK_S = 0.1


def serve(
    rig: SimulatedRig,
    *,
    printer_pty: bool,
    faults: Iterable[str],
    announce: Callable[[dict[str, str]], None],
) -> None:
    """Serve the rig's printer and instrument until a signal stops it.

    `announce` gets the addresses, once the devices can answer promptly.
    """
    if isinstance(rig.instrument, StripScanner) and rig.instrument.IS_ON_USB:
        raise DevicelabError(
            "An instrument on the USB cannot be served on a pseudo-terminal. Of the strip readers, "
            "only the dtp41 can."
        )
    with rig.in_use(), _stopped_by_signals() as stop, ExitStack() as stack:
        # Each serving is an occasion of its own. Runs have the positive numbers.
        rig.arm_faults(faults, occasion=min(rig.faults.occasion, 0) - 1)
        _warm_up(rig)
        attendant = Attendant(rig)
        printer: TerminalEnd | SocketEnd
        printer = TerminalEnd(rig.printer) if printer_pty else SocketEnd(rig.printer)
        stack.enter_context(closing(printer))
        instrument = stack.enter_context(closing(InstrumentEnd(rig, attendant)))
        announce({"printer": printer.address, "instrument": instrument.address})
        while not stop.is_set():
            idle_from_s = time.monotonic()
            select.select([*printer.listens_on(), *instrument.listens_on()], [], [], TICK_S)
            rig.clock.sleep(time.monotonic() - idle_from_s)  # a client's real wait is a wait too
            printer.work()
            instrument.work()
            attendant.look_at_the_printer()


def _warm_up(rig: SimulatedRig) -> None:
    """Take a first reading now, since it loads libraries for longer than a client waits."""
    spectra_to_lab(rig.papers.spectrum(BLANK, 0, 0), rig.wavelengths_nm)


@contextmanager
def _stopped_by_signals() -> Iterator[Event]:
    """Yield an event that signals set, so that serving ends between requests, never inside one."""
    stop = Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
