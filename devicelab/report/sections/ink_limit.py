"""How much ink may be printed, and what the last of it buys."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.core.counting import listed
from devicelab.lab.ink_limits import limits_of_each
from devicelab.report.blocks import Block, Note
from devicelab.report.plots.plot import Axis, Mark, Plot, Rule, Series
from devicelab.report.subject import Subject
from devicelab.report.trial import MOST_POINTS, spread
from devicelab.report.wording import DIFFERENCE, css_colours, fixed, percent

TOTAL_INK = Axis("Total ink, %", low=0)

_AS_DARK = 1.0  # in L*
_ROUNDING = 0.005
_BLACKEST = 1e-4  # a reading can be zero


def blocks(subject: Subject) -> Iterator[Block]:
    model, patches = subject.model, subject.patches
    if model.largest_total_ink is None:
        yield Note("RGB values have no ink limit: the printer's own driver sets it.")
        return
    allowed = model.recipe.total_limit if model.recipe else np.inf
    is_limited = allowed < len(model.space)
    limit = allowed if is_limited else model.largest_total_ink
    text = (
        f"The total of all inks is limited to {percent(limit)}."
        if is_limited
        else f"The model covers totals of up to {percent(limit)}, the most in any of its patches."
    )
    if model.recipe:
        each = limits_of_each(model.recipe, len(model.space))
        named = zip(model.space.labels, each, strict=True)
        if limited := [f"{name} to {percent(most)}" for name, most in named if most < 1]:
            text += f" Single inks are limited too: {listed(limited)}."
    if patches is None or patches.device is None:
        yield text
        return
    totals, lightness = patches.device.sum(axis=1), patches.lab[:, 0]
    darkest = int(lightness.argmin())
    text += (
        f" The darkest patch has L* {fixed(lightness[darkest], 1)}, a visual density of "
        f"{fixed(_density(patches.lab[darkest]))}, from {percent(totals[darkest])} of ink."
    )
    if (enough := totals[lightness <= lightness[darkest] + _AS_DARK].min()) < totals[darkest] - 0.1:
        text += f" One with {percent(enough)} comes within {_AS_DARK:g} of that."
    yield text
    rule = Rule(f"{'limit' if is_limited else 'most'} {percent(limit)}", x=100 * limit)
    is_past = bool(totals.max() > limit + _ROUNDING)
    rows, front = spread(len(totals), MOST_POINTS), _darkest_so_far(totals, lightness)
    yield Plot(
        "ink-limit",
        "Lightness by total ink",
        TOTAL_INK,
        Axis("Measured L*", 0, 100),
        [
            Series(
                "patches" if len(rows) == len(totals) else f"{len(rows)} of the patches",
                Mark.DOTS,
                100 * totals[rows],
                lightness[rows],
                css_colours(patches.lab[rows]),
            ),
            Series("darkest so far", Mark.LINE, 100 * front[0], front[1]),
        ],
        "Once the line is flat, more ink gives no deeper shadow."
        + " A few patches lie past the limit on purpose, to steady the model there." * is_past,
        [rule],
    )
    if (trial := subject.trial) and trial.measured.device is not None:
        rows = trial.shown
        totals, lab = trial.measured.device[rows].sum(axis=1), trial.measured.lab[rows]
        labels = [trial.measured.ids[row] for row in rows]
        yield Plot(
            "error-by-total-ink",
            "Error by total ink",
            TOTAL_INK,
            Axis(DIFFERENCE, low=0),
            [
                Series(
                    "patches", Mark.DOTS, 100 * totals, trial.errors[rows], css_colours(lab), labels
                )
            ],
            "Errors that climb steeply at the right suggest more ink than the paper takes.",
            [rule],
        )


def _density(lab: Floats) -> float:
    return float(-np.log10(max(lab_to_xyz(lab)[1], _BLACKEST)))


def _darkest_so_far(totals: Floats, lightness: Floats) -> Floats:
    """Return the totals and L* of patches darker than all with less ink, and a last point."""
    order = np.lexsort((lightness, totals))
    least = np.minimum.accumulate(lightness[order])
    kept = np.append(np.flatnonzero(np.diff(least, prepend=np.inf)), -1)
    return np.array([totals[order][kept], least[kept]])
