"""Undeclared changes that are too small to decline a rerun for, seen as a check sees them."""

from collections.abc import Sequence
from shlex import quote

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.rig import ChecksSection
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version
from devicelab.run.drift.comparison import drift_between
from devicelab.run.drift.ramps import ramps_among
from devicelab.run.drift.reference import ramps_behind
from devicelab.run.drift.verdict import TOLERANCES, Finding, findings_of
from devicelab.run.work import Work

_TIMES_TOLERANCE = 1.4  # a rerun may have only three tints of an ink, where a check has seven


def warn_of_small_changes(work: Work, origin: Version, declared: Changes) -> None:
    """A whole new bottle of yellow can hide within the tolerance between sheets."""
    measured = measured_in(work.journal, work.run)
    if findings := small_changes(work.lab, origin, measured, declared, work.rig.checks):
        causes = ", ".join(finding.cause for finding in findings)
        work.warn_once(
            "undeclared-change",
            f"The sheet hints at a change that nobody declared ({causes}), so the new model may "
            f"mix readings from before and after it. `devicelab check {work.lab.folder} --paper "
            f"{quote(origin.paper)}` looks more closely.",
        )


def small_changes(
    lab: Lab,
    origin: Version,
    measured: Sequence[MeasuredPatch],
    declared: Changes,
    limits: ChecksSection,
) -> list[Finding]:
    try:
        then = ramps_behind(lab, origin)
    except DevicelabError:  # its plan printed no ink alone
        return []
    held = [each for each in measured if not each.flags and not declared.touch(each.patch)]
    now = ramps_among(held, declared.space)
    if now is None or not now.shared_with(then).by_head:
        return []
    full_scale = origin.settings.recipe.full_scale
    drift = drift_between(then, now, full_scale, limits.ink_strength_percent / 100)
    wider = {key: _TIMES_TOLERANCE * getattr(limits, key) for key in TOLERANCES}
    return findings_of(drift, declared.space.labels, limits.model_copy(update=wider))
