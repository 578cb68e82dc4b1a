"""The one place that knows whether a model still holds. Whatever uses a model asks it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from devicelab.core.advice import advice
from devicelab.core.cache import cached, forget_oldest, keep
from devicelab.core.errors import DevicelabError
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.curves import Curves, curves_in_force
from devicelab.lab.drifts import SeenDrift, drifts_of
from devicelab.lab.facts import Cause
from devicelab.lab.folder import Lab
from devicelab.lab.new_fills import unconfirmed_heads
from devicelab.lab.records import IMPORTED
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version
from devicelab.rig.driver_settings import changed_driver_text, settings_behind

OUT_OF_DATE = "out-of-date"
RIG_EDITED = "rig-edited"
DRIVER_CHANGED = "driver-changed"
DRIVER_UNKNOWN = "driver-unknown"
CHECK_FAILED = "check-failed"
DRIFTED = "drifted"
PROVISIONAL = "provisional"
OWN_PRINTING = "own-printing"

_RIG_FILES_REMEMBERED = 64


@dataclass(frozen=True, slots=True)
class Doubt:
    kind: str
    text: str  # with the cure
    at: float
    stops: bool = True  # whether prints would be wrong, or might be


@dataclass(frozen=True, slots=True)
class Standing:
    version: Version
    changes: Changes  # declared since it was made
    drifts: Sequence[SeenDrift]  # seen since, and not among those changes; curves may correct some
    curves: Curves | None  # that it is printed through
    doubts: Sequence[Doubt]

    @property
    def holds(self) -> bool:
        return not any(doubt.stops for doubt in self.doubts)

    @property
    def texts(self) -> list[str]:
        return [doubt.text for doubt in self.doubts]


def standing_of(
    lab: Lab, version: Version, *, with_curves: bool = True, quick: bool = False
) -> Standing:
    """Return whether a version still holds, with every change, drift and doubt that bears on it.

    With `quick`, a rig file is not parsed again if nothing in it was found against this model
    before.
    """
    journal = lab.journal
    changes = version.changes_since(journal)
    curves = curves_in_force(journal, version) if with_curves else None
    drifts = drifts_of(journal, version)
    left = [each for each in drifts if not (curves and each.corrected_by == curves.run)]
    # Curves that are in force were made since the last declared change, and so allow for it.
    pending = Changes(changes.space) if curves else changes
    left = [each for each in left if not each.is_among(pending)]
    drifts = [each for each in drifts if not each.is_among(changes)]
    cure = rerun_advice(lab.folder, version, changes, drifts)
    doubts = list((_edits_unless_known if quick else _edits)(lab, version, changes))
    doubts += _driver_changes(lab, version)
    if pending:
        text = f"The model of the paper {version.paper!r} is out of date: {changes} changed since."
        doubts.append(Doubt(OUT_OF_DATE, f"{text} {cure} adapts it.", version.at))
    doubts += _drift_doubts(lab.folder, version, left, cure)
    doubts += _provisional(lab, version, [*changes.heads, *(each.cause for each in left)])
    doubts += _own_printing(lab.folder, version)
    return Standing(version, changes, drifts, curves, doubts)


def require_sound_rig(lab: Lab, standing: Standing) -> None:
    """Raise an error if a check has found a fault in the rig.

    A model or curves must not be adapted to a clogged head or a dirty tile.
    """
    for fault in (each for each in standing.drifts if each.is_fault):
        text = _fault_text(lab.folder, standing.version, fault)
        raise DevicelabError(f"A check has found a fault in the rig. {text} Nothing was printed.")


def rerun_advice(
    folder: Path, version: Version, changes: Changes, drifts: Sequence[SeenDrift]
) -> str:
    """Return the rerun command that adapts a version to all that has been declared or seen."""
    causes = {each.cause for each in drifts if not each.is_fault}
    heads = sorted({*changes.heads, *(cause for cause in causes if isinstance(cause, int))})
    every = replace(changes, heads=tuple(heads), paper=changes.paper or PAPER in causes)
    return advice("rerun", folder, **every.options, paper=version.paper)


def _fault_text(folder: Path, version: Version, fault: SeenDrift) -> str:
    """Say what was seen, and how to mend the rig and prove that it is mended."""
    check = advice("check", folder, paper=version.paper)
    if fault.check is None:
        return f"{fault.text} {check} looks more closely."
    cure = fault.check.cure_in(folder)
    if fault.cause == INSTRUMENT:
        return f"{fault.text} Next: `{cure}`."
    return f"{fault.text} Run `{cure}`, and then {check}."


def _edits_unless_known(lab: Lab, version: Version, changes: Changes) -> Iterator[Doubt]:
    """Yield the doubts that edits to the rig file raise, unless the file is known to raise none.

    Checking a rig file takes twice as long as all the rest of `status`.
    """
    run, sha256, source = version.runs[-1], lab.rig_sha256(), Path(__file__)
    name, inputs = f"{lab.journal.identity}-{run.number}.rig", f"{sha256}{run}{changes}".encode()
    if run.request.rig_sha256 == sha256 or cached(source, name, inputs) is not None:
        return
    yield from (doubts := list(_edits(lab, version, changes)))
    if not doubts:
        keep(source, name, inputs, b"")
        forget_oldest(source, "*.rig", _RIG_FILES_REMEMBERED)


def _edits(lab: Lab, version: Version, changes: Changes) -> Iterator[Doubt]:
    from devicelab.rig.rig_edits import spoiling_edits  # with the rig file's library

    try:
        texts = [edit.text for edit in spoiling_edits(lab, version.runs[-1], changes.heads)]
    except DevicelabError as error:  # the rig file cannot be read
        texts = [str(error)]
    return (Doubt(RIG_EDITED, text, version.at) for text in texts)


def _driver_changes(lab: Lab, version: Version) -> Iterator[Doubt]:
    """Yield a doubt if the queue or the driver's options are not known to be the model's."""
    if (then := settings_behind(lab.journal, version)) is None:
        if version.runs[-1].request.workflow == IMPORTED and not version.settings.exports_pages:
            text = (
                f"The model of the paper {version.paper!r} is of a chart that was printed with "
                f"unknown driver settings. {advice('check', lab.folder, paper=version.paper)} "
                "shows whether it holds for the rig file's, and records them."
            )
            yield Doubt(DRIVER_UNKNOWN, text, version.at, stops=False)
        return
    from devicelab.rig.access import driver_settings_now  # only a driver's lab pays for these
    from devicelab.rig.rig_file import rig_of

    try:
        rig = rig_of(lab)
    except DevicelabError:  # which is a doubt of its own, as is a paper that has gone
        return
    if version.paper in rig.papers and rig.printer.model == version.settings.recipe.printer:
        now = driver_settings_now(lab, rig, version.paper, then)
        if changed := changed_driver_text(lab, version, now):
            yield Doubt(DRIVER_CHANGED, changed, version.at)


def _drift_doubts(
    folder: Path, version: Version, drifts: Sequence[SeenDrift], rerun: str
) -> Iterator[Doubt]:
    """Yield one doubt for each run whose sheet showed a drift."""
    check = advice("check", folder, paper=version.paper)
    for run in dict.fromkeys(each.run for each in drifts):
        own = [each for each in drifts if each.run == run]
        first, seen = own[0], " ".join(dict.fromkeys(each.text for each in own))
        elsewhere = first.paper != version.paper
        where = f" on the paper {first.paper!r}, which shares its inks" * elsewhere
        how = f"A check failed{where}" if first.check else f"Run {run} showed a drift{where}"
        if faults := [each for each in own if each.is_fault]:
            seen = _fault_text(folder, version, faults[0])
        else:
            seen += f" {rerun} adapts the model. If the cause is gone, {check} clears it."
        text = f"The model of the paper {version.paper!r} no longer holds. {how}. {seen}"
        yield Doubt(CHECK_FAILED if first.check else DRIFTED, text, first.at)


def _provisional(lab: Lab, version: Version, moved: Sequence[Cause]) -> Iterator[Doubt]:
    """Yield a doubt if a new ink may not have wholly arrived when the version was measured.

    An ink that is known to have moved since is left out: it needs a rerun, and no confirmation.
    """
    heads = [head for head in unconfirmed_heads(lab.journal, version) if head not in moved]
    if heads:
        inks = Changes(version.settings.space, tuple(heads))
        text = (
            f"The model of the paper {version.paper!r} is provisional: the tubes of "
            f"{inks} may still have held some of the old fill. "
            f"{advice('check', lab.folder, paper=version.paper)} flushes them, and confirms "
            "the model if the colour has stayed the same."
        )
        yield Doubt(PROVISIONAL, text, version.at)


def _own_printing(folder: Path, version: Version) -> Iterator[Doubt]:
    if version.apart and not version.settings.is_of_another_rip:
        recipe = version.settings.recipe
        text = (
            f"The model of the paper {version.paper!r} was not made as the rig file prints. It "
            f"holds only for the halftone {recipe.halftone} at a full scale of "
            f"{100 * recipe.full_scale:g} %, where its mean error is "
            f"{version.outcome.verification['mean']:.2f}. "
            f"{advice('characterize', folder, paper=version.paper)} makes the paper's own."
        )
        yield Doubt(OWN_PRINTING, text, version.at, stops=False)
