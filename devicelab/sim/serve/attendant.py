"""The operator of a served rig, who gets no messages and goes by what the devices are asked."""

from devicelab.sim.hand.handheld import SHEET, TILE, TRAP
from devicelab.sim.rig import SimulatedRig
from devicelab.sim.sensing.state import Status
from devicelab.sim.table.table import SimulatedTable
from devicelab.sim.tray import BLANK

DRYING_S = 3600.0
POLLS_TO_NOTICE = 5  # in a row; connecting takes fewer
PRINTER_WAIT_S = 3.0

_POLLS = (b";D022", b";D023", b";D024")
_HOLD, _GO_OFFLINE = b";D012", b";D011"
_SEATS = {b";220901": TILE, b";220907": TILE, b"W": TILE, b"B": TRAP}
_READS = (b";20", b";220900", b"M")


class Attendant:
    def __init__(self, rig: SimulatedRig) -> None:
        self._rig = rig
        self._operator = rig.operator
        self._polls = 0
        self._has_seated = False
        self._printer_stopped_s: float | None = None

    def before(self, request: bytes) -> None:
        if isinstance(self._rig.instrument, SimulatedTable):
            if request == _HOLD:
                self._fill_an_empty_table()
        else:
            self._move_by_hand(request)

    def after(self, request: bytes) -> None:
        table = self._rig.instrument
        if not isinstance(table, SimulatedTable):
            return
        self._polls = self._polls + 1 if request in _POLLS else 0
        if request == _GO_OFFLINE:
            self._bring_the_sight_to_the_paper(table)
        elif self._polls >= POLLS_TO_NOTICE and not table.state.status & Status.ENTER:
            self._polls = 0
            self._answer_a_waiting_host(table)

    def look_at_the_printer(self) -> None:
        now_s = self._rig.clock.now()
        if self._rig.printer.engine.report().trouble is None:
            self._printer_stopped_s = None
        elif self._printer_stopped_s is None:
            self._printer_stopped_s = now_s
        elif now_s - self._printer_stopped_s > PRINTER_WAIT_S:
            if self._rig.faults.lasts("paper-out"):
                self._operator.load_paper()
            else:
                self._operator.see_to_inks()

    def _answer_a_waiting_host(self, table: SimulatedTable) -> None:
        faults = self._rig.faults
        if faults.lasts("table-offline") and not table.state.status & Status.ONLINE:
            self._operator.see_to_instrument()
        elif faults.lasts("dirty-tile") or faults.lasts("changed-filter"):
            self._operator.clean_tile()
            faults.cure("changed-filter")
        elif table.state.status & Status.HELD or not self._lay_next():
            return
        table.press_enter()

    def _fill_an_empty_table(self) -> None:
        """Lay the next sheet on an empty table. A blank sheet stands in until one is printed."""
        lying = self._rig.bed.placement.sheet_number
        stands_in = lying == BLANK.number and not self._rig.faults.lasts("wrong-sheet")
        if (lying is None or stands_in) and not self._lay_next() and lying is None:
            self._operator.lay(BLANK)

    def _lay_next(self) -> bool:
        sheets = [sheet for sheet in self._rig.tray.sheets() if sheet.job_sha256]
        if not sheets:
            return False
        sheet = min(sheets, key=lambda each: each.laid_at_s)
        self._rig.clock.sleep_until(sheet.printed_at_s + DRYING_S)
        self._operator.lay(sheet)
        return True

    def _bring_the_sight_to_the_paper(self, table: SimulatedTable) -> None:
        """Drive the sight to the sheet's centre, but only from the table's edge.

        A sight that was left anywhere else was put there.
        """
        state, placement = table.state, self._rig.bed.placement
        at_edge = state.x == 0 or state.y == 0
        if at_edge and placement.sheet_number is not None and not state.status & Status.ONLINE:
            table.drive_sight(*placement.on_bed(0, 0))

    def _move_by_hand(self, request: bytes) -> None:
        seat = self._rig.instrument.state.seat
        wanted = next((what for start, what in _SEATS.items() if request.startswith(start)), seat)
        if wanted != seat:
            self._operator.seat_on(wanted)
            self._has_seated = True
        elif request.startswith(_READS) and self._has_seated and seat != SHEET:
            self._has_seated = False
            self._fill_an_empty_table()
            self._operator.place_on(0, 0, press_button=False)
