"""Each ink alone on the paper: its ramp, its dot gain and its solid."""

from collections.abc import Callable, Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.core.counting import listed
from devicelab.core.formulas import delta_e_76
from devicelab.report.blocks import Block, Swatch, TableBlock
from devicelab.report.plots.plot import MUTED, Axis, Mark, Plot, Series
from devicelab.report.sections import greys
from devicelab.report.sections.spectra import REFLECTANCE, WAVELENGTH
from devicelab.report.subject import Subject
from devicelab.report.trial import spread
from devicelab.report.wording import css_colours, fixed

_MOST_TINTS = 40
_RGB_RAMPS = {"RGB_R": "cyan", "RGB_G": "magenta", "RGB_B": "yellow"}
_CLEAR_CONTRAST = 0.01  # of XYZ: an ink that shows less has no dot gain to speak of

# Two coordinates for each tint, from its ink's place, its ink value and its Lab.
_View = Callable[[int, Floats, Floats], tuple[Floats, Floats]]


def blocks(subject: Subject) -> Iterator[Block]:
    space, paper = subject.model.space, subject.ramp_lab[0, 0]
    names = list(space.labels)
    if space.is_rgb:
        names = [_RGB_RAMPS.get(field, field) for field in space.fields]

    def strength(ink: int, levels: Floats, lab: Floats) -> tuple[Floats, Floats]:
        return 100 * levels, delta_e_76(lab, paper)

    def gain(ink: int, levels: Floats, lab: Floats) -> tuple[Floats, Floats]:
        areas = tone_values(lab, paper, subject.ramp_lab[ink, -1])
        return 100 * levels, 100 * (areas - levels / subject.solids[ink])

    def hue(ink: int, levels: Floats, lab: Floats) -> tuple[Floats, Floats]:
        return lab[:, 1], lab[:, 2]

    ramps = list(zip(subject.ramp_levels, subject.ramp_lab, strict=True))
    gains = np.array([gain(ink, *ramp)[1][len(ramp[0]) // 2] for ink, ramp in enumerate(ramps)])
    yield _finding(subject, names, gains)
    yield _solids_table(subject, names, gains)
    value = Axis("Distance from white, %" if space.is_rgb else "Ink value, %", 0, 100)
    dots = ", and dots are measured" if any(len(t[0]) for t in _tints(subject)) else ""
    yield Plot(
        "ramps",
        "Ramps",
        value,
        Axis("Difference from paper, ΔE*ab", low=0),
        _series(subject, names, strength),
        f"Lines are the model's{dots}. Where a line flattens, more ink adds little.",
    )
    yield Plot(
        "dot-gain",
        "Dot gain",
        value,
        Axis("Tone value increase, points", low=0),
        _series(subject, names, gain),
        "By Murray and Davies's formula, on whichever of X, Y and Z the ink darkens most. "
        "The solid is the most of the ink that the model covers.",
    )
    yield Plot(
        "ramp-hues",
        "Hue along each ramp",
        Axis("a*"),
        Axis("b*"),
        _series(subject, names, hue),
        "A hook at the end means that the last of the ink shifts the hue, or dulls it.",
        to_scale=True,
    )
    yield from _solid_spectra(subject, names)
    if space.is_rgb:
        yield from greys.plots(subject, value)


def tone_values(lab: Floats, paper_lab: Floats, solid_lab: Floats) -> Floats:
    """The share of the area that each tint seems to cover, from 0 to 1."""
    paper = lab_to_xyz(paper_lab)
    contrast = paper - lab_to_xyz(solid_lab)
    at = int((contrast / paper).argmax())
    if contrast[at] < _CLEAR_CONTRAST:
        return np.full(len(lab), np.nan)
    return np.asarray((paper[at] - lab_to_xyz(lab)[:, at]) / contrast[at])


def _finding(subject: Subject, names: list[str], gains: Floats) -> str:
    text = f"The model's paper has L* {fixed(subject.ramp_lab[0, 0, 0], 1)}."
    if subject.model.space.is_rgb:
        return (
            f"{text} Cyan, magenta and yellow are R, G and B lowered alone. Their curves include "
            "those of the printer's driver, so the dot gain is not that of one ink."
        )
    if np.isfinite(gains).any():
        least, most = (fixed(end(gains), 0) for end in (np.nanmin, np.nanmax))
        span = least if least == most else f"{least} to {most}"
        text += f" Halfway to the solid, dot gain is {span} points, which the model allows for."
    strengths = delta_e_76(subject.ramp_lab, subject.ramp_lab[:, :1])
    turning = [n for n, own in zip(names, strengths, strict=True) if own.max() - own[-1] > 1]
    if turning:
        text += f" The colour of {listed(turning)} is strongest before the solid."
    return text


def _solids_table(subject: Subject, names: list[str], gains: Floats) -> TableBlock:
    paper = subject.ramp_lab[0, 0]
    rows = [("Paper", [paper], None, None)] + [
        (name, ramp, 100 * solid, gain)
        for name, ramp, solid, gain in zip(
            names, subject.ramp_lab, subject.solids, gains, strict=True
        )
    ]
    return TableBlock(
        ("", "From paper to solid", "Solid, %", "L*", "a*", "b*", "Dot gain halfway"),
        [
            (
                name,
                Swatch(css_colours(np.asarray(ramp)), 378),
                fixed(solid, 0),
                *(fixed(value, 1) for value in ramp[-1]),
                fixed(gain, 0),
            )
            for name, ramp, solid, gain in rows
        ],
    )


def _tints(subject: Subject) -> Iterator[tuple[Floats, Floats, list[str]]]:
    """Yield, for each ink, the values, Lab and names of measured patches that have it alone."""
    patches = subject.patches
    if patches is None or patches.device is None:
        return
    amounts = subject.model.space.ink_amounts(patches.device)
    alone = np.count_nonzero(amounts, axis=1) == 1
    for levels in amounts.T:
        rows = np.flatnonzero(alone & (levels > 0))
        rows = rows[np.argsort(levels[rows], kind="stable")][spread(len(rows), _MOST_TINTS)]
        yield levels[rows], patches.lab[rows], [patches.ids[row] for row in rows]


def _series(subject: Subject, names: list[str], view: _View) -> list[Series]:
    colours, levels, lab = subject.ink_line_colours, subject.ramp_levels, subject.ramp_lab
    lines = [
        Series(name, Mark.LINE, *view(ink, levels[ink], lab[ink]), colours[ink])
        for ink, name in enumerate(names)
    ]
    return lines + [
        Series(
            f"{names[ink]}, measured",
            Mark.DOTS,
            *view(ink, values, measured),
            colours[ink],
            ids,
            in_legend=False,
        )
        for ink, (values, measured, ids) in enumerate(_tints(subject))
    ]


def _solid_spectra(subject: Subject, names: list[str]) -> Iterator[Plot]:
    model = subject.model
    amounts = np.vstack([np.zeros(len(names)), np.diag(subject.solids)])
    nm, spectra = model.wavelengths_nm, model.predict(model.space.ink_amounts(amounts)).spectra
    if nm is None or spectra is None:
        return
    solids = zip(names, spectra[1:], subject.ink_line_colours, strict=True)
    yield Plot(
        "solid-spectra",
        "Spectra of the paper and the solids",
        WAVELENGTH,
        REFLECTANCE,
        [Series("paper", Mark.DASHED, nm, 100 * spectra[0], MUTED)]
        + [Series(name, Mark.LINE, nm, 100 * solid, colour) for name, solid, colour in solids],
        "As the model has them. A hump in the paper near 440 nm comes from a brightener.",
        tall=True,
    )
