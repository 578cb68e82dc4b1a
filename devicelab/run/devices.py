"""Opening a rig, real or simulated. Nothing else in a run knows which it has."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, SIMULATOR_FOLDER, Lab
from devicelab.lab.rig import Rig
from devicelab.run.awake import kept_awake
from devicelab.run.operators import Awaited
from devicelab.run.people import Call, Operator, Signal, Task
from devicelab.run.replay import ReplayFile
from devicelab.sim.rig import SimulatedRig
from drivers.clock import Clock, SystemClock
from drivers.errors import LinkLost
from drivers.escp2.printers import printer_named
from drivers.instruments.ports import Port, lasting_name, open_port
from drivers.transports import OnStall, Transport
from drivers.transports.address import open_transport
from drivers.transports.channel import ChannelTransport


@dataclass(frozen=True, slots=True)
class Devices:
    clock: Clock  # the lab's: for the journal and for drying
    line_clock: Clock  # for time-outs; it differs where a simulator is served by another process
    open_printer: Callable[[OnStall | None], Transport]
    open_port: Callable[[], Port]
    operator: Operator
    reached_by: tuple[str | Path, ...] = ()  # the lab and any addresses, as a command takes them

    def doctor_advice(self, chore: str) -> str:
        """The command that does a chore on these very devices."""
        return advice("doctor", *self.reached_by, chore)


@dataclass(frozen=True, slots=True)
class Access:
    """How the user asked for the rig to be reached."""

    operator: Operator
    printer_at: str | None = None
    instrument_at: str | None = None
    pace_s: float = 0.0
    faults: Sequence[str] = ()

    def is_in_process(self, *, simulated: bool) -> bool:
        """A simulated lab ignores the rig file's addresses, so a copied file opens nothing real."""
        return simulated and not (self.printer_at or self.instrument_at)

    def check(self, lab_folder: Path, *, simulated: bool) -> None:
        if (self.pace_s or self.faults) and not self.is_in_process(simulated=simulated):
            raise DevicelabError(
                f"--pace and --fault work only on a simulated lab with no addresses, and "
                f"{lab_folder} is not reached so. Leave them out."
            )

    @contextmanager
    def opened(
        self, lab: Lab, rig: Rig, run: int | None = None, paper: str | None = None
    ) -> Iterator[Devices]:
        """A simulated operator loads `paper` before each job; by default that of the run."""
        if not lab.journal.simulated:
            with kept_awake(f"working in {lab.name}"):
                yield self._addressed(lab, rig, SystemClock())
            return
        simulator = open_simulator(lab.folder, pace_s=self.pace_s)
        lab.journal.clock = simulator.clock

        def loading_paper(devices: Devices) -> Devices:
            def open_printer(on_stall: OnStall | None) -> Transport:
                runs = [each for each in lab.journal.runs() if each.number == run]
                own = runs[0].settings.recipe.paper if runs else next(iter(rig.papers))
                simulator.printer.engine.load(paper or own)
                return devices.open_printer(on_stall)

            return replace(devices, open_printer=open_printer, reached_by=self._words(lab))

        if not self.is_in_process(simulated=True):
            yield loading_paper(self._addressed(lab, rig, simulator.clock))
            return
        with simulator.in_use():
            if run is not None:
                simulator.arm_faults(self.faults, occasion=run)
            yield loading_paper(_in_process(simulator, rig))

    def _addressed(self, lab: Lab, rig: Rig, clock: Clock) -> Devices:
        simulated = lab.journal.simulated

        def address_of(device: str, given: str | None, in_file: str, example: str) -> str:
            if simulated and not given:
                raise DevicelabError(
                    f"{lab.folder} is simulated, so give both addresses that `sim serve` "
                    f"prints, or neither: --{device}-at is missing."
                )
            if not (given or in_file):
                raise DevicelabError(
                    f"{lab.folder / RIG_FILE} gives no address under [{device}]. Set one there, "
                    f'such as "{example}", or pass --{device}-at.'
                )
            return given or in_file

        def open_printer(on_stall: OnStall | None) -> Transport:
            address = address_of("printer", self.printer_at, rig.printer.address, "usb")
            return open_transport(address, printer_named(rig.printer.model), on_stall=on_stall)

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
        operator = Awaited(self.operator) if waits else self.operator
        return Devices(
            clock, SystemClock(), open_printer, open_instrument_port, operator, self._words(lab)
        )

    def _words(self, lab: Lab) -> tuple[str | Path, ...]:
        given = {"--printer-at": self.printer_at, "--instrument-at": self.instrument_at}
        return lab.folder, *(word for key, at in given.items() if at for word in (key, at))


