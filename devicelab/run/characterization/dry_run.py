"""What a run would print, and when it would need a person, before any ink is spent."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from devicelab.core.files import atomic_write
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import limits_in, probed
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Patch, Run, Sheet, Step
from devicelab.run.characterization.schedule import visits_for
from devicelab.run.printing.sheets import artwork_of, sheet_loads
from devicelab.run.probing.stages import PROBING
from devicelab.run.requests import Wish, has_work_left, propose_run, recorded_run
from devicelab.run.stages import forecast
from drivers.escp2.printers import PAGES
from targets.code import code_text
from targets.preview import preview_of


def rehearse(lab: Lab, wish: Wish) -> dict[str, Any]:
    """The keys of `characterize --dry-run --json`. Writes the previews, and nothing else."""
    journal, rig, goal = lab.journal, lab.read_rig(), wish.goal
    if run := recorded_run(lab, rig, wish):
        stages, sheets = journal.stages(run.number), []
        if has_work_left(lab, run, goal):
            sheets = live_sheets(journal, run, short_of=Step.MEASURED)
            goal, later = goal or goal_of(journal, run), forecast(run, [s.findings for s in stages])
        else:
            goal, later = None, []
    else:
        proposal = propose_run(lab, rig, wish)
        run, stages, sheets = proposal.run, [proposal.first.stage], proposal.first.sheets
        later = proposal.later
    visits = visits_for(lab, rig, run, sheets, later)
    patches = [patch for sheet in sheets for patch in sheet.patches.values()]
    loads = [sheet_loads(choice, run.settings) for choice in later]
    return {
        "plan": run.request.plan,
        "paper": run.settings.recipe.paper,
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
                "preview": _write_preview(lab, run, sheet),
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


def _write_preview(lab: Lab, run: Run, sheet: Sheet) -> str:
    page, space = PAGES[run.settings.page], run.settings.space
    # The amounts of an RGB device are those of cyan, magenta and yellow.
    inks = ("C", "M", "Y") if space.is_rgb else space.labels
    picture = preview_of(artwork_of(lab, run, sheet), inks, (page.width_dots, page.length_dots))
    relative = f"previews/sheet-{sheet.number:03}.png"
    with atomic_write(lab.output_path(relative)) as file:
        picture.save(file, "PNG")
    return relative
