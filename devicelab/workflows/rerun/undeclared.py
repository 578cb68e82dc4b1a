"""What a rerun's sheet shows beyond the declared changes, seen as a check sees it."""

from collections.abc import Iterator

from devicelab.analysis import thresholds
from devicelab.analysis.colour_groups import (
    ColourDrift,
    colour_drift,
    hints_at_dirt,
    moved_paper_text,
)
from devicelab.analysis.drift_causes import TOLERANCES, findings_of, suggests_dirt
from devicelab.core.advice import advice
from devicelab.engine.workflow import ReadAgain, RunRecord
from devicelab.history.reference import colours_behind, drift_on, moved_supplies
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.drifts import causes_of
from devicelab.lab.events import Remeasuring
from devicelab.lab.facts import Cause
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version
from devicelab.rig.operator import Call, Task
from devicelab.workflows.against_a_model import cure_of
from devicelab.workflows.rerun.declining import Objection

_UNDECLARED = "undeclared-change"


def rule_out_a_dirty_tile(
    record: RunRecord, origin: Version, declared: Changes
) -> ReadAgain | None:
    """Ask for the white tile to be cleaned and the sheet read again, at any hint of dirt.

    Dirt on the tile would go into the model as a change of paper, and reading again costs no ink.
    It is done once: what is left then is not today's dirt.
    """
    journal = record.journal
    events = journal.events(record.run.number, Remeasuring)
    # The tile of another program's instrument is not ours to have cleaned.
    if record.run.settings.imports_readings or any(event.for_dirt for event in events):
        return None
    if not _may_be_dirty(record, origin, declared):
        return None
    text = (
        "The darkest patches read bluer than they did, which dirt on the instrument's white tile "
        "does and a new paper does not. Clean the white tile and the aperture; the sheet is then "
        "read again."
    )
    with journal.transaction():
        record.log.record(Remeasuring(for_dirt=True))
        for sheet in live_sheets(journal, record.run):
            journal.reject_sheet(sheet.number, "the white tile may have been dirty")
        record.log.warn("dirty-tile", text)
    return ReadAgain(record.run, may_be_laid=True, first=Call(Task.CLEAN_TILE, text))


def _may_be_dirty(record: RunRecord, origin: Version, declared: Changes) -> bool:
    lab, run, limits = record.lab, record.run, record.rig.checks
    if drift := drift_on(lab, run, origin, Changes(declared.space, declared.heads)):
        return suggests_dirt(drift, declared.space.labels, limits)
    moved = _moved_colours(record, origin)
    return moved is not None and hints_at_dirt(moved, limits, same_inks=not declared.heads)


def _moved_colours(record: RunRecord, origin: Version) -> ColourDrift | None:
    now = as_measurements(record.lab, record.run, measured_in(record.journal, record.run))
    return colour_drift(colours_behind(record.lab, origin), now)


def undeclared_changes(
    record: RunRecord, origin: Version, declared: Changes, limit: float
) -> Iterator[Objection]:
    """Yield an objection if the sheet shows a change that was not declared.

    `limit` is for the repeatability patches. A new bottle of yellow can hide within it, so the
    tints are compared too.
    """
    folder, names = record.lab.folder, declared.space.labels
    texts: dict[Cause, str] = {}
    if drift := drift_on(record.lab, record.run, origin, declared):
        few = any(len(ink.differences) < thresholds.TINTS_OF_A_CHECK for ink in drift.inks.values())
        times, limits = thresholds.FEW_TINTS_TIMES if few else 1.0, record.rig.checks
        wider = limits.model_copy(update={key: times * getattr(limits, key) for key in TOLERANCES})
        findings = findings_of(drift, names, wider)
        if faults := [each for each in findings if each.cause == INSTRUMENT]:
            cure = cure_of(faults, record.lab, origin)
            text = f"{faults[0].text} Run `{cure}`, and then this rerun again."
            yield Objection("instrument", text, rejects="the instrument had changed")
            return
        texts = {f.cause if f.cause == PAPER else names.index(f.cause): f.text for f in findings}
    elif not declared.paper and (colours := _moved_colours(record, origin)):
        # No ink can move bare paper, not even a driver's hidden ones.
        paper = moved_paper_text(colours, record.rig.checks)
        texts = {PAPER: paper} if paper else {}
    moved, distance = moved_supplies(record.journal, origin.runs, record.run, limit, declared)
    seen = f"The repeatability patches of {moved} have moved by up to {distance:.2f}."
    texts = dict.fromkeys(causes_of(moved), seen) | texts
    if not texts:
        return
    heads = sorted({*declared.heads, *(cause for cause in texts if isinstance(cause, int))})
    every = Changes(declared.space, tuple(heads), declared.paper or PAPER in texts)
    text = (
        f"{f'More has changed than {declared}' if declared else 'The rig has changed'}, so earlier "
        f"readings do not hold. {' '.join(dict.fromkeys(texts.values()))} Run "
        f"{advice('rerun', folder, **every.options, paper=origin.paper)}. If nothing of the "
        f"kind was changed, {advice('check', folder, paper=origin.paper)} looks for the cause."
    )
    yield Objection(_UNDECLARED, text, rejects="it followed an undeclared change", drifts=texts)
