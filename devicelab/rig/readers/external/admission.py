"""Which patch each reading of a file belongs to, and whether the file may join the run."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.arrays import Floats
from devicelab.core.conditions import disagreements, unstated_conditions
from devicelab.core.errors import DevicelabError
from devicelab.core.joining import PADDING_ID
from devicelab.core.matching import INK_TOLERANCE, shared_labels
from devicelab.core.measurements import Measurements
from devicelab.models.soundness import UNSOUND
from devicelab.models.soundness.finding import some_listed
from devicelab.models.soundness.verdict import judge
from devicelab.rig.readers.external.chart import Chart
from devicelab.rig.readers.external.joining import by_device_values, share_among

_NOTHING = "Nothing was imported."
_STALE_SHARE = 0.75  # of an earlier file's readings, which make a file that one over again
_LEAST_LABELLED_SHARE = 0.5  # of a file's rows, or else of a chart's patches


def as_patches_of(
    chart: Chart, file: Measurements, read: dict[str, list[Floats]], warn: Callable[[str], None]
) -> Measurements:
    """Return the file's readings, under the chart's IDs and with its ink values.

    `read` has the spectra of each patch so far, and gains these.
    """
    check_kind(file, is_lab_simulated=chart.lab.journal.simulated)
    patches = chart.patches
    if file.space is None or (file.has_ids and shared_labels(replace(patches, columns={}), file)):
        places = _by_labels(patches, file)
    else:
        places = _renumbered(chart, file, read)
    if file.space is None:
        _check_is_ours(patches, file, places)
    if strangers := [n for row, n in enumerate(file.ids) if row not in places and n != PADDING_ID]:
        warn(
            f"{len(strangers)} readings of {file.source}, such as {strangers[0]!r}, are of no "
            f"patch of {patches.source}, and are left out."
        )
    ours, theirs = patches.select(list(places.values())), file.select(list(places))
    if theirs.space is not None:
        _check_ink_values(ours, theirs)
    _check_soundness(chart, file, list(places), ours)
    assert theirs.spectra is not None
    for name, spectrum in zip(ours.ids, theirs.spectra, strict=True):
        read.setdefault(name, []).append(spectrum)
    return replace(theirs, ids=ours.ids, space=ours.space, device=ours.device)


def _by_labels(patches: Measurements, file: Measurements) -> dict[int, int]:
    labels = shared_labels(patches, file)
    if labels is None:
        raise DevicelabError(
            f"{file.source} has no SAMPLE_ID or SAMPLE_LOC of {patches.source}, whose IDs run from "
            f"{patches.ids[0]} to {patches.ids[-1]}, and rows are never joined by their order. "
            f"Measure the chart with its .ti2, or give each row its ID from there. {_NOTHING}"
        )
    place_of = {label: place for place, label in enumerate(labels[0])}
    return {row: place_of[label] for row, label in enumerate(labels[1]) if label in place_of}


def _check_is_ours(patches: Measurements, file: Measurements, places: dict[int, int]) -> None:
    """Refuse a file with no device values, of which only a few labels happen to be the chart's."""
    rows = sum(name != PADDING_ID for name in file.ids)
    if len(places) < _LEAST_LABELLED_SHARE * min(rows, len(patches)):
        raise DevicelabError(
            f"Only {len(places)} of the {rows} rows of {file.source} have an ID or a place of "
            f"{patches.source}, so it was laid out anew or is of another chart. Save it with its "
            f"device values. {_NOTHING}"
        )


def _renumbered(chart: Chart, file: Measurements, read: dict[str, list[Floats]]) -> dict[int, int]:
    """Join a file that has lost the chart's IDs: by its places if they fit, or by its values."""
    patches = chart.patches
    assert patches.space and patches.device is not None
    stated = file.device_in(patches.space, patches.source)
    _check_is_new(chart, file)
    places = _by_labels(patches, file) if shared_labels(patches, file) else {}
    apart = np.abs(stated[list(places)] - patches.device[list(places.values())])
    if places and apart.max() <= INK_TOLERANCE:
        return places
    if (found := by_device_values(patches, file, read)) is None:
        raise DevicelabError(
            f"{file.source} has neither the IDs nor the device values of {patches.source}, so it "
            f"is of another chart. Measure the one that {advice('status', chart.lab.folder)} "
            f"names; or, for a new model of this one, add {option('new_chart')}. {_NOTHING}"
        )
    return found


def _check_is_new(chart: Chart, file: Measurements) -> None:
    """Refuse an earlier chart's file. With no IDs, last month's check could pass for today's."""
    assert file.spectra is not None
    journal, by_import = chart.lab.journal, defaultdict(list)
    for run in journal.runs()[: chart.run.number]:
        earlier = [s.number for s in journal.sheets(run.number) if s not in chart.sheets]
        for reading in (each for sheet in earlier for each in journal.readings(sheet)):
            if len(reading.reflectance) == file.spectra.shape[1]:
                by_import[run.number, reading.calibration].append(reading.reflectance)
    for (number, _), spectra in by_import.items():
        if share_among(np.array(spectra), file.spectra) >= _STALE_SHARE:
            raise DevicelabError(
                f"{file.source} has the very readings that run {number} took in. Measure the new "
                f"print of run {chart.run.number}, and import that. {_NOTHING}"
            )


def check_alike(
    sets: Sequence[Measurements], warn: Callable[[str], None], anew: str | None
) -> None:
    """Refuse sets that differ in instrument, condition, calibration standard, backing or bands.

    `anew` advises how to replace the model that the run is about, if there is one.
    """
    problems = disagreements([(s.source, replace(s.conditions, printing=None)) for s in sets])
    first = sets[0]
    problems += [
        f"{first.source} and {each.source} have different bands."
        for each in sets
        if _bands(each) != _bands(first)
    ]
    if problems:
        cure = "Measure all pages of a target in one way."
        if anew:
            cure = (
                "Measure as the model's chart was measured, or the difference would pass for the "
                f"printer's. To measure in a new way, give this run up with {option('abandon')} "
                f"and run {anew}."
            )
        raise DevicelabError(f"{problems[0]} {cure} {_NOTHING}")
    for warning in unstated_conditions(sets):
        warn(warning)


def _bands(file: Measurements) -> list[float]:
    assert file.wavelengths_nm is not None
    return [round(nm, 1) for nm in file.wavelengths_nm.tolist()]


def check_kind(file: Measurements, *, is_lab_simulated: bool) -> None:
    if not len(file):
        raise DevicelabError(f"{file.source} has no rows. Save the readings again.")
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
    if file.simulated and not is_lab_simulated:
        raise DevicelabError(
            f"{file.source} comes from a simulator, and the lab is real. Import it into a "
            "simulated one."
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
