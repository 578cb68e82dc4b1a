"""The simulated rig: a printer, an instrument, an operator and a clock, all in one folder."""

import os
from collections.abc import Iterable, Iterator, Sequence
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
from devicelab.sim.drops import large_drop_pl
from devicelab.sim.faults import Faults
from devicelab.sim.hand.mf45 import MF45
from devicelab.sim.hand.spectrolino import Spectrolino
from devicelab.sim.instrument import Instrument, Surroundings
from devicelab.sim.line import Line
from devicelab.sim.operator import SimulatedOperator
from devicelab.sim.owner import Owner
from devicelab.sim.paper import Papers
from devicelab.sim.port import SimulatedPort
from devicelab.sim.printer import SimulatedPrinter
from devicelab.sim.printing.engine import Engine, dot_volumes
from devicelab.sim.replay import Replay
from devicelab.sim.sensing.filters import Filter
from devicelab.sim.settings import FILE_NAME, SimulatorSettings
from devicelab.sim.supplies import Supplies, check_ink, paper_named
from devicelab.sim.surface import WAVELENGTHS_NM, Surface
from devicelab.sim.table.table import SimulatedTable
from devicelab.sim.tray import Sheet, Tray
from drivers.escp2.printers import printer_named
from drivers.modes import Mode

_FILTERS = {"M2": Filter.UV_CUT, "M3": Filter.POLARISER}
_INSTRUMENTS: dict[str, type[Instrument]] = {
    "spectroscan": SimulatedTable,
    "spectrolino": Spectrolino,
    "mf45": MF45,
}
_LOCK_FILE = ".lock"
_MOST_HEADS = 8  # a sheet's dots have a byte with a bit for each
_MOST_THREADS = 4
_BATCH_TILES = 64


class SimulatedRig:
    """A simulated rig, opened without writing. `pace_s` is real time to spend on each reading."""

    def __init__(self, folder: Path, *, pace_s: float = 0.0) -> None:
        settings = SimulatorSettings.read(folder)
        self._folder = folder
        self._settings = settings
        self.paper = settings.paper
        self._printer = printer_named(settings.printer)
        self.wavelengths_nm: Floats = WAVELENGTHS_NM.copy()
        self.clock = VirtualClock(folder)
        self.tray = Tray(folder)
        kind = _instrument_named(settings.instrument)
        self.faults = Faults(folder, settings.seed, finds_sheets=kind is SimulatedTable)
        self.changes = Changes(folder)
        self._supplies = Supplies(settings, self.changes, self._printer.mode)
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
    ) -> None:
        """Make a rig with `inks` in heads 0, 1 and so on, or with the channels of `replay`."""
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
            seed, printer, tuple(inks), replays, filter_code, instrument, paper, paper_name, drop_pl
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

    def true_spectra(self, tiles: Iterable[NDArray[np.uint8]], paper: str | None = None) -> Floats:
        """Return a spectrum for each flat tile of dot codes, rows by columns by heads.

        It is of the ink that is at the nozzles now, dry, and has no noise and no drift.
        """
        volumes = np.array([0, *dot_volumes(self._printer)], np.float32)
        surface = self._replay or self._supplies.surface(paper, self.printer.engine.passed_dots)

        def spectrum(tile: NDArray[np.uint8]) -> Floats:
            return surface.flat_spectrum(volumes.take(np.moveaxis(tile, 2, 0)))

        spectra: list[Floats] = []
        waiting = iter(tiles)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            while batch := [pool.submit(spectrum, tile) for tile in islice(waiting, _BATCH_TILES)]:
                spectra += [each.result() for each in batch]
        return np.reshape(spectra, (-1, len(WAVELENGTHS_NM)))

    def _surface_of(self, sheet: Sheet, row: float) -> Surface:
        return self._replay or self._supplies.surface(
            sheet.paper, sheet.passed_dots(row, len(self._printer.mode.channels)), sheet.changes
        )

    @cached_property
    def _replay(self) -> Replay | None:
        return Replay.read(self._folder, self._printer.mode) if self._settings.replay else None


def _instrument_named(name: str) -> type[Instrument]:
    if name not in _INSTRUMENTS:
        raise DevicelabError(
            f"The simulated rig has no instrument named {name!r}. "
            f"Choose from {', '.join(_INSTRUMENTS)}."
        )
    return _INSTRUMENTS[name]


def _check_inks(inks: Sequence[str], mode: Mode) -> None:
    if not 1 <= len(inks) <= len(mode.channels):
        raise DevicelabError(
            f"The simulated printer takes 1 to {len(mode.channels)} inks, not {len(inks)}. "
            "Name one for each head in use."
        )
    for name in inks:
        check_ink(name)
