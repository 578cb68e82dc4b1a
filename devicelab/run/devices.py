"""Opening a rig, real or simulated. Nothing else in a run knows which it has."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, SIMULATOR_FOLDER, Lab
from devicelab.lab.rig import Rig
from devicelab.run.people import Call, Operator, Task
from devicelab.run.replay import ReplayFile
from devicelab.sim.rig import SimulatedRig
from drivers.clock import Clock, SystemClock
from drivers.escp2.printers import printer_named
from drivers.instruments.ports import Port, open_port
from drivers.transports import Stall, Transport
from drivers.transports.address import open_transport

OnStall = Callable[[Stall], None] | None  # hears why the printer has stopped taking a job


@dataclass(frozen=True, slots=True)
class Devices:
    clock: Clock
    open_printer: Callable[[OnStall], Transport]
    open_port: Callable[[], Port]
    operator: Operator


@dataclass(frozen=True, slots=True)
class Access:
    """How the user asked for the rig to be reached."""

    operator: Operator
    printer_at: str | None = None
    instrument_at: str | None = None
    pace_s: float = 0.0

    def check(self, lab_folder: Path, *, simulated: bool) -> None:
        if simulated and (self.printer_at or self.instrument_at):
            raise DevicelabError(
                f"{lab_folder} is a simulated lab, so it takes no addresses. For real devices, "
                "make a lab with `devicelab init`."
            )
        if self.pace_s and not simulated:
            raise DevicelabError(f"{lab_folder} is a real lab, so it has no --pace.")

    def open(self, lab: Lab, rig: Rig) -> Devices:
        if lab.journal.simulated:
            devices = _simulated_devices(lab.folder, self.pace_s)
        else:
            devices = _real_devices(lab, rig, self)
        lab.journal.clock = devices.clock
        return devices


def _real_devices(lab: Lab, rig: Rig, access: Access) -> Devices:
    def address_of(device: str, address: str, example: str) -> str:
        if not address:
            raise DevicelabError(
                f"{lab.folder / RIG_FILE} gives no address under [{device}]. Set one there, such "
                f'as "{example}", or pass --{device}-at.'
            )
        return address

    def open_printer(on_stall: OnStall) -> Transport:
        address = address_of("printer", access.printer_at or rig.printer.address, "usb")
        return open_transport(address, printer_named(rig.printer.model), on_stall=on_stall)

    def open_instrument_port() -> Port:
        address = access.instrument_at or rig.instrument.address
        return open_port(address_of("instrument", address, "/dev/ttyUSB0"))

    return Devices(SystemClock(), open_printer, open_instrument_port, access.operator)


def build_simulator(lab_folder: Path, rig: Rig, *, seed: int, replay: ReplayFile | None) -> None:
    """Make the lab's simulated rig, in place of one that has not printed yet."""
    with TemporaryDirectory(prefix=".sim-", dir=lab_folder) as scratch:
        fresh, folder = Path(scratch, "fresh"), lab_folder / SIMULATOR_FOLDER
        SimulatedRig.create(
            fresh,
            seed=seed,
            printer=rig.printer.model,
            inks=replay.inks if replay else rig.printer.inks,
            replay=replay.measurements if replay else None,
        )
        if folder.exists():
            folder.rename(Path(scratch, "old"))
        fresh.rename(folder)


def open_simulator(lab_folder: Path, *, pace_s: float = 0.0) -> SimulatedRig:
    return SimulatedRig(lab_folder / SIMULATOR_FOLDER, pace_s=pace_s)


def _simulated_devices(lab_folder: Path, pace_s: float) -> Devices:
    simulated = open_simulator(lab_folder, pace_s=pace_s)
    return Devices(
        simulated.clock,
        lambda on_stall: simulated.printer,
        simulated.open_port,
        _SimulatedOperator(simulated),
    )


@dataclass(frozen=True, slots=True)
class _SimulatedOperator:
    rig: SimulatedRig

    def attend(self, call: Call, table_says_done: Callable[[], bool]) -> bool:
        if call.task is Task.LAY_SHEET and call.job_sha256:
            return self.rig.operator.lay_sheet(call.job_sha256)
        return True

    def answer(self, call: Call) -> bool | None:
        return self.rig.operator.came_out_whole(call.job_sha256 or "")
