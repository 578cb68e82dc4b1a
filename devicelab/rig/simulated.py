"""Making and opening a lab's simulated rig. No other part of a run knows that it has one."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.core.errors import DevicelabError
from devicelab.core.files import sha256_of
from devicelab.core.printing import PrintRecipe
from devicelab.formats.ink_tiff import open_ink_tiff
from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import SIMULATOR_FOLDER, Lab
from devicelab.lab.records import Run, RunSettings
from devicelab.rig.catalogue import PRINTERS, printer_for, printer_of
from devicelab.rig.operator import Call, Signal, Task
from devicelab.rig.printer import Raster
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.rig.replay import ReplayFile
from devicelab.rig.sections import Rig
from devicelab.rig.station import Devices
from devicelab.sim.rig import INSTRUMENTS, SimulatedRig
from drivers.errors import LinkLost
from drivers.escp2.printers import printer_named
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS
from drivers.instruments.ports import Port
from drivers.pages import PAGES
from drivers.printer_status.stall import INK_OUT, PAPER_OUT
from drivers.transports import OnStall, Transport
from drivers.transports.channel import ChannelTransport
from drivers.transports.driver_queue import Queue, QueueSetup

_USUAL_PRINTER, _USUAL_INSTRUMENT = "photo-1200", "spectroscan"  # for those that have no twin


def build_simulator(
    lab_folder: Path, rig: Rig, *, seed: int, replay: ReplayFile | None, paper: str | None = None
) -> None:
    """Make the lab's simulated rig, in place of any that it has, whose kind of paper stays."""
    folder, instrument = lab_folder / SIMULATOR_FOLDER, rig.instrument.model
    with TemporaryDirectory(prefix=".sim-", dir=lab_folder) as scratch:
        fresh = Path(scratch, "fresh")
        SimulatedRig.create(
            fresh,
            seed=seed,
            printer=_printer_model(rig),
            instrument=instrument if instrument in INSTRUMENTS else _USUAL_INSTRUMENT,
            inks=replay.inks if replay else inks_in_the_heads(rig),
            replay=replay.measurements if replay else None,
            paper=paper or open_simulator(lab_folder).paper,
            paper_name=next(iter(rig.papers)),
            has_driver=rig.printer.space.is_rgb,
            own_filter=replay.filter_on(instrument) if replay else rig.instrument.filter,
        )
        if replay and replay.path.is_file():  # and no pipe
            replay.keep_in(fresh)
        if folder.exists():
            with (old := open_simulator(lab_folder)).in_use():
                SimulatedRig(fresh).take_over_from(old)
                folder.rename(Path(scratch, "old"))
        fresh.rename(folder)


def follow_rig_file(lab: Lab, rig: Rig, run: Run, replay: ReplayFile | None) -> None:
    """Rebuild the simulated rig from the rig file, for a first run or one with other devices.

    Other inks count as another device.
    """

    def devices(settings: RunSettings) -> tuple[object, ...]:
        built_in = settings.instrument in STRIP_INSTRUMENTS and settings.filter
        return settings.space, settings.recipe.printer, settings.instrument, built_in

    runs = lab.journal.runs()
    if not runs or devices(runs[-1].settings) != devices(run.settings):
        build_simulator(lab.folder, rig, seed=[*runs, run][0].request.seed, replay=replay)


def simulated_printing(
    run: Run | None, settings: RunSettings, rig: Rig
) -> tuple[Escp2Printer, PrintRecipe]:
    """Return the printer and the recipe that the simulator prints these settings with.

    Where devicelab makes no dots, the simulated user's RIP lays the usual printer's amounts.
    """
    printer, recipe = printer_of(settings.recipe, rig), settings.recipe
    if isinstance(printer, Escp2Printer):
        return printer, recipe
    printer = Escp2Printer(_USUAL_PRINTER)
    full_scale = settings.full_scale_in_solids * printer.amounts[settings.paper_kind].solid
    if run and run.request.replay_sha256:
        full_scale = 1.0
    return printer, printer.with_dots(replace(recipe, full_scale=full_scale), len(settings.space))


def inks_in_the_heads(rig: Rig) -> list[str]:
    return rig.printer.inks_by_head(printer_for(rig.printer.model).mode.channels)


def _printer_model(rig: Rig) -> str:
    return _USUAL_PRINTER if rig.printer.model in PRINTERS else rig.printer.model


def keep_lab_time(lab: Lab) -> None:
    """Give a simulated lab's journal the simulator's clock, for a writer that opens no device."""
    if lab.journal.simulated:
        lab.journal.clock = open_simulator(lab.folder).clock


