"""What the heads really fire when they are told to print a raster."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from devicelab.sim.faults import Faults
from devicelab.sim.physics.materials import BLACKS
from drivers.escp2.printers import Printer
from drivers.escp2.reader import Raster
from drivers.pages import Page

HIDDEN_NOZZLES = 64  # of a printer that weaves by itself; they take the rows in turn
_FADE_FROM_MM = (-35.0, 5.0)  # below the page's centre
_FADE_MM = (10.0, 25.0)


def nozzle_count(printer: Printer) -> int:
    return HIDDEN_NOZZLES if printer.printer_weaves else printer.nozzles


class Heads:
    """The heads as they fire on one sheet. `inks` names what is meant to be in each head."""

    def __init__(self, printer: Printer, inks: Sequence[str], faults: Faults) -> None:
        self._printer = printer
        self._inks = inks
        self._faults = faults
        self._colours = [head for head, ink in enumerate(inks) if ink not in BLACKS]
        self._ran_out_before = faults.lasts("ink-runs-out")

    def fire(self, raster: Raster, page: Page) -> Raster:
        """Return the dots that reach the paper. Their `head` is the one whose ink they are."""
        return self._swapped(self._starved(self._clogged(raster), page))

    def clean(self, heads: Sequence[int]) -> None:
        if self._clog()[0] in heads:
            self._faults.cure("clogged-nozzle")

    def _clog(self) -> tuple[int, list[int]]:
        chance = self._faults.chance("clogged-nozzle")
        in_use = nozzle_count(self._printer) * 9 // 10  # a weave may leave the last few idle
        head = int(chance.integers(len(self._inks)))
        return head, chance.choice(in_use, chance.integers(1, 4), replace=False).tolist()

    def _clogged(self, raster: Raster) -> Raster:
        self._faults.strike("clogged-nozzle")
        if not self._faults.lasts("clogged-nozzle"):
            return raster
        head, clogged = self._clog()
        if raster.head != head:
            return raster
        nozzles = np.arange(len(raster.codes))
        if self._printer.printer_weaves:
            nozzles = _rows(raster) % HIDDEN_NOZZLES
        return replace(raster, codes=raster.codes * ~np.isin(nozzles, clogged)[:, None])

    def _starved(self, raster: Raster, page: Page) -> Raster:
        faults, name = self._faults, "ink-runs-out"
        if not self._colours or not (faults.due(name) or faults.lasts(name)):
            return raster
        chance = faults.chance(name)
        if raster.head != chance.choice(self._colours):
            return raster
        if self._ran_out_before:
            return replace(raster, codes=np.zeros_like(raster.codes))
        _, length = self._printer.size_dots(page)
        down_mm = (_rows(raster) - length / 2) / self._printer.mode.dots_per_mm
        missing = (down_mm - chance.uniform(*_FADE_FROM_MM)) / chance.uniform(*_FADE_MM)
        if missing.max() <= 0:
            return raster
        faults.strike(name)
        rolls = faults.chance(name, raster.y, raster.x).random(raster.codes.shape, np.float32)
        return replace(raster, codes=raster.codes * (rolls >= missing[:, None]))

    def _swapped(self, raster: Raster) -> Raster:
        faults, name = self._faults, "swapped-inks"
        if not (faults.due(name) or faults.lasts(name)):
            return raster
        inks = self._inks
        pairs = [(a, b) for a, b in combinations(self._colours, 2) if inks[a] != inks[b]]
        if not pairs:
            return raster
        faults.strike(name)
        one, other = pairs[faults.chance(name).integers(len(pairs))]
        return replace(raster, head={one: other, other: one}.get(raster.head, raster.head))


def _rows(raster: Raster) -> NDArray[np.int64]:
    return np.asarray(raster.y + raster.y_step * np.arange(len(raster.codes)), np.int64)
