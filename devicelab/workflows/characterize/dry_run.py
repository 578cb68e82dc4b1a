"""What a run would print, and when it would need a person, before any ink is spent."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from devicelab.core.files import atomic_write
from devicelab.engine.loop import drafted, found_run
from devicelab.engine.placing import sheet_loads
from devicelab.lab.events import Measured
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBING, limits_in, probed
from devicelab.lab.progress import goal_of, live_sheets, printing_stages
from devicelab.lab.records import Patch, Run, Sheet
from devicelab.rig.catalogue import layout_of
from devicelab.rig.rig_file import rig_of
from devicelab.workflows.characterize.proposing import proposal_in
from devicelab.workflows.characterize.schedule import visits_for
from devicelab.workflows.characterize.stages import forecast
from devicelab.workflows.characterize.workflow import CharacterizeWorkflow
from targets.code import code_text
from targets.preview import preview_of

_PREVIEW_DPI = 120


def rehearse(lab: Lab, workflow: CharacterizeWorkflow) -> dict[str, Any]:
    """Return the keys of `characterize --dry-run --json`, and write nothing but the previews."""
    journal, rig, goal = lab.journal, rig_of(lab), workflow.options.goal
    if run := found_run(lab, rig, workflow):
        stages, sheets = printing_stages(journal, run), live_sheets(journal, run, short_of=Measured)
        goal = goal or goal_of(journal, run)
    else:
        run, first = drafted(lab, proposal_in(lab, rig, workflow.options))
        stages, sheets = [first.stage], first.sheets
    later = forecast(run, [stage.findings for stage in stages])
    if not workflow.has_work_left(lab, run):
        goal, later, sheets = None, [], []
    visits = visits_for(lab, rig, run, sheets, later)
    patches = [patch for sheet in sheets for patch in sheet.patches.values()]
    loads = [sheet_loads(choice, run.settings) for choice in later]
    return {
        "plan": run.request.plan,
        "paper": run.paper,
        "page": run.settings.page,
        "simulated": journal.simulated,
        "substitutions": list(stages[0].notes),
        "limits": None
        if run.request.replay_sha256
        else limits_in(run.settings, probed(journal, run.settings)),
        "finds_limits": bool(later) and PROBING in stages[-1].findings,
        "patches": len(patches),
        "targets": _counted(patches),
        "sheets": [
            {
                "number": sheet.number,
                "code": code_text(sheet.code),
                "patches": len(sheet.patches),
                "preview": _write_preview(lab, run, sheet, sheets),
            }
            for sheet in sheets
        ],
        "later_stages": [
            {"sheets": len(own), "patches": sum(own), "targets": _counted(choice.patches)}
            for choice, own in zip(later, loads, strict=True)
        ],
        "sheets_in_all": len(sheets) + sum(map(len, loads)),
        "goal": asdict(goal) if goal else None,
        "hours": round(visits[-1][0] / 3600, 1) if visits else 0,
        "visits": [{"minutes": round(at_s / 60), "task": task} for at_s, task in visits],
    }


def _counted(patches: Iterable[Patch]) -> dict[str, int]:
    return dict(Counter(patch.target for patch in patches).most_common())


def _write_preview(lab: Lab, run: Run, sheet: Sheet, pages: Sequence[Sheet]) -> str:
    raster = layout_of(run.settings).raster(lab.name, run, sheet, pages, _PREVIEW_DPI)
    space, corner = run.settings.space, raster.corner_dots or (0, 0)
    # The amounts of an RGB device are those of cyan, magenta and yellow.
    inks = ("C", "M", "Y") if space.is_rgb else space.labels
    picture = preview_of(raster.bands, inks, raster.page.size_dots(raster.dpi), corner)
    relative = f"previews/sheet-{sheet.number:03}.png"
    with atomic_write(lab.output_path(relative)) as file:
        picture.save(file, "PNG")
    return relative
