"""Which patches of two measurement sets are the same: by their labels, or by their ink values."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements

# Programs cut RGB down to whole numbers of 255, and round inks to whole percent.
INK_TOLERANCE = 0.0051

_NAMES = ("SAMPLE_NAME", "SAMPLE_LOC")
_SPELLED = re.compile(r"([A-Za-z]*)0*(\d+)(?:[.,]0+)?")


def _keys(labels: Sequence[str]) -> list[str]:
    """Return a key for each label that ignores how it is spelled.

    A spreadsheet makes 7 or 7.0 of 007, and programs differ on A01 and A1.
    """
    matches = map(_SPELLED.fullmatch, labels)
    return [
        match[1].upper() + match[2] if match else label.strip().casefold()
        for label, match in zip(labels, matches, strict=True)
    ]


def rows_by_key(keys: Sequence[Hashable]) -> dict[Hashable, list[int]]:
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return dict(rows)


def _labels(patches: Measurements) -> Iterator[Sequence[str]]:
    if patches.has_ids:
        yield patches.ids
    yield from patch_names(patches)


def patch_names(patches: Measurements) -> Iterator[Sequence[str]]:
    """Yield the columns of names, besides the IDs, that tell every patch from the others."""
    for name in _NAMES:
        cells = patches.columns.get(name, ())
        if cells and len(set(cells) - {"", "-"}) == len(cells):
            yield cells


def shared_labels(
    first: Measurements, second: Measurements
) -> tuple[Sequence[str], Sequence[str]] | None:
    """Return a label for each patch of both sets: its ID or, if they share no ID, its name."""
    for ours in _labels(first):
        for theirs in _labels(second):
            if set(ours) == set(theirs):
                return ours, theirs
            our_keys, their_keys = _keys(ours), _keys(theirs)
            if len(set(our_keys)) < len(set(ours)) or len(set(their_keys)) < len(set(theirs)):
                our_keys, their_keys = list(ours), list(theirs)
            if set(our_keys) & set(their_keys):
                return our_keys, their_keys
    return None


def pairs_by_label(ours: Sequence[str], theirs: Sequence[str]) -> list[tuple[int, int]]:
    """Pair the rows that have the same label.

    A label that is used again goes with its next use on the other side, or else its last.
    """
    their_rows = rows_by_key(theirs)
    return sorted(
        (row, their_rows[label][min(use, len(their_rows[label]) - 1)])
        for label, rows in rows_by_key(ours).items()
        if label in their_rows
        for use, row in enumerate(rows)
    )


def pairs_by_ink(
    ours: Floats, theirs: Floats, our_lightness: Floats, their_lightness: Floats
) -> list[tuple[int, int]]:
    """Pair the rows that have the same ink values.

    Repeats of a patch pair off from dark to light, so that row order never matters.
    """
    our_values, our_groups = np.unique(ours.round(4), axis=0, return_inverse=True)
    their_values, their_groups = np.unique(theirs.round(4), axis=0, return_inverse=True)
    our_rows, their_rows = (
        rows_by_key(each.ravel().tolist()) for each in (our_groups, their_groups)
    )
    pairs = []
    for group, other in _same_values(our_values, their_values):
        rows = sorted(our_rows[group], key=our_lightness.__getitem__)
        others = sorted(their_rows[other], key=their_lightness.__getitem__)
        pairs += [
            (row, others[(2 * place + 1) * len(others) // (2 * len(rows))])
            for place, row in enumerate(rows)
        ]
    return sorted(pairs)


def _same_values(ours: Floats, theirs: Floats) -> list[tuple[int, int]]:
    """Pair equal rows, and then the rest where they are each other's nearest within rounding."""
    row_of = {values: row for row, values in enumerate(map(tuple, theirs.tolist()))}
    found = [row_of.get(values) for values in map(tuple, ours.tolist())]
    pairs = [(row, other) for row, other in enumerate(found) if other is not None]
    our_rest = [row for row, other in enumerate(found) if other is None]
    their_rest = sorted(set(range(len(theirs))).difference(found))
    if our_rest and their_rest:
        from scipy.spatial import cKDTree

        near = {"p": np.inf, "distance_upper_bound": INK_TOLERANCE}
        _, forth = cKDTree(theirs[their_rest]).query(ours[our_rest], **near)
        _, back = cKDTree(ours[our_rest]).query(theirs[their_rest], **near)
        pairs += [
            (our_rest[place], their_rest[other])
            for place, other in enumerate(forth)
            if other < len(their_rest) and back[other] == place
        ]
    return pairs
