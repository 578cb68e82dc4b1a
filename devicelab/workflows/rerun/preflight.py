"""What must be settled before a rerun spends ink or records a change."""

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.history.standing import Standing, require_sound_rig, rerun_advice
from devicelab.lab.folder import Lab
from devicelab.lab.supplies import Changes, supplies_of
from devicelab.lab.versions import origin_of
from devicelab.rig.operator import Call, Operator, Task

_RECENT_S = 7 * 24 * 3600.0  # a bottle or a pack that is new again so soon may be a slip


def require_all_drifts(lab: Lab, standing: Standing, planned: Changes) -> None:
    """Refuse a rerun that leaves out a known drift, or whose rig has a known fault.

    Its sheet would only show again what is known, and be declined for it.
    """
    require_sound_rig(lab, standing)
    if left := [each for each in standing.drifts if not each.is_among(planned)]:
        version = standing.version
        seen = " ".join(dict.fromkeys(each.text for each in left))
        text = f"This rerun leaves out what run {left[0].run} has shown. {seen}"
        if standing.curves:
            text += " Curves make up for that now, but a rerun measures the printer without them."
            gone = f"{advice('linearize', lab.folder, off=True, paper=version.paper)} and then "
        else:
            gone = ""
        raise DevicelabError(
            f"{text} {rerun_advice(lab.folder, version, planned, left)} takes it in. If the cause "
            f"is gone, run {gone}{advice('check', lab.folder, paper=version.paper)} first. "
            "Nothing was printed or recorded."
        )


def confirm_another_change(
    lab: Lab, standing: Standing, new: Changes, operator: Operator | None
) -> None:
    """Have the operator confirm a change of an ink or paper that was adapted to only lately.

    The command that made the model, given again, may be a slip and not the next bottle.
    """
    journal, version = lab.journal, standing.version
    if not version.run.rerun or journal.clock.now() - version.at > _RECENT_S:
        return
    before = supplies_of(journal, origin_of(journal, version.run).runs[-1])
    last, seen = before.changes_to(supplies_of(journal, version.run)), standing.drifts
    heads = [h for h in new.heads if h in last.heads and all(each.cause != h for each in seen)]
    again = Changes(new.space, tuple(heads), new.paper and last.paper and not seen)
    if not again:
        return
    text = f"Run {version.run.number} has just adapted the model to a change of {again}."
    answer = operator and operator.answer(
        Call(Task.CONFIRM, f"{text} Has there been another since?")
    )
    if not answer:
        raise OperatorNeeded(
            f"{text} Nothing was printed or recorded. If there has been another since, run "
            f"{advice('declare', lab.folder, **new.options, paper=version.paper)} and then "
            f"{advice('rerun', lab.folder, paper=version.paper)}."
        )
