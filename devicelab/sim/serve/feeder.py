"""The operator of a served DTP41, who feeds it the newest sheets strip by strip."""

import time

import numpy as np

from devicelab.sim.rig import SimulatedRig
from devicelab.sim.serve.attendant import DRYING_S
from devicelab.sim.strips.dtp41 import Dtp41
from devicelab.sim.tray import Sheet

_STRIP_MM = 12.7
_PAUSE_S = 0.3  # before the button is pressed
_BELOW_THE_TITLE_MM, _PAST_THE_END_MM = 12.0, 10.0
_LOOKED_AT_STEPS = 64


class Feeder:
    """Feeds one strip for each time that a program connects, or reports a misreading."""

    def __init__(self, rig: SimulatedRig, instrument: Dtp41) -> None:
        self._rig, self._instrument = rig, instrument
        self._strips: list[tuple[Sheet, list[float]]] = []  # the next one first
        self._is_expected = False
        self._press_at_s: float | None = None

    def before(self, request: bytes) -> None:
        self._press_at_s = None
        if request == b"SV":
            self._instrument.calibrate_unseen()
        if request in (b"SV", b"CE"):
            self._is_expected = True
        elif request == b"RM":
            self._feed()

    def after(self, request: bytes) -> None:
        if request.endswith(b"DS") and self._is_expected:
            self._press_at_s = time.monotonic() + _PAUSE_S
        elif request == b"0403TS":
            self._strips = self._strips[1:] + self._strips[:1]

    def unasked(self) -> bytes:
        """Return what the instrument sends by itself, if its button is pressed just now."""
        if self._press_at_s is None or time.monotonic() < self._press_at_s:
            return b""
        self._press_at_s = None
        return self._instrument.measure() if self._feed() else b""

    def _feed(self) -> bool:
        rig, self._is_expected = self._rig, False
        known = {sheet.number for sheet, _ in self._strips}
        fresh = [s for s in rig.tray.sheets() if s.job_sha256 and not s.laid_at_s]
        if {sheet.number for sheet in fresh} - known:
            self._strips = [(sheet, path) for sheet in fresh for path in self._paths_on(sheet)]
        for sheet, path in self._strips[:1]:
            if rig.bed.placement.sheet_number != sheet.number:
                rig.clock.sleep_until(sheet.printed_at_s + DRYING_S)
                rig.operator.lay(rig.tray.sheet(sheet.number))
            rig.operator.swipe((path[0], path[1]), (path[0], path[2]))
        return self._instrument.take_press()

    def _paths_on(self, sheet: Sheet) -> list[list[float]]:
        """Return the x, top and bottom of each strip: they lie where the page is mostly inked."""
        papers = self._rig.papers
        if (extent := papers.extent_mm(sheet)) is None:
            return []
        top, left, bottom, right = extent.tolist()
        inked = [
            x
            for x in np.arange(left, right)
            if papers.ink_along(sheet, np.full(_LOOKED_AT_STEPS, x), 0).any(axis=1).mean() > 0.6
        ]
        count = round(np.ptp(inked) / _STRIP_MM) if inked else 0
        middles = np.mean(inked or [0]) + (np.arange(count) - (count - 1) / 2) * _STRIP_MM
        return [[x, top + _BELOW_THE_TITLE_MM, bottom + _PAST_THE_END_MM] for x in middles.tolist()]
