"""Waiting for ink to dry. The wait counts from printing, so it survives a restart."""

from collections.abc import Iterable

from devicelab.lab.progress import sheets_at
from devicelab.lab.records import Sheet, Step
from devicelab.run.work import Work

_NAP_S = 5.0


def wait_until_dry(work: Work, sheets: Iterable[Sheet]) -> None:
    """Until all of them are, as the head touches a sheet before it knows which one it is."""
    printed_at = sheets_at(work.journal, work.run, Step.PRINTED)
    clock, drying_s = work.devices.clock, work.paper.drying_minutes * 60
    dry_at = max(printed_at[sheet.number] for sheet in sheets) + drying_s
    if clock.now() >= dry_at:
        return
    work.watcher.say(f"The ink needs {(dry_at - clock.now()) / 60:.0f} more minutes to dry.")
    with work.watcher.bar("Drying", drying_s) as show:
        while (left_s := dry_at - clock.now()) > 0:
            clock.sleep(min(left_s + 0.001, _NAP_S))
            show(drying_s - (dry_at - clock.now()))
