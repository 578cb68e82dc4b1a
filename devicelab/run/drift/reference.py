"""What the rig printed when a model was made. The model's own error plays no part in it."""

from collections import defaultdict
from dataclasses import replace

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.lineage import measured_behind
from devicelab.lab.records import TARGET_AGAIN
from devicelab.lab.versions import Version
from devicelab.run.drift.comparison import drift_between
from devicelab.run.drift.ramps import Ramps, ramps_among

_MOST_SHEET_STEP = 0.05


def ramps_behind(lab: Lab, version: Version) -> Ramps:
    """Each ink comes from the one run that has most of it, and the paper likewise.

    A later run's few repeatability patches may show a drift that the model knows nothing of. They
    serve only to tell how strongly that run's sheet printed all inks. A target that was printed
    again does not replace the first print, so that no drift creeps in by steps.
    """
    journal, settings = lab.journal, version.settings
    run_of = {s.number: run.number for run in version.runs for s in journal.sheets(run.number)}
    by_run = defaultdict(list)
    first_prints = [run for run in version.runs if run.request.plan != TARGET_AGAIN]
    for each in measured_behind(journal, first_prints):
        if not each.flags:
            by_run[run_of[each.sheet]].append(each)
    found = {
        run: ramps for run in sorted(by_run) if (ramps := ramps_among(by_run[run], settings.space))
    }
    if not any(ramps.by_head for ramps in found.values()):
        raise DevicelabError(
            f"The patches behind model version {version.number} of {lab.folder} lack bare paper "
            "or tints of single inks, so there is nothing to hold the printer against. "
            "Characterize it with a plan that has them, such as `quick`."
        )
    *earlier, last = found.values()
    levelled = [*(_levelled(each, last, settings.full_scale_in_solids) for each in earlier), last]
    by_head = {
        head: max(own, key=lambda ramp: len(ramp.amounts))
        for head in range(len(settings.space))
        if (own := [each.by_head[head] for each in levelled if head in each.by_head])
    }
    return replace(found[max(found, key=lambda run: len(by_run[run]))], by_head=by_head)


def _levelled(ramps: Ramps, last: Ramps, scale_solids: float) -> Ramps:
    if not last.shared_with(ramps).by_head:
        return ramps
    step = -drift_between(ramps, last, scale_solids, _MOST_SHEET_STEP).step
    by_head = {head: replace(ramp, step=step) for head, ramp in ramps.by_head.items()}
    return replace(ramps, by_head=by_head)
