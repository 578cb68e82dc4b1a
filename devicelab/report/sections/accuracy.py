"""How large the colour errors are, where they lie and which way they point."""

from collections.abc import Container, Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.counting import listed
from devicelab.core.everyday import KIND_TITLES, kinds_among
from devicelab.core.formulas import delta_e_76, delta_e_94
from devicelab.models.model import Indices
from devicelab.report.blocks import Alarm, Block, Note, Swatch, TableBlock
from devicelab.report.plots.plot import Axis, Mark, Plot, Rule, Series
from devicelab.report.plots.scales import round_number
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial
from devicelab.report.wording import DIFFERENCE, css_colours, fixed, percent

_WORST_LISTED = 8
_MOST_BINS = 40
_USUAL_ARROW_SHARE = (
    0.03  # of the colours' range: long enough to see, and short enough not to tangle
)
_ARROWS_ACROSS = 20
_FEWEST_IN_A_GROUP = 5
_NOTABLE_BIAS = 0.1


def blocks(subject: Subject) -> Iterator[Block]:
    if (trial := subject.trial) is None:
        return
    yield _finding(trial)
    yield _histogram(trial)
    yield _by_lightness(trial)
    yield from _vectors(trial)
    yield _statistics(trial, f"Colour differences, in {DIFFERENCE} unless named")
    if trial.de95 is not None:
        yield Note(
            "The model states an uncertainty for each colour, which 95 % of prints should stay "
            f"within. Here {percent(float(np.mean(trial.errors <= trial.de95)))} do."
        )
    own = subject.own_trial
    is_own = own is not None and own.method == trial.method
    yield _worst(trial, subject.suspect_ids if is_own else ())
    if own and not is_own:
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


def _by_lightness(trial: Trial) -> Plot:
    rows = trial.shown
    lab, labels = trial.measured.lab[rows], [trial.measured.ids[row] for row in rows]
    some = f" {len(rows)} are drawn, the worst among them." * (len(rows) < len(trial.errors))
    return Plot(
        "error-by-lightness",
        "Error by lightness",
        Axis("Measured L*", 0, 100),
        Axis(DIFFERENCE, low=0),
        [Series("patches", Mark.DOTS, lab[:, 0], trial.errors[rows], css_colours(lab), labels)],
        f"Each dot is a patch, in its own colour.{some}",
    )


def _vectors(trial: Trial) -> Iterator[Plot]:
    lab, ids = trial.measured.lab, trial.measured.ids
    start, end = (
        {"a*": each[:, 1], "b*": each[:, 2], "L*": each[:, 0], "C*": np.hypot(*each[:, 1:].T)}
        for each in (lab, trial.lab)
    )
    reach = max(float(np.ptp(lab, axis=0).max()), 1.0)
    usual = max(float(delta_e_76(lab, trial.lab).mean()), 0.01)
    times = max(1.0, round_number(_USUAL_ARROW_SHARE * reach / usual / 2))
    longer = f"{times:g} times its true length" if times > 1 else "at its true length"
    for key, title, x, y, caption in (
        ("ab", "hue and chroma", "a*", "b*", "Lines that agree in a region show a fault there."),
        ("lc", "lightness and chroma", "C*", "L*", "One that points up is a prediction too light."),
    ):
        rows = _uncrowded(np.column_stack([start[x], start[y]]), trial.ranked)
        at, to = ([each[axis][rows] for axis in (x, y)] for each in (start, end))
        colours, labels = css_colours(lab[rows]), [ids[row] for row in rows]
        some = f" Where patches crowd, one stands for all; the {_WORST_LISTED} worst are drawn."
        yield Plot(
            f"error-vectors-{key}",
            f"Error vectors: {title}",
            Axis(x, low=0, signed=False) if x == "C*" else Axis(x),
            Axis(y),
            [Series("patches", Mark.ARROWS, at[0], at[1], colours, labels, to[0], to[1])],
            f"Each line runs from a measured colour toward its prediction, {longer}. {caption}"
            + some * (len(rows) < len(lab)),
            to_scale=True,
            arrow_times=times,
        )


def _uncrowded(places: Floats, ranked: Indices) -> Indices:
    """The worst patches, and from each cell of a grid the one nearest to its middle."""
    scaled = places * _ARROWS_ACROSS / max(np.ptp(places, axis=0).max(), 1)
    cells = scaled.round()
    nearest = np.linalg.norm(scaled - cells, axis=1).argsort(kind="stable")
    firsts = np.unique(cells[nearest].astype(np.intp), axis=0, return_index=True)[1]
    return np.union1d(nearest[firsts], ranked[-_WORST_LISTED:])


def _statistics(trial: Trial, title: str, *, formulas: bool = True) -> TableBlock:
    lab, errors = trial.measured.lab, trial.errors
    kinds = {KIND_TITLES[kind]: errors[own] for kind, own in kinds_among(lab).items() if own.any()}
    sets = {
        "Everyday colours: all patches" if trial.is_everyday else "All patches": errors,
        **kinds,
    }
    if formulas:
        sets["All patches, in CIE94"] = delta_e_94(lab, trial.lab)
        sets["All patches, in CIE76"] = delta_e_76(lab, trial.lab)
    return TableBlock(
        ("", "Patches", "Mean", "SD", "Median", "95th percentile", "Largest seen"),
        [
            (name, str(len(e)), *map(fixed, (e.mean(), e.std(), *np.percentile(e, (50, 95, 100)))))
            for name, e in sets.items()
        ],
        title,
    )


def _worst(trial: Trial, suspect_ids: Container[str]) -> TableBlock:
    lab, ids = trial.measured.lab, trial.measured.ids
    rows = trial.ranked[::-1][:_WORST_LISTED]
    has_suspects = any(ids[row] in suspect_ids for row in rows)
    return TableBlock(
        (
            "Patch",
            DIFFERENCE,
            "Measured | predicted",
            "Values, %",
            "L*",
            "a*",
            "b*",
            "ΔL*",
            "Δa*",
            "Δb*",
        ),
        [
            (
                Alarm(ids[row]) if ids[row] in suspect_ids else ids[row],
                fixed(trial.errors[row]),
                Swatch(css_colours(np.array([lab[row], trial.lab[row]])), 112),
                trial.inks_of(row),
                *(fixed(value, 1) for value in (*lab[row], *trial.lab[row] - lab[row])),
            )
            for row in rows
        ],
        "The worst patches",
        "L*, a* and b* are measured, and Δ is predicted less measured."
        + " The fit left out those named in red." * has_suspects,
    )