def open_simulator(lab_folder: Path, *, pace_s: float = 0.0) -> SimulatedRig:
    return SimulatedRig(lab_folder / SIMULATOR_FOLDER, pace_s=pace_s)


def simulator_of(lab: Lab) -> SimulatedRig:
    if not lab.journal.simulated:
        raise DevicelabError(
            f"{lab.folder} is a real lab. Only a simulated one knows its truth, or can be changed "
            "by a command."
        )
    return open_simulator(lab.folder)


def simulated_queue(
    simulator: SimulatedRig, name: str, paper: str, on_stall: OnStall | None
) -> Queue:
    def tell(is_paper: bool) -> None:
        if on_stall:
            on_stall(PAPER_OUT if is_paper else INK_OUT)

    return simulator.queue(name, paper, tell)


def devices_in_process(simulator: SimulatedRig, lab: Lab, rig: Rig) -> Devices:
    clock, printer = simulator.clock, printer_named(_printer_model(rig))

    def open_printer(on_stall: OnStall | None) -> Transport:
        return ChannelTransport(simulator.printer.open_channel, printer, clock, on_stall)

    def open_simulated_port() -> Port:
        try:
            return simulator.open_port()
        except OSError as error:
            raise LinkLost(f"The simulated serial port cannot be opened ({error}).") from error

    return Devices(
        clock,
        clock,
        open_printer,
        open_simulated_port,
        partial(simulated_queue, simulator, "", next(iter(rig.papers))),
        simulator.programs,
        lambda: "usb" if getattr(simulator.instrument, "IS_ON_USB", True) else "/dev/ttyS0",
        OperatorOfSimulator(simulator, lab, rig),
    )


@dataclass(frozen=True, slots=True)
class OperatorOfSimulator:
    rig: SimulatedRig
    lab: Lab
    rig_file: Rig

    def attend(self, call: Call, signal: Signal) -> bool:
        hands, subject = self.rig.operator, call.subject or ""
        match call.task:
            case Task.LAY_SHEET:
                return hands.lay_sheet(self._printed(subject))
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
            case Task.SWIPE:
                hands.swipe(call.sheet_mm or (0, 0), call.to_mm or (0, 0))
            case Task.PLACE:
                hands.place_on(*call.sheet_mm or (0, 0), press_button=signal is not None)
        return True

    def answer(self, call: Call) -> bool | None:
        return self.rig.operator.came_out_whole(self._printed(call.subject or ""))

    def alert(self, call: Call) -> None:
        self.attend(call, None)

    def _printed(self, job_sha256: str) -> str:
        """Return the hash of the job that the printer got.

        A page that the user was to print is printed first, once.
        """
        journal = self.lab.journal
        pages = (
            (run, started.job)
            for run in journal.runs()
            if run.settings.exports_pages
            for started in journal.events(run.number, PrintStarted)
            if started.job and started.job_sha256 == job_sha256
        )
        for run, page in pages:
            job = self.lab.folder / SIMULATOR_FOLDER / f"{job_sha256}.prn"
            if not job.exists():
                printing = self._print_by_driver if self.rig.has_driver else self._print
                printing(self.lab.folder / page, run, job)
                self.rig.clock.sleep(60 * self.rig_file.papers[run.paper].drying_minutes)
            return sha256_of(job)
        return job_sha256

    def _print_by_driver(self, page: Path, run: Run, job: Path) -> None:
        queue, pdf = self.rig.queue("", run.paper), page.with_suffix(".pdf").read_bytes()
        setup = QueueSetup.of(queue, self.rig_file.papers[run.paper].options)
        queue.send(page.stem, [pdf], setup.options_for(PAGES[run.settings.page]))
        job.write_bytes(pdf)

    def _print(self, page: Path, run: Run, job: Path) -> None:
        settings, paper = run.settings, PAGES[run.settings.page]
        printer, recipe = simulated_printing(run, settings, self.rig_file)
        with open_ink_tiff(page) as [image]:
            dpi = round(image.dpi[0]) if image.dpi else printer.mode.dpi
            width, length = paper.size_dots(dpi)
            corner = (width - image.columns) // 2, (length - image.rows) // 2
            raster = Raster(
                image.layers[0].blocks(), (image.rows, image.columns), dpi, paper, corner
            )
            printer.render(raster, replace(settings, recipe=recipe), job)
        self.rig.printer.engine.load(recipe.paper)
        with ChannelTransport(
            self.rig.printer.open_channel, printer.described, self.rig.clock, None
        ) as line:
            line.send(job.stem, [job.read_bytes()])
