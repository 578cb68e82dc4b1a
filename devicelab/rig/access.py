"""Opening a rig, real or simulated, in the way that the user asked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from devicelab.core.advice import arguments, option
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.records import Run
from devicelab.rig.awake import kept_awake
from devicelab.rig.catalogue import printer_for
from devicelab.rig.driver_settings import DriverSettings
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import AwaitedOperator, Operator, Watcher
from devicelab.rig.sections import Rig
from devicelab.rig.simulated import devices_in_process, open_simulator, simulated_queue
from devicelab.rig.station import Devices, Station
from drivers.clock import Clock, SystemClock
from drivers.errors import DeviceError
from drivers.escp2.printers import printer_named
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS
from drivers.instruments.argyll.programs import InstalledPrograms
from drivers.instruments.ports import Port, lasting_name, open_port
from drivers.transports import OnStall, Transport
from drivers.transports.address import open_transport
from drivers.transports.driver_queue import QUEUE, Queue


@dataclass(frozen=True, slots=True)
class Access:
    """How the user asked for the rig to be reached."""

    operator: Operator
    printer_at: str | None = None
    instrument_at: str | None = None
    pace_s: float = 0.0
    faults: Sequence[str] = ()

    def is_in_process(self, *, simulated: bool) -> bool:
        """Return whether the devices are simulated inside this process.

        A simulated lab ignores the rig file's addresses, so a copied file opens nothing real.
        """
        return simulated and not (self.printer_at or self.instrument_at)

    def check(self, lab_folder: Path, *, simulated: bool) -> None:
        if (self.pace_s or self.faults) and not self.is_in_process(simulated=simulated):
            raise DevicelabError(
                f"{option('pace')} and {option('fault')} work only on a simulated lab with no "
                f"addresses, and {lab_folder} is not reached so. Leave them out."
            )

    @contextmanager
    def opened(
        self, lab: Lab, rig: Rig, watcher: Watcher, run: Run | None = None, paper: str | None = None
    ) -> Iterator[Station]:
        """Open the rig as a station for the length of the block.

        A simulated operator loads `paper` before each job; by default that is the run's paper.
        """
        paper = paper or (run.paper if run else next(iter(rig.papers)))
        log = Logbook(lab, watcher, rig.operator.command, run.number if run else None)
        with self._devices(lab, rig, log.run, paper) as devices:
            yield Station(log, rig, devices, paper)

    @contextmanager
    def _devices(self, lab: Lab, rig: Rig, run: int | None, paper: str) -> Iterator[Devices]:
        if not lab.journal.simulated:
            with kept_awake(f"working in {lab.name}"):
                yield self._addressed(lab, rig, SystemClock())
            return
        simulator = open_simulator(lab.folder, pace_s=self.pace_s)
        lab.journal.clock = simulator.clock

        def loading_paper(devices: Devices) -> Devices:
            def open_printer(on_stall: OnStall | None) -> Transport:
                simulator.printer.engine.load(paper)
                return devices.open_printer(on_stall)

            def open_queue(on_stall: OnStall | None) -> Queue:
                return simulated_queue(simulator, _queue_in(rig.printer.address), paper, on_stall)

            own = replace(devices, open_printer=open_printer, reached_by=self._words(lab))
            return own if self.printer_at else replace(own, open_queue=open_queue)

        if not self.is_in_process(simulated=True):
            yield loading_paper(self._addressed(lab, rig, simulator.clock))
            return
        with simulator.in_use():
            if run is not None:
                simulator.arm_faults(self.faults, occasion=run)
            yield loading_paper(devices_in_process(simulator, lab, rig))

    def _addressed(self, lab: Lab, rig: Rig, clock: Clock) -> Devices:
        simulated = lab.journal.simulated

        def address_of(device: str, given: str | None, in_file: str, example: str) -> str:
            if simulated and not given:
                raise DevicelabError(
                    f"{lab.folder} is simulated, so give both addresses that `sim serve` "
                    f"prints, or neither: {option(device + '_at')} is missing."
                )
            if not (given or in_file):
                raise DevicelabError(
                    f"{lab.folder / RIG_FILE} gives no address under [{device}]. Set one there, "
                    f'such as "{example}", or pass {option(device + "_at")}.'
                )
            return given or in_file

        def open_printer(on_stall: OnStall | None) -> Transport:
            address = address_of("printer", self.printer_at, rig.printer.address, "usb")
            return open_transport(address, printer_named(rig.printer.model), on_stall=on_stall)

        def open_queue(on_stall: OnStall | None) -> Queue:
            address = address_of("printer", self.printer_at, rig.printer.address, "cups:QUEUE")
            return _cups_queue(address, on_stall)

        def argyll_address() -> str:
            model = STRIP_INSTRUMENTS.get(rig.instrument.model)
            example = "/dev/ttyUSB0" if model and model.is_serial else "usb"
            return address_of("instrument", self.instrument_at, rig.instrument.address, example)

        port_name = None

        def open_instrument_port() -> Port:
            nonlocal port_name
            given = address_of(
                "instrument", self.instrument_at, rig.instrument.address, "/dev/ttyUSB0"
            )
            port = open_port(port_name or given)
            # An adapter that is plugged in again may get another number, but keeps this name.
            port_name = port_name or lasting_name(given)
            return port

        waits = simulated or rig.operator.without_terminal == "wait"
        operator = AwaitedOperator(self.operator) if waits else self.operator
        return Devices(
            clock,
            SystemClock(),
            open_printer,
            open_instrument_port,
            open_queue,
            InstalledPrograms,
            argyll_address,
            operator,
            self._words(lab),
        )

    def _words(self, lab: Lab) -> tuple[str | Path, ...]:
        return lab.folder, *arguments(printer_at=self.printer_at, instrument_at=self.instrument_at)


def driver_settings_now(lab: Lab, rig: Rig, paper: str, then: DriverSettings) -> DriverSettings:
    """Return the settings that the paper would be printed with, with no device opened.

    What the queue cannot tell just now, as on another computer, is taken to be as it was `then`.
    """
    section, name = rig.papers[paper], _queue_in(rig.printer.address) or then.get(QUEUE, "")

    def open_queue() -> Queue:
        if lab.journal.simulated:
            return open_simulator(lab.folder).queue(name, paper)
        return _cups_queue(name, None)

    try:
        return printer_for(rig.printer.model).driver_settings(section, open_queue) or {}
    except DeviceError:
        own = {key: value for key, value in section.options.items() if key != "PageSize"}
        return {**then, QUEUE: name, **own}


def _queue_in(address: str) -> str:
    return address.removeprefix("cups:")


def _cups_queue(address: str, on_stall: OnStall | None) -> Queue:
    from drivers.transports.cups import CupsTransport  # http.client is slow to import

    if ":" in _queue_in(address) or "/" in address or address == "usb":
        raise DeviceError(
            f"A driver is reached through its CUPS queue, and not at {address!r}. Give "
            '"cups:QUEUE" as the printer\'s address; `lpstat -p` lists the queues.'
        )
    return CupsTransport(_queue_in(address), SystemClock(), on_stall)
