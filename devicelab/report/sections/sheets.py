"""A map of each sheet, and the patches that are flagged."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from devicelab.core.counting import counted, listed
from devicelab.lab.measured import UNCHECKED, MeasuredPatch, as_measurements
from devicelab.lab.records import IMPORTED, Role, Sheet
from devicelab.report.blocks import Block, Note, TableBlock
from devicelab.report.plots.figures import Figure, csv_text
from devicelab.report.plots.plot import Width
from devicelab.report.plots.sheet_map import Square, sheet_svg
from devicelab.report.reported_run import ReportedRun
from devicelab.report.subject import Subject
from devicelab.report.wording import DIFFERENCE, css_colours, inks_text
from devicelab.rig.catalogue import layout_of
from targets.code import code_text

_UNREAD = "#e4e8ed"
_MOST_FLAGS_LISTED = 40
_MOST_ERROR_MAPS = 6
_ERROR_LEVELS = (0.0, 0.7, 1.5, 3.0)
_KEY_LEVELS = (0, 0.25, 0.5, 1, 1.5, 2, 3)
_ERROR_LAB = np.array([[97, 0, 2], [87, 6, 48], [60, 48, 56], [28, 45, 18]])
_ROLES = {
    Role.PROBE: "probes",
    Role.FIT: "patches to fit",
    Role.VERIFY: "to verify",
    Role.REPEAT: "for repeatability",
}
_MEANINGS = {
    "disagrees": "far from the model, and the same when read again",
    "unconfirmed": "far from the model, and not read again",
    "smudged": "a probe that is out of line with its ramp",
    "unrepeatable": "far from the other copies of its colour",
}


def blocks(record: ReportedRun, subject: Subject | None = None) -> Iterator[Block]:
    """Yield the maps of the sheets.

    With a subject, the first also get a map of the model's errors.
    """
    if not record.sheets:
        return
    flagged = [each for each in record.measured if _flags(each)]
    read = sum(map(len, record.measured_by_sheet.values()))
    planned = sum(len(sheet.patches) for sheet in record.sheets)
    sheets = counted(len(record.sheets), "sheet")
    text = f"{counted(read, 'patch')} on {sheets}, in their measured colours. "
    if read < planned:
        text = f"{read} of {planned} patches have been read; the others are grey. "
    if flagged:
        yield f"{text}{len(flagged)} {'are' if flagged[1:] else 'is'} flagged, and ringed in red."
    else:
        yield f"{text}None is flagged."
    errors = _errors_by_patch(subject) if subject else {}
    judged = [
        sheet
        for sheet in record.sheets
        if sum(patch.name in errors for patch in sheet.patches.values()) >= len(sheet.patches) / 2
    ][:_MOST_ERROR_MAPS]
    width = Width.HALF if len(record.sheets) + len(judged) <= 2 else Width.THIRD
    yield from (_colour_map(record, sheet, width) for sheet in record.sheets)
    yield from (_error_map(record, sheet, errors, width) for sheet in judged)
    if judged:
        yield Note(
            "An error is the distance from a prediction made without that patch; a grey patch has "
            "none. Patches are shuffled, so a stripe or a blot of errors is a fault of the print."
        )
    if flagged:
        yield _flag_table(record, flagged)


def _has_marks(record: ReportedRun) -> bool:
    return record.run.request.workflow != IMPORTED and layout_of(record.run.settings).has_marks


def _flags(patch: MeasuredPatch) -> list[str]:
    return sorted(patch.flags - {UNCHECKED})


def _roles_text(sheet: Sheet) -> str:
    counts = Counter(patch.role for patch in sheet.patches.values())
    return listed([f"{counts[role]} {words}" for role, words in _ROLES.items() if counts[role]])


def _colour_map(record: ReportedRun, sheet: Sheet, width: Width) -> Figure:
    here = record.measured_by_sheet[sheet.number]
    cells = {patch.name: cell for cell, patch in sheet.patches.items()}
    lab = as_measurements(record.lab, record.run, here).lab if here else np.zeros((0, 3))
    squares = {name: Square(cell, _UNREAD) for name, cell in cells.items()}
    rows: list[Sequence[str | float]] = [("Patch", "Cell", "L*", "a*", "b*", "Flags")]
    for each, colour, values in zip(here, css_colours(lab), lab.round(2).tolist(), strict=True):
        name, flags = each.patch.name, _flags(each)
        squares[name] = Square(cells[name], colour, ", ".join([name, *flags]), bool(flags))
        rows.append((name, sheet.grid.name_of(cells[name]), *values, "+".join(flags)))
    return Figure(
        f"sheet-{sheet.number}",
        sheet_svg(
            sheet,
            f"Sheet {sheet.number} ({code_text(sheet.code)})",
            squares.values(),
            width,
            has_marks=_has_marks(record),
        ),
        csv_text(rows),
        f"{_roles_text(sheet)}.",
        width,
    )


def _errors_by_patch(subject: Subject) -> dict[str, float]:
    return {
        name: error
        for trial in filter(None, (subject.own_trial, subject.trial))
        for name, error in zip(trial.measured.ids, trial.errors.round(2).tolist(), strict=True)
    }


def _shades(errors: Sequence[float]) -> list[str]:
    return css_colours(np.transpose([np.interp(errors, _ERROR_LEVELS, v) for v in _ERROR_LAB.T]))


def _error_map(
    record: ReportedRun, sheet: Sheet, errors: Mapping[str, float], width: Width
) -> Figure:
    ringed = {each.patch.name for each in record.measured_by_sheet[sheet.number] if _flags(each)}
    known = {cell: patch.name for cell, patch in sheet.patches.items() if patch.name in errors}
    own = [errors[name] for name in known.values()]
    colours = dict(zip(known, _shades(own), strict=True))
    squares = (
        Square(cell, colours.get(cell, _UNREAD), ringed=patch.name in ringed)
        for cell, patch in sheet.patches.items()
    )
    names = [f"{level:g}{'+' * (level == _ERROR_LEVELS[-1])}" for level in _KEY_LEVELS]
    key = dict(zip(names, _shades(_KEY_LEVELS), strict=True))
    rows = zip(known.values(), map(sheet.grid.name_of, known), own, strict=True)
    return Figure(
        f"sheet-{sheet.number}-errors",
        sheet_svg(
            sheet,
            f"Errors on sheet {sheet.number}, {DIFFERENCE}",
            squares,
            width,
            has_marks=_has_marks(record),
            key=key,
        ),
        csv_text([("Patch", "Cell", DIFFERENCE), *rows]),
        "",
        width,
    )


def _flag_table(record: ReportedRun, flagged: Sequence[MeasuredPatch]) -> TableBlock:
    places: Mapping[str, str] = {
        patch.name: f"sheet {sheet.number}, {sheet.grid.name_of(cell)}"
        for sheet in record.sheets
        for cell, patch in sheet.patches.items()
    }
    more = len(flagged) - _MOST_FLAGS_LISTED
    return TableBlock(
        ("Patch", "Place", "Values, %", "Flag", "Readings"),
        [
            (
                each.patch.name,
                places.get(each.patch.name, f"sheet {each.sheet}"),
                inks_text(record.run.settings.space, each.patch.device),
                "; ".join(f"{f}: {_MEANINGS[f]}" if f in _MEANINGS else f for f in _flags(each)),
                str(len(each.readings)),
            )
            for each in flagged[:_MOST_FLAGS_LISTED]
        ],
        "Flagged patches",
        f"The export has these and {more} more." if more > 0 else "",
    )
