"""What a rerun's sheet shows beyond the declared changes, seen as a check sees it."""

from collections.abc import Iterator

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.drifts import Cause, causes_of
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Run, Step
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version
from devicelab.run.drift.comparison import Drift, drift_between
from devicelab.run.drift.ramps import ramps_among
from devicelab.run.drift.reference import ramps_behind
from devicelab.run.drift.verdict import TOLERANCES, cure_of, findings_of, suggests_dirt
from devicelab.run.engine import measure_sheets
from devicelab.run.people import Call, Task
from devicelab.run.reruns.declining import Objection
from devicelab.run.reruns.moved import moved_supplies
from devicelab.run.work import Work

_UNDECLARED = "undeclared-change"
_TINTS_OF_A_CHECK = 7
_TIMES_TOLERANCE = 1.4  # for a sheet with fewer: it may have only three tints of an ink


def rule_out_a_dirty_tile(work: Work, origin: Version, declared: Changes) -> None:
    """Dirt on the tile would go into the model as a change of paper.

    At a hint of it, the tile is cleaned and the sheet read again, which costs no ink. That is
    done once: what is left then is not today's dirt.
    """
    journal = work.journal
    events = journal.events(work.run.number, Step.REMEASURING)
    if any(event.detail.get("for_dirt") for event in events):
        return
    drift = drift_on(work.lab, work.run, origin, Changes(declared.space, declared.heads))
    if drift is None or not suggests_dirt(drift, declared.space.labels, work.rig.checks):
        return
    text = (
        "The darkest patches read bluer than they did, which dirt on the instrument's white tile "
        "does and a new paper does not. Clean the white tile and the aperture; the sheet is then "
        "read again."
    )
    with journal.transaction():
        work.record(Step.REMEASURING, for_dirt=True)
        for sheet in live_sheets(journal, work.run):
            journal.reject_sheet(sheet.number, "the white tile may have been dirty")
        work.warn("dirty-tile", text)
    work.call_operator(Call(Task.CLEAN_TILE, text))
    measure_sheets(work, may_be_laid=True)


def undeclared_changes(
    work: Work, origin: Version, declared: Changes, limit: float
) -> Iterator[Objection]:
    """`limit` is for the repeatability patches. A new bottle of yellow can hide within it."""
    folder, names = work.lab.folder, declared.space.labels
    texts: dict[Cause, str] = {}
    if drift := drift_on(work.lab, work.run, origin, declared):
        few = any(len(ink.differences) < _TINTS_OF_A_CHECK for ink in drift.inks.values())
        times, limits = _TIMES_TOLERANCE if few else 1.0, work.rig.checks
        wider = limits.model_copy(update={key: times * getattr(limits, key) for key in TOLERANCES})
        findings = findings_of(drift, names, wider)
        if faults := [each for each in findings if each.cause == INSTRUMENT]:
            cure = cure_of(faults, work.lab, origin)
            text = f"{faults[0].text} Run `{cure}`, and then this rerun again."
            yield Objection("instrument", text, rejects="the instrument had changed")
            return
        texts = {f.cause if f.cause == PAPER else names.index(f.cause): f.text for f in findings}
    moved, distance = moved_supplies(work.journal, origin.runs, work.run, limit, declared)
    seen = f"The repeatability patches of {moved} have moved by up to {distance:.2f}."
    texts = dict.fromkeys(causes_of(moved), seen) | texts
    if not texts:
        return
    heads = sorted({*declared.heads, *(cause for cause in texts if isinstance(cause, int))})
    every = Changes(declared.space, tuple(heads), declared.paper or PAPER in texts)
    text = (
        f"{f'More has changed than {declared}' if declared else 'The rig has changed'}, so earlier "
        f"readings do not hold. {' '.join(dict.fromkeys(texts.values()))} Run "
        f"{advice('rerun', folder, *every.options, '--paper', origin.paper)}. If nothing of the "
        f"kind was changed, {advice('check', folder, '--paper', origin.paper)} looks for the cause."
    )
    yield Objection(_UNDECLARED, text, rejects="it followed an undeclared change", drifts=texts)


def drift_on(lab: Lab, run: Run, origin: Version, declared: Changes) -> Drift | None:
    """Of the tints that no declared change touches. None if there are none to compare."""
    try:
        then = ramps_behind(lab, origin)
    except DevicelabError:  # its plan printed no ink alone
        return None
    measured = measured_in(lab.journal, run)
    held = [each for each in measured if not each.flags and not declared.touch(each.patch)]
    now = ramps_among(held, declared.space)
    if now is None or not now.shared_with(then).by_head:
        return None
    usual_strength = lab.read_rig().checks.ink_strength_percent / 100
    return drift_between(then, now, origin.settings.full_scale_in_solids, usual_strength)
