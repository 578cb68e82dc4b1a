"""One HTML file about a finished run. It needs no network and no script."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, lab_to_srgb
from devicelab.core.files import atomic_write
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Outcome, Role, Run, Sheet, Step
from devicelab.lab.tables import cells_of
from devicelab.models.model import Model
from devicelab.report import plots
from targets.code import code_text

_WORST_PATCHES_LISTED = 8


def write_report(lab: Lab, run: Run, model: Model, outcome: Outcome) -> None:
    journal = lab.journal
    measured = measured_in(journal, run)
    by_sheet = defaultdict(list)
    for each in measured:
        by_sheet[each.sheet].append(each)
    aside = as_measurements(lab, run, [each for each in measured if each.patch.role is Role.VERIFY])
    device = aside.device_in(model.space, "the model")
    predicted = model.predict(device)
    errors = delta_e(aside.lab, predicted.lab)
    worst = [
        {
            "name": aside.ids[row],
            "device": device[row],
            "error": errors[row],
            "measured": _css_colours(aside.lab[row])[0],
            "predicted": _css_colours(predicted.lab[row])[0],
        }
        for row in np.argsort(-errors)[:_WORST_PATCHES_LISTED]
    ]
    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    page = templates.get_template("report.html.jinja").render(
        lab_name=lab.name,
        simulated=journal.simulated,
        run=run,
        model=model,
        outcome=outcome,
        figures=outcome.verification,
        written=f"{datetime.fromtimestamp(journal.clock.now(), UTC):%Y-%m-%d %H:%M} UTC",
        fitted=sum(each.patch.role is Role.FIT and each.patch.is_plain for each in measured),
        error_plot=plots.errors(errors, aside.lab[:, 0]),
        spectra_plot=plots.spectra(aside, predicted, errors),
        worst=worst,
        goal=goal_of(journal, run),
        tables=[(table, cells_of(table)) for table in outcome.tables],
        stages=journal.stages(run.number),
        sheets=[
            _sheet(lab, run, sheet, by_sheet[sheet.number]) for sheet in live_sheets(journal, run)
        ],
        notes=[e.detail for e in journal.events(run.number, Step.NOTED)],
        flagged=[each for each in measured if each.flags],
        warnings=[warning for warning in journal.warnings() if warning.run == run.number],
    )
    with atomic_write(lab.output_path(outcome.report)) as file:
        file.write(page.encode(errors="replace"))


def _sheet(lab: Lab, run: Run, sheet: Sheet, here: Sequence[MeasuredPatch]) -> dict[str, Any]:
    cells = {patch.name: cell for cell, patch in sheet.patches.items()}
    colours = _css_colours(as_measurements(lab, run, here).lab)
    done = lab.journal.last_event(run.number, Step.MEASURED, sheet.number)
    return {
        "number": sheet.number,
        "code": code_text(sheet.code),
        "grid": sheet.grid,
        "checks": done.detail if done else {},
        "patches": [
            (cells[each.patch.name], colour, each)
            for each, colour in zip(here, colours, strict=True)
        ],
    }


def _css_colours(lab: Floats) -> list[str]:
    levels = np.round(255 * lab_to_srgb(np.atleast_2d(lab))).astype(np.uint8)
    return [f"#{row.tobytes().hex()}" for row in levels]
