"""Choosing the one sheet that follows a change of ink or paper."""

from collections.abc import Sequence
from math import floor

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import EVERYDAY, measured_behind
from devicelab.lab.records import Patch, Role, Run, RunSettings
from devicelab.lab.supplies import Changes, changes_since
from devicelab.models.model import Model
from devicelab.plans.designer import Designer, amounts_of
from devicelab.plans.plan import (
    REPEAT_COPIES,
    VERIFICATION,
    Choice,
    choice_of,
    legal_inks,
    target_in,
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
_LEAST_TELLING_SHARE = 0.03  # of its solid, for a mixture that shows a new ink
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
    if settings.space.is_rgb:  # its black hides the paper, and so shows dirt on the white tile
        tints = np.vstack([tints, np.ones((_END_COPIES, legal.count))])
    fixed += target_in(settings, TINTS, tints)
    copies = np.repeat(patches.repeat_colours(legal), REPEAT_COPIES, axis=0)
    taken = np.vstack([copies, amounts_of(settings, fixed, Role.FIT)])
    designer = _designer(old, settings, changes, rng)
    aside = designer.to_verify(_VERIFICATION_PATCHES, taken)
    fitted = designer.to_fit(total - len(taken) - len(aside), taken, aside)
    return _sheet(settings, fixed, fitted, aside)


def refitting_sheet(
    journal: Journal,
    runs: Sequence[Run],
    settings: RunSettings,
    changes: Changes,
    rng: np.random.Generator,
) -> Choice:
    """Choose enough patches for a fresh fit that owes nothing to the old model."""
    to_fit, to_verify = refitting_counts(journal, runs, settings, changes)
    fixed, designer = _end_tints(settings, changes), _designer(None, settings, changes, rng)
    taken = np.vstack([_still_fitted(journal, runs), amounts_of(settings, fixed, Role.FIT)])
    aside = designer.to_verify(to_verify, taken)
    return _sheet(settings, fixed, designer.to_fit(to_fit, taken, aside), aside)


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
    return amounts_of(runs[-1].settings, [p for p in held if not changes.touch(p)], Role.FIT)


def _end_tints(settings: RunSettings, changes: Changes) -> list[Patch]:
    tints = _tints(settings, changes.heads, _END_TINTS * _END_COPIES)
    return target_in(settings, TOP_TINTS, tints) + target_in(settings, BOTTOM_TINTS, tints)


def _tints(settings: RunSettings, heads: Sequence[int], shares: Sequence[float]) -> Floats:
    solids = patches.solids(legal_inks(settings))[list(heads)]
    return np.vstack([(share * solids).round(3) for share in shares])


def _designer(
    old: Model | None, settings: RunSettings, changes: Changes, rng: np.random.Generator
) -> Designer:
    """Return a designer of the mixtures that show the change."""
    heads = list(changes.heads)
    least = _LEAST_TELLING_SHARE * legal_inks(settings).solids[heads]

    def shows_it(inks: Floats) -> NDArray[np.bool_]:
        return np.asarray((inks[:, heads] >= least).any(axis=1))

    return Designer(settings, rng, old, matters=None if changes.paper else shows_it)


def _sheet(settings: RunSettings, fixed: list[Patch], fitted: Floats, aside: Floats) -> Choice:
    chosen = fixed + target_in(settings, ADAPTATION, fitted)
    chosen += target_in(settings, VERIFICATION, aside, Role.VERIFY)
    return choice_of(chosen, settings, {EVERYDAY: True})
