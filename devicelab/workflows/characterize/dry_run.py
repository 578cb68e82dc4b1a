"""What a run would print, and when it would need a person, before any ink is spent."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from devicelab.core.files import atomic_write
from devicelab.engine.loop import drafted, found_run
from devicelab.engine.placing import sheet_loads
from devicelab.lab.events import Measured
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBING, limits_in, probed
from devicelab.lab.progress import goal_of, live_sheets, printing_stages
from devicelab.lab.records import Patch, Role, Run, Sheet
from devicelab.plans.designer import Designer, amounts_of
from devicelab.rig.blacks import switch_due_text
from devicelab.rig.catalogue import layout_of, sheet_printer_of
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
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
    if sheets and (switch := switch_due_text(lab, run.settings.recipe)):
        visits = [(0, switch), *visits]
    patches = [patch for sheet in sheets for patch in sheet.patches.values()]
    loads = [sheet_loads(choice, run.settings) for choice in later]
    return {
        "plan": run.request.plan,
        "paper": run.paper,
        "page": run.settings.page,
        "simulated": journal.simulated,
        "substitutions": list(stages[0].notes),
        "limits": None
        if run.request.replay_sha256 or run.settings.space.is_rgb
        else limits_in(run.settings, probed(journal, run.settings)),
        "finds_limits": bool(sheets) and PROBING in stages[-1].findings,
        "patches": len(patches),
        "targets": _counted(patches),
        "sheets": [
            {
                "number": sheet.number,
                "code": code_text(sheet.code),
                "patches": len(sheet.patches),
                "preview": _write_preview(lab, rig, run, sheet, sheets),
            }
            for sheet in sheets
        ],
        "later_stages": [
            {"sheets": len(own), "patches": sum(own), "targets": _counted(choice.patches)}
            for choice, own in zip(later, loads, strict=True)
        ],
        "expected_mean": _expected_mean(
            lab, run, [*patches, *(p for c in later for p in c.patches)]
        ),
        "sheets_in_all": len(sheets) + sum(map(len, loads)),
        "goal": asdict(goal) if goal else None,
        "hours": round(visits[-1][0] / 3600, 1) if visits else 0,
        "visits": [{"minutes": round(at_s / 60), "task": task} for at_s, task in visits],
    }


def _expected_mean(lab: Lab, run: Run, to_come: Sequence[Patch]) -> list[float] | None:
    """Return the range of the mean error on everyday colours, or None with nothing to print."""
    if not to_come:
        return None
    known = {*lab.journal.patches(run.number).values(), *to_come}
    fitted = amounts_of(run.settings, sorted(known, key=lambda p: p.device), Role.FIT, Role.REPEAT)
    designer = Designer(run.settings, np.random.default_rng(0))
    return [round(mean, 2) for mean in designer.expected_mean(fitted)]


def _counted(patches: Iterable[Patch]) -> dict[str, int]:
    return dict(Counter(patch.target for patch in patches).most_common())


def _write_preview(lab: Lab, rig: Rig, run: Run, sheet: Sheet, pages: Sequence[Sheet]) -> str:
    raster = layout_of(run.settings).raster(lab.name, run, sheet, pages, _PREVIEW_DPI)
    space, corner = run.settings.space, raster.corner_dots or (0, 0)
    # The amounts of an RGB device are those of cyan, magenta and yellow.
    inks = ("C", "M", "Y") if space.is_rgb else space.labels
    bands, pattern = raster.bands, sheet_printer_of(run.settings, rig).nozzle_pattern
    if pattern and (artwork := raster.artwork):
        scale = run.settings.recipe.full_scale
        cells = {cell: (own / scale).clip(0, 1) for cell, own in pattern.coverages(artwork).items()}
        bands = replace(artwork, patches={**artwork.patches, **cells}).bands()
    picture = preview_of(bands, inks, raster.page.size_dots(raster.dpi), corner)
    relative = f"previews/sheet-{sheet.number:03}.png"
    with atomic_write(lab.output_path(relative)) as file:
        picture.save(file, "PNG")
    return relative
