"""How large the colour errors are, where they lie and which way they point."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.formulas import delta_e_76, delta_e_94
from devicelab.models.scoring import GREY_CHROMA
from devicelab.report.blocks import Block, Note, Swatch, Table
from devicelab.report.plots.plot import Axis, Mark, Plot, Rule, Series
from devicelab.report.plots.scales import round_number
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial, own_trial
from devicelab.report.wording import DIFFERENCE, css_colours, fixed, listed, percent

_WORST_LISTED = 8
_MOST_BINS = 40
_USUAL_ARROW = 4.0  # in CIELAB units: long enough to see, and short enough not to tangle
_LIGHT, _DARK, _VIVID = 70, 35, 40
_FEWEST_IN_A_GROUP = 5
_NOTABLE_BIAS = 0.1


def blocks(subject: Subject) -> Iterator[Block]:
    if (trial := subject.trial) is None:
        return
    yield _finding(trial)
    yield _histogram(trial)
    yield from _by_colour(trial)
    yield _statistics(trial, f"Colour differences, in {DIFFERENCE} unless named")
    if trial.de95 is not None:
        yield Note(
            "The model states an uncertainty for each colour, which 95 % of prints should stay "
            f"within. Here {percent(float(np.mean(trial.errors <= trial.de95)))} do."
        )
    yield _worst(trial)
    if (own := own_trial(subject.model)) and own.method != trial.method:
        title = "A second opinion: the fitted patches, held out of the fit in turn"
        yield _statistics(own, title, formulas=False)


def _finding(trial: Trial) -> str:
    text = (
        f"Half of the patches are within {fixed(np.median(trial.errors))} of their prediction, "
        f"and 19 in 20 within {fixed(trial.figures['p95'])}. "
    )
    # A shift counts if it is large enough to matter, and too large for chance.
    shifts = trial.lab - trial.measured.lab
    means, doubts = shifts.mean(axis=0), shifts.std(axis=0) / np.sqrt(len(shifts))
    words = (("dark", "light"), ("green", "red"), ("blue", "yellow"))
    leanings = [
        f"{fixed(abs(mean))} too {pair[int(mean > 0)]} in {axis}"
        for mean, doubt, pair, axis in zip(means, doubts, words, ("L*", "a*", "b*"), strict=True)
        if abs(mean) > max(_NOTABLE_BIAS, 3 * doubt)
    ]
    if len(shifts) < _FEWEST_IN_A_GROUP:
        return text + "So few patches say little."
    if leanings:
        text += f"On average the predictions are {listed(leanings)}."
    else:
        text += "The errors lean no way in particular."
    if (lightest := trial.measured.lab[:, 0].max()) < _LIGHT:
        text += f" None is lighter than L* {fixed(lightest, 0)}: they say little of light colours."
    return text


def _histogram(trial: Trial) -> Plot:
    figures = trial.figures
    bins = min(_MOST_BINS, 4 * np.sqrt(figures["patches"]))
    step = round_number(max(figures["max"], 0.1) / bins)
    counts, edges = np.histogram(trial.errors, step * np.arange(figures["max"] // step + 2))
    return Plot(
        "error-histogram",
        "Error histogram",
        Axis(f"Colour difference, {DIFFERENCE}", low=0),
        Axis("Patches", low=0, high=max(5, 1.2 * counts.max())),
        [Series("patches", Mark.COLUMNS, edges[:-1], counts, "#5f8ab3", end_x=edges[1:])],
        "How many patches have each error.",
        [
            Rule(f"mean {fixed(figures['mean'])}", x=figures["mean"]),
            Rule(f"95th percentile {fixed(figures['p95'])}", x=figures["p95"]),
        ],
    )


def _by_colour(trial: Trial) -> Iterator[Plot]:
    rows = trial.shown
    measured, predicted, errors = trial.measured.lab[rows], trial.lab[rows], trial.errors[rows]
    colours, labels = css_colours(measured), [trial.measured.ids[row] for row in rows]
    some = f" {len(rows)} are drawn, the worst among them." * (len(rows) < len(trial.errors))
    yield Plot(
        "error-by-lightness",
        "Error by lightness",
        Axis("Measured L*", 0, 100),
        Axis(DIFFERENCE, low=0),
        [Series("patches", Mark.DOTS, measured[:, 0], errors, colours, labels)],
        f"Each dot is a patch, in its own colour.{some}",
    )
    usual = max(float(delta_e_76(measured, predicted).mean()), 0.01)
    times = max(1.0, round_number(_USUAL_ARROW / usual / 2))
    longer = f"{times:g} times its true length" if times > 1 else "at its true length"
    start, end = (
        {"a*": lab[:, 1], "b*": lab[:, 2], "L*": lab[:, 0], "C*": np.hypot(*lab[:, 1:].T)}
        for lab in (measured, predicted)
    )
    for key, title, x, y, caption in (
        ("ab", "hue and chroma", "a*", "b*", "Lines that agree in a region show a fault there."),
        ("lc", "lightness and chroma", "C*", "L*", "One that points up is a prediction too light."),
    ):
        yield Plot(
            f"error-vectors-{key}",
            f"Error vectors: {title}",
            Axis(x, low=0 if x == "C*" else None),
            Axis(y),
            [Series("patches", Mark.ARROWS, start[x], start[y], colours, labels, end[x], end[y])],
            f"Each line runs from a measured colour toward its prediction, {longer}. {caption}",
            to_scale=True,
            arrow_times=times,
        )


def _statistics(trial: Trial, title: str, *, formulas: bool = True) -> Table:
    lab, errors = trial.measured.lab, trial.errors
    chroma = np.hypot(lab[:, 1], lab[:, 2])
    groups = {
        f"Light colours, L* above {_LIGHT}": errors[lab[:, 0] > _LIGHT],
        f"Dark colours, L* below {_DARK}": errors[lab[:, 0] < _DARK],
        f"Greys, C* up to {GREY_CHROMA:g}": errors[chroma <= GREY_CHROMA],
        f"Vivid colours, C* above {_VIVID}": errors[chroma > _VIVID],
    }
    sets = {
        "All patches": errors,
        **{name: own for name, own in groups.items() if len(own) >= _FEWEST_IN_A_GROUP},
    }
    if formulas:
        sets["All patches, in CIE94"] = delta_e_94(lab, trial.lab)
        sets["All patches, in CIE76"] = delta_e_76(lab, trial.lab)
    return Table(
        ("", "Patches", "Mean", "Standard deviation", "Median", "95th percentile", "Largest"),
        [
            (name, str(len(e)), *map(fixed, (e.mean(), e.std(), *np.percentile(e, (50, 95, 100)))))
            for name, e in sets.items()
        ],
        title,
    )


def _worst(trial: Trial) -> Table:
    lab = trial.measured.lab
    return Table(
        ("Patch", "Values, %", "Measured | predicted", "L*", "a*", "b*", DIFFERENCE),
        [
            (
                trial.measured.ids[row],
                trial.inks_of(row),
                Swatch(css_colours(np.array([lab[row], trial.lab[row]])), 112),
                *(fixed(value, 1) for value in lab[row]),
                fixed(trial.errors[row]),
            )
            for row in trial.ranked[::-1][:_WORST_LISTED]
        ],
        "The worst patches",
    )
