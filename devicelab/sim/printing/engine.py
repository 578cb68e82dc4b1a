"""The printer's mechanism: its paper, its cartridges and what it remembers between jobs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.changes import Bottle, Changes
from devicelab.sim.clock import VirtualClock
from devicelab.sim.faults import Faults
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import SWITCHED_BLACKS
from devicelab.sim.printing.heads import Heads, nozzle_count
from devicelab.sim.printing.reports import Report, Trouble
from devicelab.sim.seeds import stream
from devicelab.sim.settings import SimulatorSettings
from devicelab.sim.storage import Slot
from devicelab.sim.tray import BLANK_PAGE, FLOW_ROWS, Sheet, Tray
from drivers.escp2.printers import Printer
from drivers.escp2.reader import Raster
from drivers.pages import Page

FEED_S = 12.0  # taking a sheet in and ejecting it
ROW_S = 0.035  # for 720 dots an inch along it: some four and a half minutes for a Letter page
CLEANING_S = 60.0
CLEANING_SHARE = 0.03  # of a cartridge
CARTRIDGE_DOTS = 5e8  # large ones: 12 ml in drops of 24 pl
DOTS_PER_ML = CARTRIDGE_DOTS / 12
# The seconds and millilitres that it takes to flush the head for each black. Both are assumed.
SWITCH_COSTS = {"photo": (210.0, 3.0), "matte": (120.0, 1.0)}

_FILE_NAME = "printer.json"
_STEPS = 12  # of the stairs in a nozzle check; a head's are an inch wide, if the page has room
_CHECK_TOP_MM = 14.1


@dataclass
class _Memory:
    used: list[float]  # of each cartridge
    passed_dots: list[float]  # ever
    in_packet_mode: bool = False
    paper: str | None = None  # the name of what is loaded
    black: str | None = None  # to which it was last switched


def dot_volumes(printer: Printer) -> tuple[float, float, float]:
    """Return the volumes of dot codes 1, 2 and 3 in a job with three sizes.

    A one-bit job has only code 3.
    """
    return (printer.experimental_dot_mode or printer.dot_mode).volumes


def size_in_sites(printer: Printer, page: Page) -> tuple[int, int]:
    (width, length), lattice = printer.size_dots(page), Lattice.of(printer.mode)
    return width // lattice.across, length // lattice.down


class Engine:
    def __init__(
        self,
        folder: Path,
        settings: SimulatorSettings,
        printer: Printer,
        tray: Tray,
        clock: VirtualClock,
        faults: Faults,
    ) -> None:
        self.printer = printer
        self.tray = tray
        self.clock = clock
        self.faults = faults
        self.changes = Changes(folder)
        self.drop_size = settings.drop_size
        self._inks = settings.inks
        self.head_count = len(printer.mode.channels)
        self._slot = Slot(folder / _FILE_NAME, self._memory, optional=True)
        self._first_fills = (
            stream(settings.seed, "cartridges").uniform(0.6, 1, self.head_count).tolist()
        )

    def _memory(self, **stored: Any) -> _Memory:
        for key in ("used", "passed_dots"):
            stored.setdefault(key, [0.0] * self.head_count)
        return _Memory(**stored)

    @property
    def in_packet_mode(self) -> bool:
        return self._slot.load().in_packet_mode

    @property
    def passed_dots(self) -> list[float]:
        """The ink that has ever gone through each head, in drops of 24 pl."""
        return self._slot.load().passed_dots

    @property
    def paper(self) -> str | None:
        return self._slot.load().paper

    def load(self, paper: str) -> None:
        if paper != self.paper:
            self._slot.update(lambda memory: replace(memory, paper=paper))

    @property
    def black(self) -> str | None:
        """The black to which the first head was last switched. Until then it has its own ink."""
        return self._slot.load().black

    def switch_black(self, black: str | None) -> None:
        if black is None or black == self.black:
            return
        if self.black is None and SWITCHED_BLACKS[black] in self._inks[:1]:
            return
        seconds, ml = SWITCH_COSTS[black]
        self.clock.sleep(seconds)
        self.use_ink([ml * DOTS_PER_ML / CARTRIDGE_DOTS])
        self._slot.update(lambda memory: replace(memory, black=black))

    def take_over_from(self, old: "Engine") -> None:
        if changes := old.changes.all():
            self.changes.write(changes)
            passed = [*old.passed_dots, *[0.0] * self.head_count][: self.head_count]
            self._slot.save(self._memory(passed_dots=passed))
        if old.black and self.printer.switches_black:
            self._slot.update(lambda memory: replace(memory, black=old.black))

    def set_packet_mode(self, *, on: bool) -> None:
        if on != self.in_packet_mode:
            self._slot.update(lambda memory: replace(memory, in_packet_mode=on))

    def report(self) -> Report:
        """Return the printer's trouble and ink levels.

        The levels are the printer's own count, so it misses an ink that really runs out.
        """
        fills = zip(self._first_fills, self._slot.load().used, strict=True)
        percent = tuple(max(0, math.ceil(100 * (fill - used))) for fill, used in fills)
        if self.faults.lasts("paper-out"):
            return Report(Trouble.PAPER_OUT, percent)
        return Report(None if all(percent) else Trouble.INK_OUT, percent)

    def can_take_in(self) -> bool:
        self.faults.strike("paper-out")
        return self.report().trouble is None

    def heads(self, printer: Printer) -> Heads:
        return Heads(printer, self._inks, self.faults)

    def use_ink(self, shares: Sequence[float]) -> None:
        with self._slot.editing() as memory:
            for head, share in enumerate(shares):
                memory.used[head] += share
                memory.passed_dots[head] += share * CARTRIDGE_DOTS

    def refill(self, head: int) -> None:
        with self._slot.editing() as memory:
            memory.used[head] = self._first_fills[head] - 1

    def replace_empty_cartridges(self) -> None:
        for head, percent in enumerate(self.report().ink_percent):
            if not percent:
                self.refill(head)

    def clean(self, heads: Sequence[int]) -> None:
        self.clock.sleep(CLEANING_S)
        self.use_ink([CLEANING_SHARE * (head in heads) for head in range(self.head_count)])
        self.heads(self.printer).clean(heads)

    def print_nozzle_check(self) -> None:
        """Print a sheet of no job that has, for each head, stairs with a step for each nozzle."""
        page, sheet = BLANK_PAGE, SheetInPrinter(self, self.printer)
        for raster in self._stairs():
            sheet.print(raster, page)
        self.tray.record(replace(sheet.eject(page), whole=True))

    def _stairs(self) -> Iterator[Raster]:
        nozzles = np.arange(nozzle_count(self.printer))
        mode, room = self.printer.mode, self.printer.printable_columns(BLANK_PAGE)
        step_dots = min(mode.dpi // _STEPS, room // (self.head_count * (_STEPS + 1)))
        top = round(_CHECK_TOP_MM * mode.dots_per_mm)
        steps = np.arange(_STEPS * step_dots) // step_dots
        codes = np.uint8(3) * (steps == nozzles[:, None] % _STEPS)
        for head in range(self.head_count):
            x = (head + 1) * step_dots + head * len(steps)
            yield Raster(head, x, top, 1, self.printer.pitch, codes)


class SheetInPrinter:
    """A sheet being printed, which counts as spoiled until someone records it as whole."""

    def __init__(self, engine: Engine, printer: Printer) -> None:
        """Take in a sheet for the printer in the mode of its job."""
        from devicelab.sim.dots import FreshDots  # loads numba

        self._engine, self._printer, self._lattice = engine, printer, Lattice.of(printer.mode)
        changes = engine.changes.all()
        self._sheet = replace(
            engine.tray.take_in(),
            paper=engine.paper,
            mode=printer.mode.name,
            black=engine.black,
            changes=len(changes),
        )
        self._may_be_mixing = any(isinstance(each, Bottle) and each.tube_dots for each in changes)
        self._heads = engine.heads(printer)
        self._volumes = [each * engine.drop_size(printer) for each in dot_volumes(printer)]
        self._dots = FreshDots()
        self._rows: set[int] = set()
        self._large_dots: defaultdict[int, Floats] = defaultdict(
            lambda: np.zeros(engine.head_count)
        )

    def print(self, raster: Raster, page: Page) -> None:
        self._dots.place(self._heads.fire(raster, page))
        y, step = raster.y, raster.y_step
        self._rows.update(range(y, y + len(raster.codes) * step, step))
        # One pass of the head is made of one mixture, and counts at its middle row.
        middle = max(0, y + len(raster.codes) * step // 2) // self._lattice.down
        band = self._large_dots[middle // FLOW_ROWS]
        for code, volume in enumerate(self._volumes, 1):
            band[raster.head] += volume * int(np.count_nonzero(raster.codes == code))

    def eject(self, page: Page) -> Sheet:
        engine = self._engine
        self._dots.write(engine.tray.dots_path(self._sheet.number))
        bands = [self._large_dots[band] for band in range(max(self._large_dots, default=0) + 1)]
        flow = np.cumsum([engine.passed_dots, *bands], axis=0).T.round().astype(int)
        engine.use_ink((np.sum(bands, axis=0) / CARTRIDGE_DOTS).tolist())
        engine.clock.sleep(FEED_S + ROW_S * len(self._rows) * self._lattice.across)
        width, length = size_in_sites(self._printer, page)
        return replace(
            self._sheet,
            width_dots=width,
            length_dots=length,
            printed_at_s=engine.clock.now(),
            flow=tuple(map(tuple, flow.tolist())) if self._may_be_mixing else (),
        )
