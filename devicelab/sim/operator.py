"""The person at the rig, who does what a message asks.

Places on a sheet are in millimetres right of and below the page's centre.
"""

from dataclasses import replace

from devicelab.core.errors import DevicelabError
from devicelab.sim.bed import Bed
from devicelab.sim.changes import TileDirt
from devicelab.sim.hand.handheld import Handheld
from devicelab.sim.instrument import Instrument
from devicelab.sim.paper import Papers
from devicelab.sim.printing.engine import Engine
from devicelab.sim.seeds import stream
from devicelab.sim.sensing.filters import FILTER_NAMES
from devicelab.sim.strips.scanner import StripScanner
from devicelab.sim.table.table import SimulatedTable
from devicelab.sim.tray import BLANK, Sheet

LAYING_S = 20.0
CHORE_S = 30.0
PLACING_S = 2.5
AIMING_S = 15.0
AIM_ERROR_MM = 0.2  # the root mean square of a miss


class SimulatedOperator:
    """Knows a sheet by the SHA-256 of its job, which stands in for reading its label."""

    def __init__(
        self, seed: int, papers: Papers, bed: Bed, instrument: Instrument, engine: Engine
    ) -> None:
        self._seed = seed
        self._papers = papers
        self._bed = bed
        self._instrument = instrument
        self._engine = engine
        self._tray = engine.tray
        self._clock = engine.clock
        self._faults = engine.faults

    def lay_sheet(self, job_sha256: str) -> bool:
        """Clear the table, lay that sheet and press Enter.

        Return False if there is no such sheet.
        """
        self._bed.clear()
        sheet = self._tray.find(job_sha256)
        if sheet is not None:
            self.lay(sheet)
        return sheet is not None

    def lay(self, sheet: Sheet) -> None:
        self._clock.sleep(LAYING_S)
        self._faults.cure("wrong-sheet")
        on_table = isinstance(self._instrument, SimulatedTable)
        if sheet == BLANK:
            self._bed.lay(sheet)
        elif self._faults.strike("wrong-sheet"):
            self._bed.lay(self._mistaken_for(sheet))
        else:
            self._handle(sheet)
            self._bed.lay(sheet, self._faults.strike("turned-sheet") if on_table else None)
        if isinstance(self._instrument, SimulatedTable):
            self._instrument.press_enter()

    def came_out_whole(self, job_sha256: str) -> bool:
        return self._tray.find(job_sha256) is not None

    def clean_tile(self) -> None:
        self._clock.sleep(CHORE_S)
        self._faults.cure("dirty-tile")
        if self._engine.changes.tile_darkening():
            self._engine.changes.add(lambda: TileDirt(0.0))

    def fit_filter(self, name: str) -> None:
        if name not in FILTER_NAMES:
            raise DevicelabError(
                f"There is no filter named {name!r}. Choose from {', '.join(FILTER_NAMES)}."
            )
        self._clock.sleep(CHORE_S)
        with self._instrument.working() as state:
            state.fitted_filter = FILTER_NAMES[name]
        self._faults.cure("changed-filter")

    def see_to_instrument(self) -> None:
        """Push the cable in, and put the table online."""
        self._clock.sleep(CHORE_S)
        self._faults.cure("unplug")
        self._faults.cure("table-offline")
        if isinstance(self._instrument, SimulatedTable):
            self._instrument.put_online()

    def load_paper(self) -> None:
        self._clock.sleep(CHORE_S)
        self._faults.cure("paper-out")

    def see_to_inks(self) -> None:
        """Replace what is empty, and put each ink in its own head."""
        self._clock.sleep(CHORE_S)
        self._engine.replace_empty_cartridges()
        self._faults.cure("ink-runs-out")
        self._faults.cure("swapped-inks")

    def seat_on(self, what: str) -> None:
        """Put a hand instrument on its "white tile" or its "black trap"."""
        self._handheld().seat_on(what)
        self._clock.sleep(PLACING_S)

    def place_on(self, x_mm: float, y_mm: float, *, press_button: bool) -> None:
        handheld = self._handheld()
        self._clock.sleep(PLACING_S)
        handheld.place_on(x_mm, y_mm)
        if press_button:
            handheld.press_button()

    def swipe(self, start_mm: tuple[float, float], end_mm: tuple[float, float]) -> None:
        """Move a strip reader from one place to the other, or else as a hand does by mistake."""
        scanner, strike = self._scanner(), self._faults.strike
        self._clock.sleep(PLACING_S)
        (x_mm, y_mm), (_, end_y_mm) = start_mm, end_mm
        with scanner.working() as state:
            state.asked_x_mm = [*(x for x in state.asked_x_mm if x != x_mm), x_mm][-2:]
            step_mm = x_mm - state.asked_x_mm[0]  # from the strip before, if there was one
        if step_mm and strike("repeated-strip"):
            x_mm -= step_mm
        elif step_mm and strike("skipped-strip"):
            x_mm += step_mm
        end_x_mm = x_mm - step_mm if step_mm and strike("strayed-swipe") else x_mm
        if strike("reversed-strip"):
            y_mm, end_y_mm = end_y_mm, y_mm
        scanner.swipe([x_mm, y_mm, end_x_mm, end_y_mm])

    def aim_sight(self, x_mm: float, y_mm: float) -> None:
        """Drive the sight of an offline table to that point, and press Enter."""
        table = self._instrument
        if not isinstance(table, SimulatedTable):
            raise DevicelabError("This simulated rig has no table, and so no sight to aim.")
        chance = stream(self._seed, "aiming", table.state.placings)
        miss_x, miss_y = chance.normal(0, AIM_ERROR_MM / 2**0.5, 2).tolist()
        table.drive_sight(*self._bed.placement.on_bed(x_mm + miss_x, y_mm + miss_y))
        self._clock.sleep(AIMING_S)
        table.press_enter()

    def _handheld(self) -> Handheld:
        if not isinstance(self._instrument, Handheld):
            raise DevicelabError("This simulated rig's instrument is on a table, not in the hand.")
        return self._instrument

    def _scanner(self) -> StripScanner:
        if not isinstance(self._instrument, StripScanner):
            raise DevicelabError("This simulated rig's instrument reads no strips.")
        return self._instrument

    def _handle(self, sheet: Sheet) -> None:
        if self._faults.due("smudge"):
            clean, sheet = sheet, self._papers.smudged(sheet, self._faults.chance("smudge"))
            if sheet != clean:
                self._faults.strike("smudge")
        self._tray.record(replace(sheet, laid_at_s=self._clock.now()))

    def _mistaken_for(self, sheet: Sheet) -> Sheet:
        others = [s for s in self._tray.sheets() if s.whole and s.job_sha256 != sheet.job_sha256]
        if not isinstance(self._instrument, StripScanner):  # whose pages all look much alike
            others = [other for other in others if other.number < sheet.number]
        return others[-1] if others else BLANK
