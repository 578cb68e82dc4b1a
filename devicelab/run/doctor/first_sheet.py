"""What the test sheet of a new rig has shown."""

from collections.abc import Iterator

import numpy as np

from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.records import Role, Run, Step
from devicelab.run.doctor.examination import Finding
from drivers.escp2.printers import HEADS


def findings_of(lab: Lab, run: Run) -> Iterator[Finding]:
    journal = lab.journal
    located = journal.last_event(run.number, Step.LOCATED)
    if located and located.detail:
        across, down = np.linalg.norm(located.detail["axes"], axis=1)
        text = f"Found on the table, at {across:.1%} of its size across and {down:.1%} down."
        yield Finding("sheet", text)
    else:
        yield Finding("sheet", "Check with a ruler that both of its rulers are 100 mm long.")

    solids = [each for each in measured_in(journal, run) if each.patch.role is Role.FIT]
    for head, ink in enumerate(run.settings.space.names or ()):
        if labs := [each.lab for each in solids if each.patch.device[head]]:
            colour = "L* {:.0f}, a* {:.0f}, b* {:.0f}".format(*np.median(labs, axis=0))
            yield Finding(
                "ink", f"Head {head + 1} ({HEADS[head]}) holds {ink}, which reads {colour}."
            )

    inspected = journal.last_event(run.number, Step.INSPECTED)
    faults = inspected.detail["faults"] if inspected else {}
    yield from (Finding(fault["kind"], fault["text"], True) for fault in faults)
    if not faults:
        yield Finding("print", "Each ink prints, and is the colour of its name.")
