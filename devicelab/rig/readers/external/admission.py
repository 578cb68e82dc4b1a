"""Which patch each reading of a file belongs to, and whether the file may join the run."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.conditions import disagreements, unstated_conditions
from devicelab.core.errors import DevicelabError
from devicelab.core.joining import PADDING_ID
from devicelab.core.matching import INK_TOLERANCE, shared_labels
from devicelab.core.measurements import Measurements
from devicelab.models.soundness import UNSOUND
from devicelab.models.soundness.finding import some_listed
from devicelab.models.soundness.verdict import judge
from devicelab.rig.readers.external.chart import Chart

_NOTHING = "Nothing was imported."


def as_patches_of(chart: Chart, file: Measurements, warn: Callable[[str], None]) -> Measurements:
    """Return the file's readings, under the chart's IDs and with its ink values."""
    _check_kind(chart, file)
    patches = chart.patches
    labels = shared_labels(patches, file)
    if labels is None:
        raise DevicelabError(
            f"{file.source} has no SAMPLE_ID or SAMPLE_LOC of {patches.source}, whose IDs run from "
            f"{patches.ids[0]} to {patches.ids[-1]}, and rows are never joined by their order. "
            f"Measure the chart with its .ti2, or give each row its ID from there. {_NOTHING}"
        )
    place_of = {label: place for place, label in enumerate(labels[0])}
    rows = [row for row, label in enumerate(labels[1]) if label in place_of]
    strangers = [label for label in labels[1] if label not in place_of and label != PADDING_ID]
    if strangers:
        warn(
            f"{len(strangers)} readings of {file.source}, such as {strangers[0]!r}, are of no "
            f"patch of {patches.source}, and are left out."
        )
    ours, theirs = patches.select([place_of[labels[1][row]] for row in rows]), file.select(rows)
    if theirs.space is not None:
        _check_ink_values(ours, theirs)
    _check_soundness(chart, file, rows, ours)
    return replace(theirs, ids=ours.ids, space=ours.space, device=ours.device)


def check_alike(sets: Sequence[Measurements], warn: Callable[[str], None]) -> None:
    """Refuse sets that differ in instrument, condition, calibration standard, backing or bands."""
    problems = disagreements([(s.source, replace(s.conditions, printing=None)) for s in sets])
    first = sets[0]
    problems += [
        f"{first.source} and {each.source} have different bands."
        for each in sets
        if _bands(each) != _bands(first)
    ]
    if problems:
        raise DevicelabError(f"{problems[0]} Measure all pages of a target in one way. {_NOTHING}")
    for warning in unstated_conditions(sets):
        warn(warning)


def _bands(file: Measurements) -> list[float]:
    assert file.wavelengths_nm is not None
    return [round(nm, 1) for nm in file.wavelengths_nm.tolist()]


def _check_kind(chart: Chart, file: Measurements) -> None:
    if not file.has_colour:
        raise DevicelabError(
            f"{file.source} is a chart without readings. Name the file that the measuring program "
            "wrote, such as a .ti3."
        )
    nm = file.wavelengths_nm
    if nm is None or np.abs(nm - np.linspace(nm[0], nm[-1], len(nm))).max() > 1e-2:
        raise DevicelabError(
            f"{file.source} has no spectra in even steps, and a lab records only those. Save it "
            "with spectra; or give it and the chart's .ti2 to the command `fit`, outside the lab."
        )
    if file.simulated and not chart.lab.journal.simulated:
        raise DevicelabError(
            f"{file.source} comes from a simulator, and {chart.lab.folder} is a real lab. "
            "Import it into a simulated one."
        )


def _check_ink_values(ours: Measurements, theirs: Measurements) -> None:
    assert ours.space and ours.device is not None
    stated = theirs.device_in(ours.space, ours.source)
    wrong = np.flatnonzero(np.abs(stated - ours.device).max(axis=1) > INK_TOLERANCE)
    if len(wrong):
        there, here = (
            " ".join(f"{100 * v:.4g}" for v in d[wrong[0]]) for d in (stated, ours.device)
        )
        raise DevicelabError(
            f"{len(wrong)} patches of {theirs.source} have other ink values than in {ours.source}: "
            f"{ours.ids[wrong[0]]} has {there}, not {here}. It is of another chart. {_NOTHING}"
        )


def _check_soundness(chart: Chart, file: Measurements, rows: list[int], ours: Measurements) -> None:
    """Refuse readings whose colours do not fit their ink values, and name the pages at fault.

    The IDs are right, but the page under the instrument may not have been.
    """
    assert ours.space and ours.device is not None
    device = np.zeros((len(file), len(ours.space)))
    device[rows] = ours.device
    whole = replace(file, space=ours.space, device=device)
    if (finding := judge(whole, rows)).grade != UNSOUND:
        return
    numbers = np.array([chart.sheet_of[name].number for name in ours.ids])
    pages = [
        f"page {page}"
        for page, sheet in enumerate(chart.sheets, 1)
        if judge(whole, np.array(rows)[numbers == sheet.number].tolist()).grade == UNSOUND
    ]
    where = f" The fault shows on {some_listed(pages)}." if pages else ""
    raise DevicelabError(f"{finding.reason}{where} {finding.cure} {_NOTHING}")
