"""Choosing the one sheet that follows a change of ink or paper."""

from collections.abc import Sequence
from math import floor

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import measured_behind
from devicelab.lab.records import Patch, Role, Run, RunSettings
from devicelab.lab.supplies import Changes, changes_since
from devicelab.models.adaptation import choose_adaptation_patches
from devicelab.models.design import choose_patches
from devicelab.models.model import Model
from devicelab.plans.plan import (
    REPEAT_COPIES,
    VERIFICATION,
    Choice,
    choice_of,
    legal_inks,
    target,
)
from devicelab.rig.catalogue import room_on_a_sheet
from targets import patches
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS

ADAPTATION = "adaptation"
TINTS = "tints"

_PATCHES_FOR_ONE_INK = 120
_PATCHES_FOR_PAPER = 160  # or for two inks
_PATCHES_FOR_EACH_FURTHER_INK = 25
_VERIFICATION_PATCHES = 32  # so that 30 are left if two cannot be read
_END_TINTS = (0.35, 0.6, 1.0)  # of the solid; black's own hardly shows its strength
_END_COPIES = 2
_CHECKED_TINTS = (0.2, 0.7)  # later checks are held against these
_CANDIDATES = 3000
_FEWEST_NEXT_PATCHES = 200
_NEXT_VERIFICATION_SHARE = 0.1


def adapting_sheet(
    old: Model, settings: RunSettings, changes: Changes, rng: np.random.Generator
) -> Choice:
    further = len(changes.heads) + 2 * changes.paper - 2
    total = _PATCHES_FOR_PAPER + _PATCHES_FOR_EACH_FURTHER_INK * further
    if further < 0:
        total = _PATCHES_FOR_ONE_INK
    legal, fixed = legal_inks(settings), _end_tints(settings, changes)
    tints = _tints(settings, changes.heads, _CHECKED_TINTS)
    if changes.paper:  # the other inks have no solid at the ends
        others = [head for head in range(legal.count) if head not in changes.heads]
        tints = np.vstack([tints, _tints(settings, others, (*_CHECKED_TINTS, 1.0))])
    fixed += target(TINTS, Role.FIT, tints)
    copies = np.repeat(patches.repeat_colours(legal), REPEAT_COPIES, axis=0)
    taken = np.vstack([copies, *(each.device for each in fixed)])
    aside = _verification(settings, changes, _VERIFICATION_PATCHES, rng)
    candidates = _touched(patches.candidates(legal, _CANDIDATES, rng), changes)
    rows = choose_adaptation_patches(
        old,
        candidates,
        total - len(taken) - len(aside),
        None if changes.paper else changes.heads,
        taken,
    )
    return choice_of([*fixed, *target(ADAPTATION, Role.FIT, candidates[rows]), *aside], settings)


def refitting_sheet(
    journal: Journal,
    runs: Sequence[Run],
    settings: RunSettings,
    changes: Changes,
    rng: np.random.Generator,
) -> Choice:
    """Choose enough patches for a fresh fit that owes nothing to the old model."""
    fitted, aside = refitting_counts(journal, runs, settings, changes)
    drawn = patches.candidates(legal_inks(settings), max(_CANDIDATES, 5 * fitted), rng)
    chosen = drawn[choose_patches(drawn, fitted, _still_fitted(journal, runs))]
    return choice_of(
        [
            *_end_tints(settings, changes),
            *target(ADAPTATION, Role.FIT, chosen),
            *_verification(settings, changes, aside, rng),
        ],
        settings,
    )


def refitting_counts(
    journal: Journal, runs: Sequence[Run], settings: RunSettings, changes: Changes
) -> tuple[int, int]:
    """Return how many patches to fit and how many to verify on.

    As many are fitted as the characterization has lost, if the sheet has room for them.
    """
    had = sum(each.role is Role.FIT for each in journal.patches(runs[0].number).values())
    lost = max(had - len(_still_fitted(journal, runs)), _FEWEST_NEXT_PATCHES)
    room = room_on_a_sheet(settings) - len(_end_tints(settings, changes))
    aside = max(_VERIFICATION_PATCHES, floor(_NEXT_VERIFICATION_SHARE * min(lost, room)))
    return min(lost, room - aside), aside


def _still_fitted(journal: Journal, runs: Sequence[Run]) -> Floats:
    changes = changes_since(journal, runs[-1])
    held = [each.patch for each in measured_behind(journal, runs)]
    rows = [p.device for p in held if p.role is Role.FIT and p.is_plain and not changes.touch(p)]
    return np.reshape(rows, (-1, len(changes.space)))


def _end_tints(settings: RunSettings, changes: Changes) -> list[Patch]:
    tints = _tints(settings, changes.heads, _END_TINTS * _END_COPIES)
    return [*target(TOP_TINTS, Role.FIT, tints), *target(BOTTOM_TINTS, Role.FIT, tints)]


def _tints(settings: RunSettings, heads: Sequence[int], shares: Sequence[float]) -> Floats:
    solids = patches.solids(legal_inks(settings))[list(heads)]
    return np.vstack([(share * solids).round(3) for share in shares])


def _verification(
    settings: RunSettings, changes: Changes, count: int, rng: np.random.Generator
) -> list[Patch]:
    drawn = _touched(patches.random_legal(legal_inks(settings), 2 * count, rng), changes)
    return target(VERIFICATION, Role.VERIFY, drawn[:count])


def _touched(inks: Floats, changes: Changes) -> Floats:
    return inks if changes.paper else np.asarray(inks[inks[:, changes.heads].any(axis=1)])
