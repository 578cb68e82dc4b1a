"""What a run would print, and when it would need a person, before any ink is spent."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from devicelab.core.files import atomic_write
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.records import Run, Sheet, Step
from devicelab.lab.rig import Rig
from devicelab.run.measuring.drying import drying_s
from devicelab.run.requests import Wish, propose_run, recorded_run
from devicelab.run.sheets import artwork_of, is_measured_by_hand, title_of
from drivers.escp2.printers import PAGES
from targets.code import code_text
from targets.preview import preview_of

# Estimates for planning; none was timed on a device.
_PRINT_S_PER_MM = 2.0
_READING_S = 3.0
_FINDING_READINGS = 110
_CHECKING_SHARE = 0.12


def rehearse(lab: Lab, wish: Wish) -> dict[str, Any]:
    """The keys of `characterize --dry-run --json`. Writes the previews, and nothing else."""
    journal, rig = lab.journal, lab.read_rig()
    if run := recorded_run(lab, rig, wish):
        sheets = live_sheets(journal, run, short_of=Step.MEASURED)
    else:
        proposal = propose_run(lab, rig, wish)
        run, sheets = proposal.run, proposal.sheets
    visits = list(_visits(lab, rig, run, sheets))
    patches = [patch for sheet in sheets for patch in sheet.patches.values()]
    return {
        "plan": run.request.plan,
        "paper": run.settings.recipe.paper,
        "page": run.settings.page,
        "simulated": journal.simulated,
        "patches": len(patches),
        "targets": dict(Counter(patch.target for patch in patches).most_common()),
        "sheets": [
            {
                "number": sheet.number,
                "code": code_text(sheet.code),
                "patches": len(sheet.patches),
                "preview": _write_preview(lab, run, sheet),
            }
            for sheet in sheets
        ],
        "visits": [{"minutes": round(at_s / 60), "task": task} for at_s, task in visits],
    }


def _visits(lab: Lab, rig: Rig, run: Run, sheets: Sequence[Sheet]) -> Iterator[tuple[float, str]]:
    started = sheets_at(lab.journal, run, Step.PRINT_STARTED)
    unprinted = [sheet for sheet in sheets if sheet.number not in started]
    at_s = wait_s = 0.0
    if unprinted:
        count = f"{len(unprinted)} sheet{'s' * (len(unprinted) > 1)}"
        paper = f"{run.settings.recipe.paper!r} ({run.settings.page})"
        yield at_s, f"Load {count} of the paper {paper} into the printer, and start the run."
        at_s += sum(sheet.grid.size_mm[1] * _PRINT_S_PER_MM for sheet in unprinted)
        name = run.settings.recipe.paper
        wait_s = drying_s(lab.journal, name, rig.papers[name])
    for sheet in sheets:
        if is_measured_by_hand(run.settings):
            yield at_s + wait_s, f"Measure {title_of(sheet)} by hand."
        else:
            waits = f" The table waits {wait_s / 60:.0f} minutes for it to dry." if wait_s else ""
            yield at_s, f"Lay {title_of(sheet)} on the table.{waits}"
        unread = len(sheet.patches) - len(measured_on(lab.journal, sheet))
        readings = unread * rig.instrument.readings_per_patch * (1 + _CHECKING_SHARE)
        at_s += wait_s + (readings + _FINDING_READINGS) * _READING_S
        wait_s = 0
    if sheets:
        yield at_s, "Take the last sheet away; the model is ready."


def _write_preview(lab: Lab, run: Run, sheet: Sheet) -> str:
    page, space = PAGES[run.settings.page], run.settings.space
    # The amounts of an RGB device are those of cyan, magenta and yellow.
    inks = ("C", "M", "Y") if space.is_rgb else space.names or space.fields
    picture = preview_of(artwork_of(lab, run, sheet), inks, (page.width_dots, page.length_dots))
    relative = f"previews/sheet-{sheet.number:03}.png"
    with atomic_write(lab.output_path(relative)) as file:
        picture.save(file, "PNG")
    return relative
