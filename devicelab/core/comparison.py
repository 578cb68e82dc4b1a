"""How far the colours of two measurement sets are apart, patch by patch."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, lab_to_xyz, resample, spectral_rms, xyz_to_lab
from devicelab.core.conditions import brightener_warning, disagreements, unstated_conditions
from devicelab.core.differences import error_figures
from devicelab.core.errors import DevicelabError
from devicelab.core.formulas import delta_e_76, delta_e_94
from devicelab.core.matching import INK_TOLERANCE, pairs_by_ink, pairs_by_label, shared_labels
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing

_SAME_COLOURS = 5.0  # the median CIEDE2000 below which like IDs surely mean like patches

Pairs = list[tuple[int, int]]


def compare_sets(
    first: Measurements,
    second: Measurements,
    warn: Callable[[str], None],
    *,
    by: str | None = None,
    viewing: Viewing | None = None,
    worst: int = 10,
) -> dict[str, Any]:
    """Compare two sets of patches, and return the figures under the keys of `compare --json`.

    `by` matches the patches by id, ink or row. If it is None, the way is chosen from the data.
    """
    viewing = viewing or _shared_viewing(first, second)
    labs = _labs(first, second, viewing)
    by, pairs = _matched(first, second, labs, by, warn)
    for warning in disagreements([(each.source, each.conditions) for each in (first, second)]):
        warn(f"{warning} That is part of these differences.")
    brightened = brightener_warning(first) or brightener_warning(second)
    for warning in filter(None, [*unstated_conditions([first, second]), brightened]):
        warn(warning)
    rows, others = (list(side) for side in zip(*pairs, strict=True))
    unmatched = [len(first) - len(set(rows)), len(second) - len(set(others))]
    for each, count in zip((first, second), unmatched, strict=True):
        if count:
            warn(f"{count} of the {len(each)} patches of {each.source} have no match.")
    lab, other_lab = labs[0][rows], labs[1][others]
    errors = delta_e(lab, other_lab)
    return {
        **error_figures(errors, _spectral_errors(first.select(rows), second.select(others))),
        "metric": f"CIEDE2000, {'the white of the first' if first.is_emissive else viewing}",
        "median": float(np.median(errors)),
        "cie94_mean": float(delta_e_94(lab, other_lab).mean()),
        "cie76_mean": float(delta_e_76(lab, other_lab).mean()),
        "lab_shift": (other_lab - lab).mean(axis=0).tolist(),
        "matched_by": by,
        "unmatched": unmatched,
        "conditions": [asdict(each.conditions) for each in (first, second)],
        "simulated": first.simulated or second.simulated,
        "worst": [
            {
                "id": first.ids[rows[place]],
                "other_id": second.ids[others[place]],
                "delta_e": float(errors[place]),
                "device": None
                if first.device is None
                else (first.device[rows[place]] * 100).round(4).tolist(),
                "lab": lab[place].tolist(),
                "other_lab": other_lab[place].tolist(),
            }
            for place in np.argsort(-errors, kind="stable")[:worst]
        ],
    }


def _shared_viewing(first: Measurements, second: Measurements) -> Viewing:
    """Return the illuminant and observer under which to compare the two sets.

    A set without spectra decides, since spectra can be converted to Lab under any viewing.
    """
    return next(
        (each.stated_viewing for each in (first, second) if each.spectra is None), Viewing()
    )


def _labs(first: Measurements, second: Measurements, viewing: Viewing) -> list[Floats]:
    labs = []
    for each in (first, second):
        lab = each.lab  # which refuses a chart
        if not len(each):
            raise DevicelabError(f"{each.source} has no patches. Export it again.")
        if each.spectra is not None and each.wavelengths_nm is not None:
            lab = viewing.lab(each.spectra, each.wavelengths_nm)
        elif each.stated_viewing != viewing:
            raise DevicelabError(
                f"{each.source} has no spectra, and its colours are for {each.stated_viewing}, "
                f"not for {viewing}. Export it again with spectra, or for that light and observer."
            )
        labs.append(lab)
    if first.is_emissive != second.is_emissive:
        light, other = (first, second) if first.is_emissive else (second, first)
        raise DevicelabError(
            f"{light.source} has the colours of a display, but {other.source} those of a print. "
            "Compare two of one kind."
        )
    if first.is_emissive:
        white = np.maximum(lab_to_xyz(labs[0][labs[0][:, 0].argmax()]), 1e-6)
        return [xyz_to_lab(lab_to_xyz(lab) / white[1], white) for lab in labs]
    return labs


def _spectral_errors(first: Measurements, second: Measurements) -> Floats | None:
    """Return each pair's spectral RMS, at those of the first's bands that the second's span."""
    nm, other_nm = first.wavelengths_nm, second.wavelengths_nm
    if first.spectra is None or second.spectra is None or nm is None or other_nm is None:
        return None
    shared = (nm >= other_nm[0]) & (nm <= other_nm[-1])
    if not shared.any():
        return None
    return spectral_rms(first.spectra[:, shared], resample(second.spectra, other_nm, nm[shared]))


