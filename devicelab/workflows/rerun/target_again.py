"""Printing one target again, whose new patches take the place of the old ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import ReadAgain, RunRecord
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBE_TARGETS
from devicelab.lab.lineage import measured_behind
from devicelab.lab.measured import measured_in
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, origin_of
from devicelab.plans.plan import legal_inks
from devicelab.workflows.rerun.declining import decline
from devicelab.workflows.rerun.refitting import refit
from devicelab.workflows.rerun.undeclared import rule_out_a_dirty_tile, undeclared_changes


def patches_of_target(lab: Lab, origin: Version, name: str) -> list[Patch]:
    """Return a target's patches, as the latest run that has the target printed them."""
    targets: dict[str, list[Patch]] = {}
    for run in origin.runs:
        own: dict[str, list[Patch]] = {}
        for patch in lab.journal.patches(run.number).values():
            if patch.role in (Role.FIT, Role.VERIFY) and patch.target not in PROBE_TARGETS:
                own.setdefault(patch.target, []).append(replace(patch, name=""))
        targets |= own
    if name not in targets:
        raise DevicelabError(
            f"The model of the paper {origin.paper!r} rests on no target {name!r}. Choose from: "
            f"{', '.join(targets)}."
        )
    return targets[name]


def within_the_limits(
    patches: Sequence[Patch], settings: RunSettings, warn: Callable[[str], None]
) -> list[Patch]:
    """Leave out the patches that are past limits lowered since the target was printed."""
    allowed = legal_inks(settings).allows(np.array([patch.device for patch in patches]))
    if not allowed.any():
        raise DevicelabError("All patches of that target are past the paper's ink limits by now.")
    if not allowed.all():
        warn(f"{(~allowed).sum()} patches are past the ink limits by now, and are not printed.")
    return list(compress(patches, allowed))


def conclude_target(record: RunRecord) -> ReadAgain | None:
    journal, run = record.journal, record.run
    origin, limit = origin_of(journal, run), record.rig.checks.between_sheets
    no_changes = Changes(run.settings.space)
    if again := rule_out_a_dirty_tile(record, origin, no_changes):
        return again
    if objection := next(undeclared_changes(record, origin, no_changes, limit), None):
        decline(record, objection)
        return None
    before = {each.patch.identity: each for each in measured_behind(journal, origin.runs)}
    now = [each for each in measured_in(journal, run) if each.patch.role is not Role.REPEAT]
    refit(record, [(before[e.patch.identity], e) for e in now if e.patch.identity in before])

    return None
