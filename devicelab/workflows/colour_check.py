"""The check of a printer whose inks cannot be printed alone: it says which colours moved."""

from dataclasses import asdict

import numpy as np

from devicelab.analysis.colour_groups import colour_drift, findings_in, groups_in, moved_groups
from devicelab.analysis.drift_causes import TOLERANCES, Finding
from devicelab.core.advice import command, option
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.engine.workflow import RunRecord
from devicelab.history.reference import colours_behind
from devicelab.lab.check_results import CHECK, DRIVER, INK, INSTRUMENT, PAPER, CheckResult
from devicelab.lab.folder import Lab
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.records import Role, RunSettings
from devicelab.lab.supplies import Changes, all_heads
from devicelab.lab.versions import Version
from devicelab.plans.plan import Choice, legal_inks, target
from devicelab.rig.driver_settings import differences, settings_behind, settings_of_run
from devicelab.rig.rig_edits import command_anew
from devicelab.workflows.against_a_model import is_by_another_instrument
from targets.patches import repeat_colours

BY_COLOUR = "by_colour"  # in the findings of such a check's stage
_PATCHES_A_GROUP, _MORE_PAPERS = 6, 3


def colour_strip(lab: Lab, version: Version, settings: RunSettings) -> Choice:
    """Choose patches of every group of colours among those that were measured for the model."""
    known, space, legal = colours_behind(lab, version), settings.space, legal_inks(settings)
    assert known.device is not None
    distinct = np.unique(known.device, axis=0, return_index=True)[1]
    known = known.select(distinct[legal.allows(space.ink_amounts(known.device[distinct]))].tolist())
    assert known.device is not None
    rows = []
    for name, own in groups_in(known).items():
        count = _MORE_PAPERS if name == PAPER else _PATCHES_A_GROUP
        rows += [own[(2 * step + 1) * len(own) // (2 * count)] for step in range(count)]
    apart = space.ink_amounts(known.device) - repeat_colours(legal)[:, None]
    repeated = np.unique(np.linalg.norm(apart, axis=2).argmin(axis=1))
    patches = target(CHECK, Role.VERIFY, known.device[rows])
    return Choice(patches, known.device[repeated], {BY_COLOUR: True})


def judge_colours(record: RunRecord, version: Version) -> CheckResult:
    lab, journal, limits = record.lab, record.journal, record.rig.checks
    now: Measurements = as_measurements(lab, record.run, measured_in(journal, record.run))
    drift = colour_drift(colours_behind(lab, version), now)
    if drift is None or not drift.groups:
        raise DevicelabError(
            "Too few of the check's patches have a reading. Import the rest, or give this run up "
            f"with {option('abandon')}."
        )
    findings = findings_in(drift, limits)
    if findings and is_by_another_instrument(record, version):
        text = "The strip was read by another instrument than the patches behind the model."
        findings = [Finding(INSTRUMENT, f"{findings[0].text} {text}")]
    changed = differences(settings_behind(journal, version), settings_of_run(journal, record.run))
    if changed:
        findings = [Finding(DRIVER, each.text) if each.cause == INK else each for each in findings]
    cause = findings[0].cause if findings else None
    text = findings[0].text if findings else f"Model version {version.number} still holds."
    if changed:
        text += f" The driver's settings have changed: {changed}."
        text += " Put them back, or make a model for the new ones." * (cause == DRIVER)
    elif cause == INK and version.settings.space.is_rgb:
        text += " A clogged nozzle, colour management or another setting would do that too."
    paper = version.paper if len(record.rig.papers) > 1 else None
    space = version.settings.space
    changes = Changes(space, all_heads(space) * (cause == INK), cause == PAPER)
    cure = command("rerun" if changes else "check", lab.folder, **changes.options, paper=paper)
    if cause == DRIVER:
        cure = command_anew(lab, version.paper)
    return CheckResult(
        paper=version.paper,
        version=version.number,
        linearized=False,
        passed=not findings,
        cause=cause,
        causes=[each.cause for each in findings],
        text=text,
        cure=cure if findings else None,
        inks={},
        colours={name: asdict(move) for name, move in drift.groups.items()},
        moved=moved_groups(drift, limits),
        dot_gain_percent=0.0,
        paper_colour=drift.paper_colour,
        paper_tint_percent=100 * drift.paper_tint,
        patches=len(drift.differences),
        mean=float(drift.differences.mean()),
        max=float(drift.differences.max()),
        tolerances={key: getattr(limits, key) for key in (*TOLERANCES, "colour_group")},
    )
