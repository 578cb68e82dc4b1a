"""What every plan is made of."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import whole_levels
from devicelab.lab.ink_limits import SOLIDS as SOLIDS
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.published.calibration import least_scattered
from devicelab.plans.study import ResultTable, Study
from targets import patches
from targets.patches import LegalInks

DEFAULT_PLAN = "default"
REPEAT_COPIES = 3
REPEATABILITY = "repeatability"
VERIFICATION = "verification"
BASICS = "basics"
PAST_THE_LIMITS = "past-the-limits"  # fitted, so that the model need not extrapolate at a limit

_BASIC_PATCHES_AN_INK = 25
_VERIFICATION_PATCHES = 100

Findings = Mapping[str, Any]  # JSON values


@dataclass(frozen=True, slots=True)
class Choice:
    """The patches of a stage, and the device values that each sheet repeats."""

    patches: list[Patch]  # one with no name is numbered when it is placed
    repeat_colours: Floats
    findings: Findings = field(default_factory=dict)
    notes: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class LaterStage:
    find: Callable[[Study], Findings]
    guess: Callable[[RunSettings], Findings]  # typical findings, to count its sheets in advance
    choose: Callable[[RunSettings, Findings, np.random.Generator], Choice]


@dataclass(frozen=True, slots=True)
class OwnPrinting:
    """What a plan puts in place of the paper's settings; None where it leaves them."""

    halftone: str | None = None
    full_scale: float | None = None
    ink_limit: float | None = None
    total_limit: float | None = None
    reason: str = ""  # for the user


class Plan(ABC):
    # What a simulated lab gets that is made for this plan.
    simulated_inks: Sequence[str] | None = None
    simulated_paper = "coated"

    later_stages: Sequence[LaterStage] = ()

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        """Return what to change in the settings of the rig's paper, or raise to refuse the rig."""
        return None

    @abstractmethod
    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        """Choose all the patches that depend on no measurement."""

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        """Yield a function to make each table, so that one that fails does not cost the others."""
        yield from ()


def legal_inks(settings: RunSettings) -> LegalInks:
    recipe = settings.recipe
    return LegalInks(len(settings.space), recipe.ink_limit, recipe.total_limit, recipe.ink_limits)


def target(name: str, role: Role, inks: Floats, *, window_mm: float | None = None) -> list[Patch]:
    return [Patch("", name, role, tuple(row), window_mm=window_mm) for row in inks.tolist()]


def printable(settings: RunSettings, inks: Floats) -> Floats:
    """Return the nearest ink amounts that the printer can be sent."""
    return whole_levels(inks) if settings.space.is_rgb else inks


def target_in(settings: RunSettings, name: str, inks: Floats, role: Role = Role.FIT) -> list[Patch]:
    """Return a target of these ink amounts, in the printer's own device values."""
    return target(name, role, _device(settings, inks))


def _device(settings: RunSettings, inks: Floats) -> Floats:
    return printable(settings, settings.space.ink_amounts(printable(settings, inks)))


def choice_of(
    chosen: list[Patch],
    settings: RunSettings,
    findings: Findings | None = None,
    notes: Sequence[str] = (),
) -> Choice:
    repeats = _device(settings, patches.repeat_colours(legal_inks(settings)))
    return Choice(chosen, repeats, findings or {}, notes)


def can_be_fitted(chosen: Sequence[Patch]) -> bool:
    """Return whether the default model can be fitted to these patches."""
    fitted = _distinct(chosen, Role.FIT)
    if not len(fitted) or len(fitted) < least_scattered(fitted.shape[1]):
        return False
    return bool(np.ptp(fitted, axis=0).all())


def completed(
    chosen: list[Patch], settings: RunSettings, rng: np.random.Generator, notes: Sequence[str] = ()
) -> Choice:
    """Return a choice of these patches, and any more needed to fit and verify the default model."""
    legal, added = legal_inks(settings), []
    if not can_be_fitted(chosen):
        taken = np.vstack([patches.paper(legal), patches.solids(legal), patches.ramps(legal, 2)])
        spread = patches.space_filling(legal, _BASIC_PATCHES_AN_INK * legal.count, taken, rng)
        added += target_in(settings, BASICS, np.vstack([taken, spread]))
        notes = [
            *notes,
            f"{len(added)} patches are added, so that the default model has every ink.",
        ]
    aside = _distinct(chosen, Role.VERIFY)
    if not len(aside) or (added and not settings.space.ink_amounts(aside).any(axis=0).all()):
        inks = patches.random_legal(legal, _VERIFICATION_PATCHES, rng)
        added += target_in(settings, VERIFICATION, inks, Role.VERIFY)
        notes = [*notes, f"{len(inks)} random patches are added, to verify the default model."]
    return choice_of(chosen + added, settings, notes=notes)


def _distinct(chosen: Sequence[Patch], role: Role) -> Floats:
    return np.array(list({each.device for each in chosen if each.role is role and each.is_plain}))