def build_simulator(
    lab_folder: Path, rig: Rig, *, seed: int, replay: ReplayFile | None, paper: str | None = None
) -> None:
    """Make the lab's simulated rig, in place of any that it has, whose kind of paper stays."""
    folder = lab_folder / SIMULATOR_FOLDER
    with TemporaryDirectory(prefix=".sim-", dir=lab_folder) as scratch:
        fresh = Path(scratch, "fresh")
        SimulatedRig.create(
            fresh,
            seed=seed,
            printer=rig.printer.model,
            instrument=rig.instrument.model,
            inks=replay.inks if replay else rig.printer.inks,
            replay=replay.measurements if replay else None,
            paper=paper or open_simulator(lab_folder).paper,
            paper_name=next(iter(rig.papers)),
        )
        if folder.exists():
            with (old := open_simulator(lab_folder)).in_use():
                SimulatedRig(fresh).take_over_from(old)
                folder.rename(Path(scratch, "old"))
        fresh.rename(folder)


def open_simulator(lab_folder: Path, *, pace_s: float = 0.0) -> SimulatedRig:
    return SimulatedRig(lab_folder / SIMULATOR_FOLDER, pace_s=pace_s)


def simulator_of(lab: Lab) -> SimulatedRig:
    if not lab.journal.simulated:
        raise DevicelabError(
            f"{lab.folder} is a real lab. Only a simulated one knows its truth, or can be changed "
            "by a command."
        )
    return open_simulator(lab.folder)


def _in_process(simulator: SimulatedRig, rig: Rig) -> Devices:
    clock, printer = simulator.clock, printer_named(rig.printer.model)

    def open_printer(on_stall: OnStall | None) -> Transport:
        return ChannelTransport(simulator.printer.open_channel, printer, clock, on_stall)

    def open_simulated_port() -> Port:
        try:
            return simulator.open_port()
        except OSError as error:
            raise LinkLost(f"The simulated serial port cannot be opened ({error}).") from error

    return Devices(clock, clock, open_printer, open_simulated_port, _SimulatedOperator(simulator))


@dataclass(frozen=True, slots=True)
class _SimulatedOperator:
    rig: SimulatedRig

    def attend(self, call: Call, signal: Signal) -> bool:
        hands, subject = self.rig.operator, call.subject or ""
        match call.task:
            case Task.LAY_SHEET:
                return hands.lay_sheet(subject)
            case Task.SEE_TO_PRINTER:
                hands.load_paper()
                hands.see_to_inks()
            case Task.SEE_TO_INSTRUMENT:
                hands.see_to_instrument()
            case Task.CLEAN_TILE:
                hands.clean_tile()
            case Task.FIT_FILTER:
                hands.fit_filter(subject)
            case Task.SEAT:
                hands.seat_on(subject)
            case Task.AIM:
                hands.aim_sight(*call.sheet_mm or (0, 0))
            case Task.PLACE:
                hands.place_on(*call.sheet_mm or (0, 0), press_button=signal is not None)
        return True

    def answer(self, call: Call) -> bool | None:
        return self.rig.operator.came_out_whole(call.subject or "")

    def alert(self, call: Call) -> None:
        self.attend(call, None)
