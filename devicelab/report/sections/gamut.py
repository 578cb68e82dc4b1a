"""The colours that can be printed, in slices of equal lightness."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import TYPE_CHECKING

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.report.blocks import Block, Note
from devicelab.report.plots.plot import MAIN, MUTED, Axis, Mark, Plot, Series, Width
from devicelab.report.subject import Subject
from devicelab.report.wording import css_colours, fixed, percent

if TYPE_CHECKING:
    from devicelab.separation.gamut.boundary import Gamut

_QUICK_STEPS = 45
_SHARES_OF_THE_RANGE = (0.25, 0.5, 0.75)
_OVERPRINT_SHARES = (0, 0.2, 0.5, 1)
_MOST_CORNERS = 120
_REACH = 120  # so that all slices have one scale
_DOT_SPACING = 8.0  # in CIELAB units


def blocks(subject: Subject) -> Iterator[Block]:
    # Every run imports the report when it starts, and has no need of these until it ends.
    from devicelab.separation.gamut.boundary import gamut_around, gamut_of, srgb_gamut
    from devicelab.separation.gamut.comparison import covered_share
    from devicelab.separation.separator import Separator
    from devicelab.separation.settings import SeparationSettings

    model = subject.model
    if len(model.space) < 3:
        yield Note("Fewer than three inks span no volume of colour. The ramps show their reach.")
        return
    if subject.to_complete is None:
        gamut, name = gamut_of(Separator(model, SeparationSettings())), "this printer"
        text = f"{'The' if model.space.is_rgb else 'Within its ink limits, the'} model reaches"
    else:
        gamut, name = gamut_around(_known_colours(subject), _QUICK_STEPS), "this printer, roughly"
        text = "The hull around the patches and the model's overprints holds"
    srgb = srgb_gamut(gamut.steps)
    volume, (darkest, lightest) = gamut.volume(), gamut.lightness_range()
    covered = (
        ""
        if subject.to_complete
        else f", and holds {percent(covered_share(srgb, gamut))} of its colours"
    )
    yield (
        f"{text} {round(volume, -3):,.0f} cubic CIELAB units, from L* {fixed(darkest, 0)} to "
        f"{fixed(lightest, 0)}. That is {percent(volume / srgb.volume())} of the volume of "
        f"sRGB{covered or ', in another shape'}."
    )
    levels = {5 * round((darkest + s * (lightest - darkest)) / 5) for s in _SHARES_OF_THE_RANGE}
    for level in sorted(levels):
        yield Plot(
            f"gamut-{level}",
            f"Gamut at L* {level}",
            Axis("a*", -_REACH, _REACH, tight=True),
            Axis("b*", -_REACH, _REACH, tight=True),
            [
                *_outlines(gamut, level, name, Mark.OUTLINE, MAIN),
                *_outlines(srgb, level, "sRGB", Mark.DASHED, MUTED),
                *_edge_colours(gamut, level),
            ],
            width=Width.THIRD,
            to_scale=True,
        )
    if subject.to_complete:
        yield Note(
            "A hull bridges hollows, and cuts curves short. "
            f"`{subject.to_complete}` traces the model's true boundary."
        )
    else:
        yield Note(
            "Colours are absolute, so the paper's tint and lightness count against sRGB's white. "
            "The command `gamut` compares gamuts and ink sets."
        )


def _known_colours(subject: Subject) -> Floats:
    """Return the Lab of the patches and of the predicted overprints of each two inks.

    The patches alone may be few, as after a rerun.
    """
    from devicelab.separation.limits import own_limits

    model, limits = subject.model, own_limits(subject.model)
    pairs = np.array(list(combinations(np.diag(limits.upper), 2)))
    shares = np.array(list(product(_OVERPRINT_SHARES, repeat=2)))
    ink = limits.confined(np.concatenate(shares @ pairs))
    lab = model.predict(model.space.ink_amounts(np.unique(ink, axis=0))).lab
    return np.vstack([lab, subject.patches.lab]) if subject.patches else lab


def _outlines(gamut: "Gamut", level: float, name: str, mark: Mark, colour: str) -> Iterator[Series]:
    for curve in gamut.outlines(level):
        corners = np.vstack([curve[:: 1 + len(curve) // _MOST_CORNERS], curve[-1:]]).round(1)
        yield Series(name, mark, corners[:, 0], corners[:, 1], colour)


def _edge_colours(gamut: "Gamut", level: float) -> Iterator[Series]:
    for curve in gamut.outlines(level):
        along = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
        stops = np.linspace(0, along[-1], 1 + int(along[-1] / _DOT_SPACING), endpoint=False)
        a, b = (np.interp(stops, along, values).round(1) for values in curve.T)
        colours = css_colours(np.column_stack([np.full_like(a, level), a, b]))
        yield Series("colours at the edge", Mark.DOTS, a, b, colours, in_legend=False)
