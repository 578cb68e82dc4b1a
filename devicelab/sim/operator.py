"""The person who carries sheets from the printer to the table."""

from devicelab.sim.bed import Bed
from devicelab.sim.clock import VirtualClock
from devicelab.sim.table.table import Table
from devicelab.sim.tray import Sheet, Tray

LAYING_S = 20.0


class SimulatedOperator:
    """Knows a sheet by the SHA-256 of its job, which stands in for reading its label."""

    def __init__(self, tray: Tray, bed: Bed, table: Table, clock: VirtualClock) -> None:
        self._tray = tray
        self._bed = bed
        self._table = table
        self._clock = clock

    def lay_sheet(self, job_sha256: str) -> bool:
        """Clear the table, lay that sheet and press Enter. False if there is no such sheet."""
        self._bed.clear()
        sheet = self._find(job_sha256)
        if sheet is None:
            return False
        self._clock.sleep(LAYING_S)
        self._bed.lay(sheet)
        self._table.press_enter()
        return True

    def came_out_whole(self, job_sha256: str) -> bool:
        return self._find(job_sha256) is not None

    def _find(self, job_sha256: str) -> Sheet | None:
        """The topmost in the tray, if there are several."""
        for sheet in reversed(self._tray.sheets()):
            if sheet.whole and sheet.job_sha256 == job_sha256:
                return sheet
        return None
