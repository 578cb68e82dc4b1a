"""A map of each sheet, and the patches that are flagged."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.core.counting import counted
from devicelab.lab.measured import UNCHECKED, MeasuredPatch, as_measurements
from devicelab.lab.records import Sheet
from devicelab.models.model import Model
from devicelab.report.blocks import Block, Table
from devicelab.report.plots.figures import Figure, csv_text
from devicelab.report.plots.plot import Width
from devicelab.report.plots.sheet_map import Square, sheet_svg
from devicelab.report.run_record import RunRecord
from devicelab.report.wording import DIFFERENCE, css_colours, inks_text
from targets.code import code_text

_UNREAD = "#e4e8ed"
_MOST_FLAGS_LISTED = 40
_MOST_ERROR_MAPS = 6
_ERROR_LEVELS = (0.0, 0.5, 1.0, 2.0)
_ERROR_LAB = np.array([[97, 0, 2], [87, 6, 48], [60, 48, 56], [28, 45, 18]])
_MEANINGS = {
    "disagrees": "far from the model, and the same when read again",
    "unconfirmed": "far from the model, and not read again",
    "smudged": "a probe that is out of line with its ramp",
    "unrepeatable": "far from the other copies of its colour",
}


def blocks(record: RunRecord, model: Model | None = None) -> Iterator[Block]:
    """Given a model, the first sheets also get a map of their distance from it."""
    if not record.sheets:
        return
    flagged = [each for each in record.measured if _flags(each)]
    read = sum(map(len, record.measured_by_sheet.values()))
    planned = sum(len(sheet.patches) for sheet in record.sheets)
    text = f"{counted(read, 'patch')} on {counted(len(record.sheets), 'sheet')}. "
    if read < planned:
        text = f"{read} of {planned} patches have been read; the others are grey. "
    yield text + (f"Flagged, and ringed in red: {len(flagged)}." if flagged else "None is flagged.")
    for place, sheet in enumerate(record.sheets):
        here = record.measured_by_sheet[sheet.number]
        yield _colour_map(record, sheet, here)
        if model and place < _MOST_ERROR_MAPS:
            yield from _error_map(record, sheet, here, model)
    if flagged:
        yield _flag_table(record, flagged)


def _flags(patch: MeasuredPatch) -> list[str]:
    return sorted(patch.flags - {UNCHECKED})


def _colour_map(record: RunRecord, sheet: Sheet, here: Sequence[MeasuredPatch]) -> Figure:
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
        sheet_svg(sheet, f"Sheet {sheet.number}, code {code_text(sheet.code)}", squares.values()),
        csv_text(rows),
        f"{counted(len(here), 'patch')} in their measured colours, around the sheet's marks.",
        Width.HALF,
    )


def _error_map(
    record: RunRecord, sheet: Sheet, here: Sequence[MeasuredPatch], model: Model
) -> Iterator[Figure]:
    if not (plain := [each for each in here if each.patch.is_plain]):
        return
    measured = as_measurements(record.lab, record.run, plain)
    errors = delta_e(measured.lab, model.predict(measured.device_in(model.space, "the model")).lab)
    shades = np.transpose([np.interp(errors, _ERROR_LEVELS, axis) for axis in _ERROR_LAB.T])
    cells = {patch.name: cell for cell, patch in sheet.patches.items()}
    places = [cells[name] for name in measured.ids]
    rows = zip(measured.ids, map(sheet.grid.name_of, places), errors.round(2).tolist(), strict=True)
    squares = map(Square, places, css_colours(shades))
    yield Figure(
        f"sheet-{sheet.number}-errors",
        sheet_svg(sheet, f"Sheet {sheet.number}: distance from the model", squares),
        csv_text([("Patch", "Cell", DIFFERENCE), *rows]),
        "White is 0, yellow 0.5, orange 1 and dark red 2 or more. Patches are shuffled, so a "
        "stripe or a blot here is on the print. Most of these were fitted, and so lie close.",
        Width.HALF,
    )


def _flag_table(record: RunRecord, flagged: Sequence[MeasuredPatch]) -> Table:
    places: Mapping[str, str] = {
        patch.name: f"sheet {sheet.number}, {sheet.grid.name_of(cell)}"
        for sheet in record.sheets
        for cell, patch in sheet.patches.items()
    }
    more = len(flagged) - _MOST_FLAGS_LISTED
    return Table(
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
