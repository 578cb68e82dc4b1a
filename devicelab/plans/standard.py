"""The plans `default` and `quick`, and a new rig's test sheet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.ink_limits import RAMPS, SOLIDS
from devicelab.lab.lineage import EVERYDAY
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.published.calibration import least_scattered
from devicelab.plans.designer import CHOSEN, Designer, amounts_of
from devicelab.plans.plan import (
    DEFAULT_PLAN,
    PAST_THE_LIMITS,
    REPEAT_COPIES,
    VERIFICATION,
    Choice,
    Plan,
    choice_of,
    legal_inks,
    printable,
    target_in,
)
from targets import patches
from targets.first_sheet import BAR_CELLS, BARS, PHASES, STRIPES

_PATCHES_FOR_ONE_INK = 150  # each further ink doubles what is of use
_PATCHES_TO_A_RAMP_STEP = 10  # for each ink
_MOST_RAMP_STEPS = 12
_VERIFICATION_SHARE, _MOST_VERIFICATION_SHARE = 0.14, 0.2
_ENOUGH_TO_VERIFY, _MOST_TO_VERIFY = 24, 200
_FEWEST_TO_VERIFY = 5


@dataclass(frozen=True)
class StandardPlan(Plan):
    patches: int  # besides those for repeatability
    replays_whole_file: bool

    def count_for(self, settings: RunSettings) -> int:
        """Return how many patches are of use. Few inks span little space."""
        return min(self.patches, _PATCHES_FOR_ONE_INK << (len(settings.space) - 1))

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        return standard_choice(Designer(settings, rng), self.count_for(settings))


PLANS = {
    # With its repeatability patches and checks, that is under 900 readings and one sheet.
    DEFAULT_PLAN: StandardPlan(780, replays_whole_file=True),
    "quick": StandardPlan(150, replays_whole_file=False),
}


def verification_count(count: int) -> int:
    """Return how many of so many patches are kept aside."""
    wanted = np.clip(_VERIFICATION_SHARE * count, _ENOUGH_TO_VERIFY, _MOST_TO_VERIFY)
    return round(min(wanted, _MOST_VERIFICATION_SHARE * count))


def fewest_patches(settings: RunSettings) -> int:
    """Return the smallest count that gives a model and a verification."""
    fitted = least_scattered(len(settings.space)) + len(settings.space)
    return max(
        round(fitted / (1 - _MOST_VERIFICATION_SHARE)) + 1,
        round(_FEWEST_TO_VERIFY / _MOST_VERIFICATION_SHARE),
    )


def standard_choice(
    designer: Designer, count: int, *, also: Sequence[Patch] = (), earlier: Sequence[Patch] = ()
) -> Choice:
    """Choose so many patches, `also` among them, to go with the run's `earlier` ones."""
    settings, legal = designer.settings, legal_inks(designer.settings)
    chosen = [*also]
    if not len(amounts_of(settings, earlier, Role.FIT)):
        basics = _basics(settings, count)
        chosen[:0] = (p for name in basics for p in target_in(settings, name, basics[name]))
    copies = np.repeat(printable(settings, patches.repeat_colours(legal)), REPEAT_COPIES, axis=0)
    taken = np.vstack([copies, amounts_of(settings, [*earlier, *chosen], Role.FIT)])
    had = amounts_of(settings, earlier, Role.VERIFY)
    lacking = min(verification_count(count + len(earlier)) - len(had), verification_count(count))
    aside = designer.to_verify(max(lacking, 0), np.vstack([taken, had]))
    fitted = designer.to_fit(count - len(chosen) - len(aside), taken, np.vstack([aside, had]))
    # While the limits are yet to be found, no patch is known to be past them.
    within = legal.allows(fitted) | bool(designer.likely_total)
    chosen += target_in(settings, CHOSEN, fitted[within])
    chosen += target_in(settings, PAST_THE_LIMITS, fitted[~within])
    chosen += target_in(settings, VERIFICATION, aside, Role.VERIFY)
    return choice_of(chosen, settings, {EVERYDAY: True})


def _basics(settings: RunSettings, count: int) -> dict[str, Floats]:
    """Return the targets that checks are held against, and RGB's greys, which drivers set apart."""
    legal = legal_inks(settings)
    steps = int(np.clip(count // (_PATCHES_TO_A_RAMP_STEP * legal.count), 1, _MOST_RAMP_STEPS))
    targets = {
        "paper": patches.paper(legal),
        SOLIDS: patches.solids(legal),
        RAMPS: patches.ramps(legal, steps),
    }
    if settings.space.is_rgb:
        targets["greys"] = np.outer(np.linspace(0, 1, 2 * steps + 1)[1:], np.ones(legal.count))
    return targets


def choose_test_sheet(settings: RunSettings, *, with_stripes: bool) -> Choice:
    """Choose a bar of each ink and, if there is a black to hold them against, its stripes."""
    solids, names = patches.solids(legal_inks(settings)), settings.space.labels
    chosen = target_in(settings, BARS, np.repeat(solids, BAR_CELLS, axis=0))
    if with_stripes and "K" in names:
        colours = np.delete(solids, names.index("K"), axis=0)
        chosen += target_in(settings, STRIPES, np.repeat(colours, PHASES, axis=0))
    return choice_of(chosen, settings)
