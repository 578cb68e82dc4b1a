"""Confirming a provisional model: let more of the new ink flow, and see that it stays the same."""

from devicelab.lab.new_fills import checks_of_fill, pages_to_flush, unconfirmed_heads
from devicelab.lab.records import Step
from devicelab.lab.versions import Version
from devicelab.run.drift.comparison import Drift
from devicelab.run.history.purging import purge
from devicelab.run.work import Work

# Of a check's tolerances. An ink that moves more from one strip to the next is still arriving.
_STRENGTH_SHARE, _COLOUR_SHARE = 0.6, 0.3


def flush_new_inks(version: Version, work: Work) -> None:
    """A strip alone takes too little ink to show what is behind it in the tubes."""
    if work.journal.events(work.run.number, Step.PRINT_STARTED):
        return
    for head in unconfirmed_heads(work.journal, version):
        if pages := pages_to_flush(work.journal, version, head):
            purge(work, work.run.settings, head, pages)


def confirmed_inks(work: Work, version: Version, drift: Drift) -> tuple[list[str], list[str]]:
    """The new inks that read as on the sheet before this strip, and those that do not."""
    limits, confirmed, arriving = work.rig.checks, list[str](), list[str]()
    for head in unconfirmed_heads(work.journal, version):
        name, ink = version.settings.space.labels[head], drift.inks.get(head)
        earlier = [
            c.inks[name] for c in checks_of_fill(work.journal, version, head) if name in c.inks
        ]
        last = earlier[-1] if earlier else {"strength_percent": 0.0, "colour": 0.0}
        is_steady = ink is not None and (
            abs(100 * ink.strength - last["strength_percent"])
            <= _STRENGTH_SHARE * limits.ink_strength_percent
            and abs(ink.colour - last["colour"]) <= _COLOUR_SHARE * limits.ink_colour
        )
        (confirmed if is_steady else arriving).append(name)
    return confirmed, arriving
