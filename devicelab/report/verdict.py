"""The first thing on the page: how good the model is, in plain words."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.conditions import brightener_warning
from devicelab.core.counting import counted
from devicelab.core.everyday import LIGHT_L
from devicelab.lab.records import RunWarning
from devicelab.models.model import Model
from devicelab.models.soundness import DOUBTFUL, UNSOUND, VERDICT
from devicelab.models.soundness.verdict import judge
from devicelab.report.blocks import Tone, Verdict
from devicelab.report.duplicates import Duplicates
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial, own_patches
from devicelab.report.wording import DIFFERENCE, fixed, percent

# A grade needs a mean and a 95th percentile that are at most these.
_GRADES = (
    (0.5, 1.0, Tone.GOOD, "The model is very accurate"),
    (1.0, 2.0, Tone.GOOD, "The model is accurate"),
    (2.0, 4.0, Tone.DOUBTFUL, "The model is fair, with errors that can be seen"),
    (np.inf, np.inf, Tone.BAD, "The model is not accurate"),
)
JUST_SEEN = 1.0
_FEWEST_TO_GRADE = 20
_FEWEST_LIGHT = 5
_MIDDLE_L, _LEAST_LIGHT_SHARE = 50, 0.1
_MOST_CONCERNS = 6
# Faults after which a run takes the readings in doubt again, or waits for a cure. Any kind that is
# not here may have left its mark on the model.
_PASSING = {
    *("timeout", "garbled-reply", "damaged-digit", "busy", "misread", "stuck-reading", "unplug"),
    *("power-cycle", "hold-dropped", "table-offline", "instrument", "changed-filter", "dirty-tile"),
    *("white-drift", "slipped-sheet", "wrong-sheet", "no-sheet", "turned-sheet", "off-centre"),
    *("wrong-size", "damaged-marks", "wrong-patch", "paper-out", "paper-jam", "ink-out"),
    *("cover-open", "printer-stalled", "short-write", "sheet-spoiled", "slow-line", "notify"),
    *("clogged-nozzle", "ink-runs-out", "swapped-inks"),
}


def verdict_on(
    trial: Trial, concerns: Sequence[str], closing: str = "", remarks: Sequence[str] = ()
) -> Verdict:
    """Grade the trial.

    Concerns cast doubt on a good grade. Remarks are listed after them, and cast none.
    """
    figures = trial.figures
    tone, headline = next(
        grade[2:] for grade in _GRADES if figures["mean"] <= grade[0] and figures["p95"] <= grade[1]
    )
    if tone is Tone.GOOD:
        headline += _scope(trial)
    if not trial.is_independent:
        tone, headline = Tone.DOUBTFUL, "The model has not been tried on new patches"
    elif figures["patches"] < _FEWEST_TO_GRADE and tone is Tone.GOOD:
        tone, headline = Tone.DOUBTFUL, "The model looks accurate, on too few patches to be sure"
    elif concerns and tone is Tone.GOOD:
        tone, headline = Tone.DOUBTFUL, f"{headline}, but see below"
    close = int((trial.errors <= JUST_SEEN).sum())
    share = "All" if close == len(trial.errors) else f"Of those, {close or 'none'}"
    text = (
        f"It was tried on {counted(figures['patches'], 'patch')} {trial.method}, and missed their "
        f"colour by {fixed(figures['mean'])} on average, and by at most {fixed(figures['p95'])} in "
        f"19 of 20. {share} {'is' if close == 1 else 'are'} within {JUST_SEEN:g}, about the least "
        f"difference that the eye sees side by side. {closing}"
    )
    tiles = {
        f"mean {DIFFERENCE}": fixed(figures["mean"]),
        "95th percentile": fixed(figures["p95"]),
        "largest seen": fixed(figures["max"]),
    }
    if figures["spectral_rms"] is not None:
        tiles["mean spectral RMS"] = percent(figures["spectral_rms"], 2)
    note = (
        f"Colour differences ({DIFFERENCE}) are {figures['metric']}. They include whatever "
        "scatter the measurements have. The largest is no bound: other colours will be further off."
    )
    return Verdict(tone, headline, text.strip(), tiles, [*fewest(concerns), *remarks], note)


def _scope(trial: Trial) -> str:
    """Return the words that say which colours a good grade speaks for, unless it is for all."""
    if trial.is_everyday:
        return " on everyday colours"
    is_dark = (trial.measured.lab[:, 0] > _MIDDLE_L).mean() < _LEAST_LIGHT_SHARE
    return " on dark colours" * bool(is_dark)


def in_view_of(grade: str, reason: str | None, verdict: Verdict) -> Verdict:
    """Amend the verdict for the soundness of the data.

    No figure can speak for data that is unsound, however small it is.
    """
    if grade == UNSOUND:
        text = f"{reason} The figures on this page say nothing of the printer."
        return replace(verdict, tone=Tone.BAD, headline="The measurements are unsound", text=text)
    if grade == DOUBTFUL and verdict.tone is not Tone.BAD:
        text = f"{reason} {verdict.text}"
        headline = "The measurements disagree with each other"
        return replace(verdict, tone=Tone.DOUBTFUL, headline=headline, text=text)
    return replace(verdict, text=f"{reason} {verdict.text}") if reason else verdict


def with_soundness(model: Model, verdict: Verdict) -> Verdict:
    """Amend the verdict for the soundness that the model records.

    A model that records none is judged by the patches that it carries.
    """
    if kept := model.provenance.get(VERDICT):
        return in_view_of(kept["grade"], kept["reason"], verdict)
    if "adapted_from" in model.provenance or (patches := own_patches(model)) is None:
        return verdict
    finding = judge(patches, in_a_file=False)
    return in_view_of(finding.grade, finding.reason, verdict)


def remarks_on(subject: Subject) -> list[str]:
    """Return what a reader must know before trusting the figures, though nothing went wrong."""
    patches = subject.patches
    found = [_light_colours_text(subject)]
    if patches and (copies := Duplicates.among(patches)) and copies.are_identical:
        found.append(
            "The measurements were averaged or smoothed, as copies of a colour agree digit for "
            "digit. A real print will lie further from the model than these figures say."
        )
    if patches:
        found.append(brightener_warning(replace(patches, source="these patches")))
    return list(filter(None, found))


def _light_colours_text(subject: Subject) -> str | None:
    trial, own = subject.trial, subject.own_trial
    if trial is None or (lightest := trial.measured.lab[:, 0].max()) > LIGHT_L:
        return None
    text = f"No patch that it was tried on is lighter than L* {fixed(lightest, 0)}."
    if own and len(light := own.errors[own.measured.lab[:, 0] > LIGHT_L]) >= _FEWEST_LIGHT:
        return (
            f"{text} On {counted(len(light), 'fitted patch')} above L* {LIGHT_L}, held out of the "
            f"fit in turn, the mean is {fixed(light.mean())}."
        )
    return f"{text} The figures say little of light colours."


def lasting(warnings: Iterable[RunWarning]) -> list[str]:
    return list(dict.fromkeys(each.text for each in warnings if each.kind not in _PASSING))


def faults_text(warnings: Sequence[RunWarning]) -> str:
    if passing := sum(each.kind in _PASSING for each in warnings):
        return f"The run got past {counted(passing, 'fault')}, which the timeline lists."
    return "" if warnings else "The run met no fault."


def fewest(concerns: Sequence[str]) -> list[str]:
    more = len(concerns) - _MOST_CONCERNS
    return [*concerns[:_MOST_CONCERNS], *[f"The timeline has {more} more."] * (more > 0)]
