"""What a job in a lab's folder was made for."""

import re
from pathlib import Path

from devicelab.lab.folder import Lab, is_lab


def origin_of_job(job: Path) -> tuple[str, tuple[str, ...]] | None:
    """Return the printer and inks that a job was made for, or None if it is in no lab.

    A sheet's job has those of its run. Any other job in a lab has those of today's rig file.
    """
    folder = next(filter(is_lab, job.resolve().parents), None)
    if folder is None:
        return None
    # These bring pydantic, which a job outside a lab is spared.
    from devicelab.rig.catalogue import printer_model_of
    from devicelab.rig.printers.escp2 import inks_by_head
    from devicelab.rig.rig_file import rig_of

    named = re.fullmatch(r"sheet-(\d+)\.prn", job.name)
    with Lab(folder) as lab:
        rig, journal = rig_of(lab), lab.journal
        runs = {
            sheet: run for run in journal.runs() for sheet, *_ in journal.sheet_sizes(run.number)
        }
    if not named or (run := runs.get(int(named[1]))) is None:
        return rig.printer.model, tuple(rig.printer.inks)
    return printer_model_of(run.settings.recipe, rig), inks_by_head(run.settings)