def _matched(
    first: Measurements,
    second: Measurements,
    labs: list[Floats],
    by: str | None,
    warn: Callable[[str], None],
) -> tuple[str, Pairs]:
    both = f"{first.source} and {second.source}"
    labels = shared_labels(first, second)
    by_id = pairs_by_label(*labels) if labels else []
    inks = _inks(first, second)
    if by == "ink" and inks is None:
        raise DevicelabError(f"{both} do not have the same inks. Give {option('by', 'id')}.")
    agree = inks is not None and all(_agreeing(inks, by_id))
    if by is None and agree and len(by_id) >= min(len(first), len(second)):
        return "id", by_id
    by_ink = pairs_by_ink(*inks, labs[0][:, 0], labs[1][:, 0]) if inks else []
    if by is None:
        by = _choose(first, second, labs, by_id, by_ink, agree=agree)
        if by == "row":
            warn(f"{both} share neither IDs nor ink values, so their rows are matched in order.")
    if by == "id" and by_id and first.space and second.space and not agree:
        warn(f"{both} are matched by ID, though their ink values differ.")
    if by == "row" and len(first) != len(second):
        raise DevicelabError(f"{both} have {len(first)} and {len(second)} rows. Match by ID.")
    pairs = {"id": by_id, "ink": by_ink, "row": [(row, row) for row in range(len(first))]}[by]
    if not pairs:
        other = f" {option('by', 'id')} matches them whatever their inks." if by_id else ""
        raise DevicelabError(
            f"{both} have no patch in common, by {'ID' if by == 'id' else 'ink values'}. "
            f"Compare readings of the same chart.{other}"
        )
    return by, pairs


def _inks(first: Measurements, second: Measurements) -> tuple[Floats, Floats] | None:
    if first.space is None or second.space is None or first.device is None:
        return None
    if first.space.columns_in(second.space) is None:
        return None
    return first.device, second.device_in(first.space, first.source)


def _agreeing(inks: tuple[Floats, Floats], pairs: Pairs) -> list[bool]:
    rows, others = np.array(pairs, np.intp).reshape(-1, 2).T
    return list(np.abs(inks[0][rows] - inks[1][others]).max(axis=1) <= INK_TOLERANCE)


def _choose(
    first: Measurements,
    second: Measurements,
    labs: list[Floats],
    by_id: Pairs,
    by_ink: Pairs,
    *,
    agree: bool,
) -> str:
    """Choose whether to match the patches by id, ink or row.

    Most charts count their IDs from 1, so equal IDs alone prove little.
    """
    if agree and len(by_id) >= max(1, len(by_ink)):
        return "id"
    if 2 * len(by_ink) >= min(len(first), len(second)):
        return "ink"
    if first.space is None or second.space is None:
        unnamed = not (first.has_ids and second.has_ids)
        return "row" if not by_id and unnamed and len(first) == len(second) else "id"
    if by_id:  # as when colours were separated into other ink values
        rows, others = np.array(by_id).T
        if np.median(delta_e(labs[0][rows], labs[1][others])) < _SAME_COLOURS:
            return "id"
    return "ink"
