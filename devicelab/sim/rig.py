"""The simulated rig: a printer, an instrument, an operator and a clock, all in one folder."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import ArrayLike, NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.sim.bed import Bed
from devicelab.sim.changes import Changes
from devicelab.sim.clock import VirtualClock
from devicelab.sim.driver import separation
from devicelab.sim.driver.queue import SimulatedQueue, density_of
from devicelab.sim.drops import large_drop_pl
from devicelab.sim.faults import Faults
from devicelab.sim.hand.mf45 import MF45
from devicelab.sim.hand.spectrolino import Spectrolino
from devicelab.sim.instrument import Instrument, Surroundings
from devicelab.sim.lattice import Lattice
from devicelab.sim.line import Line
from devicelab.sim.operator import SimulatedOperator
from devicelab.sim.owner import Owner
from devicelab.sim.paper import Papers
from devicelab.sim.physics.beading import beading_onset
from devicelab.sim.port import SimulatedPort
from devicelab.sim.printer import SimulatedPrinter
from devicelab.sim.printing.engine import Engine, dot_volumes
from devicelab.sim.replay import Replay
from devicelab.sim.sensing.filters import FILTER_NAMES, Filter
from devicelab.sim.settings import FILE_NAME, SimulatorSettings
from devicelab.sim.strips.dtp41 import Dtp41
from devicelab.sim.strips.programs import StandIns
from devicelab.sim.strips.scanner import ColorMunki, I1Pro, I1Pro3, StripScanner
from devicelab.sim.supplies import Supplies, check_ink, paper_named
from devicelab.sim.surface import WAVELENGTHS_NM, Surface
from devicelab.sim.table.table import SimulatedTable
from devicelab.sim.tray import Sheet, Tray
from drivers.escp2.printers import printer_named
from drivers.modes import Mode

_FILTERS = {"M2": Filter.UV_CUT, "M3": Filter.POLARISER}
INSTRUMENTS: dict[str, type[Instrument]] = {
    "spectroscan": SimulatedTable,
    "spectrolino": Spectrolino,
    "mf45": MF45,
    "i1pro": I1Pro,
    "i1pro3": I1Pro3,
    "colormunki": ColorMunki,
    "dtp41": Dtp41,
}
_LOCK_FILE = ".lock"
_MOST_HEADS = 12  # the optics have four layers of three inks
_MOST_THREADS = 4
_BATCH_TILES = 64
_TILE_DOTS = 160
_LARGE_DOT = 3


class SimulatedRig:
    """A simulated rig, opened without writing. `pace_s` is real time to spend on each reading."""

    def __init__(self, folder: Path, *, pace_s: float = 0.0) -> None:
        settings = SimulatorSettings.read(folder)
        self._folder = folder
        self._settings = settings
        self.paper, self.inks, self.has_driver = settings.paper, settings.inks, settings.has_driver
        self._printer = printer_named(settings.printer)
        self.wavelengths_nm: Floats = WAVELENGTHS_NM.copy()
        self.clock = VirtualClock(folder)
        self.tray = Tray(folder)
        kind = _instrument_named(settings.instrument)
        self.faults = Faults(folder, settings.seed, finds_sheets=kind is SimulatedTable)
        self.changes = Changes(folder)
        self._supplies = Supplies(settings, self.changes)
        self.papers = Papers(self._printer, self.tray, self._surface_of)
        self.bed = Bed(folder, settings.seed, self.tray, self.papers)
        self.instrument = kind(
            Surroundings(folder, settings, self.bed, self.clock, self.faults, self.changes, pace_s)
        )
        self.line = Line(self.instrument, self.clock, self.faults)
        engine = Engine(folder, settings, self._printer, self.tray, self.clock, self.faults)
        self.printer = SimulatedPrinter(engine)
        self.owner = Owner(settings, self.changes, engine)
        self.operator = SimulatedOperator(
            settings.seed, self.papers, self.bed, self.instrument, engine
        )

    @classmethod
    def create(
        cls,
        folder: Path,
        *,
        seed: int,
        printer: str,
        inks: Sequence[str],
        replay: Measurements | None = None,
        instrument: str = "spectroscan",
        paper: str = "coated",
        paper_name: str | None = None,
        has_driver: bool = False,
        own_filter: str = "none",
    ) -> None:
        """Make a rig with `inks` in heads 0, 1 and so on, or with the channels of `replay`.

        A driver has inks of its own. `own_filter` is the one built into a strip reader.
        """
        if has_driver and replay is None:
            inks = separation.INKS
        described = printer_named(printer)
        mode, drop_pl = described.mode, large_drop_pl(described)
        if len(mode.channels) > _MOST_HEADS:
            raise DevicelabError(
                f"The {described.title} has {len(mode.channels)} heads, and the simulator has room "
                f"for {_MOST_HEADS}. Describe only the heads in use, or simulate another printer."
            )
        kind = _instrument_named(instrument)
        paper_named(paper)
        patches = None if replay is None else Replay.of(replay, mode)
        if replay is None:
            _check_inks(inks, mode)
        if (folder / FILE_NAME).exists():
            raise DevicelabError(f"{folder} already holds a simulated rig. Name another folder.")
        condition = replay.conditions.filter if replay is not None else None
        filter_code = _FILTERS.get(condition or "", Filter.NONE)
        if issubclass(kind, StripScanner):
            filter_code = FILTER_NAMES[own_filter]
        try:
            Tray.create(folder)
        except OSError as error:
            raise DevicelabError(
                f"Cannot make {folder}: {error.strerror}. Name a folder that may be written to."
            ) from error
        for part in (VirtualClock, Bed, kind):
            part.create(folder)
        if patches is not None:
            patches.write(folder)
        # Last, so that a folder with settings is a whole rig.
        replays = patches is not None
        SimulatorSettings(
            seed,
            printer,
            tuple(inks),
            replays,
            filter_code,
            instrument,
            paper,
            paper_name,
            drop_pl,
            has_driver,
        ).write(folder)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Keep other users from the devices. The clock and the truth stay open to all."""
        lock = FileLock(self._folder / _LOCK_FILE)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise DevicelabError(
                f"The simulated rig in {self._folder} is in use, by `sim serve` or a "
                "run. Stop that first, or reach the server by the addresses that it printed."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def take_over_from(self, old: "SimulatedRig") -> None:
        """Carry on the old rig's time, and keep what was changed in it if the inks are the same."""
        self.clock.sleep(max(0.0, old.clock.now() - self.clock.now()))
        if self._settings.printer == old._settings.printer:  # its drops stay, as do its models
            replace(self._settings, large_drop_pl=old._settings.large_drop_pl).write(self._folder)
        if self._settings.inks == old._settings.inks and not self._settings.replay:
            self.printer.engine.take_over_from(old.printer.engine)

    def open_port(self) -> SimulatedPort:
        return SimulatedPort(self.line, self.clock)

    def programs(self) -> StandIns:
        """Return what stands in for ArgyllCMS, with this rig's strip reader plugged in."""
        if not isinstance(self.instrument, StripScanner):
            raise DevicelabError(
                f"The simulated rig has a {self._settings.instrument}, and no strip reader. Its "
                "next characterization follows the rig file."
            )
        return StandIns(self.instrument, self.clock, self.faults)

    def queue(
        self, name: str, paper: str, on_stall: Callable[[bool], None] | None = None
    ) -> SimulatedQueue:
        """Return the driver's queue, which answers to any name. `paper` is loaded for each job.

        `on_stall` hears whether it is paper that has run out, or else an ink.
        """

        def on_paper_out() -> None:
            if on_stall:
                on_stall(self.faults.lasts("paper-out"))
            self.operator.load_paper()
            self.operator.see_to_inks()

        return SimulatedQueue(
            name or "simulated",
            self.printer.engine,
            paper,
            replays=self._settings.replay,
            true_spectra=lambda rgb: self.true_rgb_spectra(rgb, paper, {}),
            on_paper_out=on_paper_out,
        )

    def true_rgb_spectra(self, rgb: Floats, paper: str, options: Mapping[str, str]) -> Floats:
        """Return the spectra that the driver gives RGB values with colour management off."""
        if self._replay:
            return self._replay.nearest(1 - rgb)
        amounts = separation.separated(rgb, density_of(options)).astype(np.float32)[..., None, None]
        flat = (np.broadcast_to(each, (len(each), _TILE_DOTS, _TILE_DOTS)) for each in amounts)
        dots = (np.moveaxis(separation.dithered(each, 0, 0), 0, 2) for each in flat)
        return self.true_spectra((_LARGE_DOT * each.astype(np.uint8) for each in dots), paper)

    def arm_faults(self, names: Iterable[str], *, occasion: int) -> None:
        """Arm these faults, once for an occasion.

        A new occasion puts right all that went before.
        """
        self.faults.arm(names, occasion)

    def faults_fired(self) -> list[str]:
        """Return the faults that struck on this occasion, in the order of their first strikes."""
        return self.faults.fired()

    def paper_spectra(
        self, job_sha256: str, points_mm: ArrayLike, *, smudged: bool = True
    ) -> Floats:
        """Return the spectra of a dry sheet, at points right of and below the page's centre."""
        sheet = self.tray.find(job_sha256)
        if sheet is None:
            raise DevicelabError(f"The simulated printer made no whole sheet of job {job_sha256}.")
        if not smudged:
            sheet = replace(sheet, smudges=())
        radius_mm = self.instrument.APERTURE_RADIUS_MM
        spectra = [
            self.papers.spectrum(sheet, x_mm, y_mm, radius_mm=radius_mm)
            for x_mm, y_mm in np.asarray(points_mm, float).reshape(-1, 2)
        ]
        return np.reshape(spectra, (-1, len(WAVELENGTHS_NM)))

    def beading_onset(self, paper: str | None = None, mode: str | None = None) -> float:
        """Return the total past which the paper beads, in large dots a position of that mode.

        It is infinite for a paper that never does.
        """
        printer, kind = self._printer.in_mode(mode), paper_named(self._supplies.batch(paper).kind)
        full_load = self._settings.drop_size(printer) * Lattice.of(printer.mode).dots_a_site
        return beading_onset(kind, printer.mode) / full_load

    def true_spectra(
        self,
        tiles: Iterable[NDArray[np.uint8]],
        paper: str | None = None,
        mode: str | None = None,
        black: str | None = None,
    ) -> Floats:
        """Return a spectrum for each flat tile of dot codes, rows by columns by heads.

        It is of the ink that is at the nozzles now, dry, and has no noise and no drift. The tiles
        are in the dots of the named mode. A head that has ever been switched prints with `black`.
        """
        printer, engine = self._printer.in_mode(mode), self.printer.engine
        volumes = np.array([0, *dot_volumes(printer)], np.float32)
        held = engine.black and (black or engine.black)
        surface = self._replay or self._supplies.surface(printer, paper, held, engine.passed_dots)

        def spectrum(tile: NDArray[np.uint8]) -> Floats:
            return surface.flat_spectrum(volumes.take(np.moveaxis(tile, 2, 0)))

        spectra: list[Floats] = []
        waiting, at_once = iter(tiles), _BATCH_TILES // Lattice.of(printer.mode).dots_a_site + 1
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            while batch := [pool.submit(spectrum, tile) for tile in islice(waiting, at_once)]:
                spectra += [each.result() for each in batch]
        return np.reshape(spectra, (-1, len(WAVELENGTHS_NM)))

    def _surface_of(self, sheet: Sheet, row: float) -> Surface:
        printer = self._printer.in_mode(sheet.mode)
        if self._replay:
            return replace(self._replay, mode=printer.mode)
        passed = sheet.passed_dots(row, len(printer.mode.channels))
        return self._supplies.surface(printer, sheet.paper, sheet.black, passed, sheet.changes)

    @cached_property
    def _replay(self) -> Replay | None:
        return Replay.read(self._folder, self._printer.mode) if self._settings.replay else None


def _instrument_named(name: str) -> type[Instrument]:
    if name not in INSTRUMENTS:
        raise DevicelabError(
            f"The simulated rig has no instrument named {name!r}. "
            f"Choose from {', '.join(INSTRUMENTS)}."
        )
    return INSTRUMENTS[name]


def _check_inks(inks: Sequence[str], mode: Mode) -> None:
    if not 1 <= len(inks) <= len(mode.channels):
        raise DevicelabError(
            f"The simulated printer takes 1 to {len(mode.channels)} inks, not {len(inks)}. "
            "Name one for each head in use."
        )
    for name in inks:
        check_ink(name)
