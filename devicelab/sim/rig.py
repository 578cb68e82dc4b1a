"""The simulated rig: a printer, a table, an operator and a clock, with all state in one folder."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.sim.bed import Bed
from devicelab.sim.clock import VirtualClock
from devicelab.sim.operator import SimulatedOperator
from devicelab.sim.physics.materials import COATED_PAPER, INKS
from devicelab.sim.printer import SimulatedPrinter
from devicelab.sim.replay import Replay
from devicelab.sim.settings import FILE_NAME, Settings
from devicelab.sim.surface import WAVELENGTHS_NM, Surface
from devicelab.sim.table.head import Filter
from devicelab.sim.table.port import SimulatedPort
from devicelab.sim.table.table import Table
from devicelab.sim.tray import Tray
from drivers.escp2.printers import HEADS, printer_named

_FILTERS = {"M2": Filter.UV_CUT, "M3": Filter.POLARISER}


class SimulatedRig:
    """Opening a rig writes nothing. `pace_s` is real time to spend on each reading."""

    def __init__(self, folder: Path, *, pace_s: float = 0.0) -> None:
        settings = Settings.read(folder)
        self._folder = folder
        self._settings = settings
        self._printer = printer_named(settings.printer)
        self.wavelengths_nm: Floats = WAVELENGTHS_NM.copy()
        self.clock = VirtualClock(folder)
        self.tray = Tray(folder)
        self.bed = Bed(folder, settings.seed, self._printer, self.tray, lambda: self._surface)
        self.table = Table(folder, settings, self.bed, self.clock, pace_s)
        self.printer = SimulatedPrinter(self._printer, self.tray, self.clock)
        self.operator = SimulatedOperator(self.tray, self.bed, self.table, self.clock)

    @classmethod
    def create(
        cls,
        folder: Path,
        *,
        seed: int,
        printer: str,
        inks: Sequence[str],
        replay: Measurements | None = None,
    ) -> None:
        """Make a rig with `inks` in heads 0, 1 and so on, or with the channels of `replay`."""
        printer_named(printer)
        patches = None if replay is None else Replay.of(replay)
        if replay is None:
            _check_inks(inks)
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
        for part in (VirtualClock, Bed, Table):
            part.create(folder)
        if patches is not None:
            patches.write(folder)
        # Last, so that a folder with settings is a whole rig.
        Settings(seed, printer, tuple(inks), patches is not None, filter_code).write(folder)

    def open_port(self) -> SimulatedPort:
        return SimulatedPort(self.table, self.clock)

    def true_spectra(self, tiles: Iterable[NDArray[np.uint8]]) -> Floats:
        """A spectrum for each flat tile of dot codes, rows by columns by heads.

        It is dry and has no noise and no drift.
        """
        volumes = np.array([0, *self._printer.dot_volumes], np.float32)
        spectra = [self._surface.flat_spectrum(volumes[np.moveaxis(tile, 2, 0)]) for tile in tiles]
        return np.reshape(spectra, (-1, len(WAVELENGTHS_NM)))

    @cached_property
    def _surface(self) -> Surface:
        if self._settings.replay:
            return Replay.read(self._folder)
        from devicelab.sim.physics.surface import InkOnPaper  # loads numba

        _check_inks(self._settings.inks)
        inks = [INKS[name] for name in self._settings.inks]
        return InkOnPaper(inks, COATED_PAPER, self._settings.seed)


def _check_inks(inks: Sequence[str]) -> None:
    if not 1 <= len(inks) <= len(HEADS):
        raise DevicelabError(
            f"The simulated printer takes 1 to {len(HEADS)} inks, not {len(inks)}. "
            "Name one for each head in use."
        )
    for name in inks:
        if name not in INKS:
            raise DevicelabError(
                f"The simulated rig has no ink named {name!r}. Choose from {', '.join(INKS)}."
            )
