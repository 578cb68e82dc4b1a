"""The baked form in a kernel: reflectance and Lab from coverage, with their slopes.

A sheet of results has one line for the values and then one for the slopes by each ink. A line has
the bands, and then L*, a* and b* under each light.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import LAB_KNEE
from devicelab.separation.baking.baked import Bands
from devicelab.separation.baking.curves import SEGMENTS
from devicelab.separation.baking.ridge import TONES
from devicelab.separation.baking.terms import Terms
from drivers.kernels import helper, kernel
from drivers.lanes import (
    LaneArray,
    Lanes,
    choose,
    lanes,
    least,
    look_up,
    most,
    spread,
    square_root,
    whole,
)
from drivers.pointers import shifted

Singles = NDArray[np.float32]

_AT_ONCE = 6  # sums that stay in registers


class Matrix(NamedTuple):
    entries: Singles  # groups of outputs by inputs by the outputs of a group
    inputs: int
    outputs: int

    @classmethod
    def of(cls, values: Floats) -> "Matrix":
        """Pack `values`, which is inputs by outputs, for `_multiply`."""
        padded = np.pad(values, ((0, 0), (0, -values.shape[1] % _AT_ONCE)))
        groups = padded.reshape(len(values), -1, _AT_ONCE).transpose(1, 0, 2)
        return cls(np.ascontiguousarray(groups, np.float32), *values.shape)


class GreyRidge(NamedTuple):
    components: int  # 0 where there is no ridge
    narrowness: float
    amounts: Singles  # of `Curves`
    heights: Singles  # components by tones

    @classmethod
    def of(cls, terms: Terms, weights: Floats) -> "GreyRidge":
        if not (ridge := terms.ridge):
            return cls(0, 0.0, np.zeros(1, np.float32), np.zeros(1, np.float32))
        tables = ridge.curves.amounts, weights[:TONES].T
        amounts, heights = (np.ascontiguousarray(table, np.float32) for table in tables)
        return cls(len(heights), ridge.narrowness, amounts, heights)


class Form(NamedTuple):
    inks: int
    degree: int
    recipe: NDArray[np.int32]
    values: Matrix  # from terms to components
    slopes: Matrix  # from terms to the components' slopes by each ink
    basis: Matrix  # from components to the roots of the bands
    mean: Singles
    ratios: Matrix  # from bands to X, Y and Z over those of white, under each light
    line: int
    ridge: GreyRidge

    @classmethod
    def of(cls, terms: Terms, bands: Bands, weights: Floats, ratios: Floats) -> "Form":
        slopes, polynomial = terms.slopes(bands.coarse), weights[terms.tones :]
        return cls(
            terms.degrees.shape[1],
            int(terms.degrees[: len(polynomial)].max()),
            terms.recipe,
            Matrix.of(polynomial),
            Matrix.of(slopes.reshape(len(slopes), -1)),
            Matrix.of(bands.basis),
            bands.mean.astype(np.float32),
            Matrix.of(ratios),
            sum(ratios.shape) + _AT_ONCE,
            GreyRidge.of(terms, weights),
        )


class Scratch(NamedTuple):
    coverage: LaneArray
    polynomials: LaneArray
    terms: LaneArray
    components: LaneArray
    sheet: LaneArray
    ink: LaneArray
    usage: LaneArray  # the slope of each ink by its coverage

    @classmethod
    def of(cls, form: Form) -> "Scratch":
        return cls(
            lanes(form.inks),
            lanes(form.inks * (form.degree + 1)),
            lanes(form.values.inputs),
            lanes((form.inks + 1) * form.values.outputs + _AT_ONCE),
            lanes((form.inks + 1) * form.line),
            lanes(form.inks),
            lanes(form.inks),
        )


@helper
def _multiply(matrix: Matrix, given: LaneArray, out: LaneArray) -> None:
    """Multiply `given` by the matrix into `out`, writing up to five zeros past the outputs."""
    for group in range((matrix.outputs + _AT_ONCE - 1) // _AT_ONCE):
        a = b = c = d = e = f = spread(0)
        for at in range(matrix.inputs):
            entries = shifted(matrix.entries, (group * matrix.inputs + at) * _AT_ONCE)
            value = given[at]
            a += value * entries[0]
            b += value * entries[1]
            c += value * entries[2]
            d += value * entries[3]
            e += value * entries[4]
            f += value * entries[5]
        sums = shifted(out, group * _AT_ONCE)
        sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = a, b, c, d, e, f


@helper
def _find_terms(form: Form, scratch: Scratch) -> None:
    inks, single, terms = form.inks, scratch.polynomials, scratch.terms
    for ink in range(inks):
        single[ink], single[inks + ink] = 1, 2 * scratch.coverage[ink] - 1
    for degree in range(2, form.degree + 1):
        for ink in range(inks):
            at = degree * inks + ink
            single[at] = 2 * single[inks + ink] * single[at - inks] - single[at - 2 * inks]
    terms[0] = 1
    for term in range(1, form.values.inputs):
        terms[term] = terms[form.recipe[2 * term]] * single[form.recipe[2 * term + 1]]


@helper
def _along(table: Singles, segments: int, at: Lanes) -> tuple[Lanes, Lanes]:
    """The value and the slope of a table that runs from 0 to 1."""
    below = whole(most(least(at * segments, segments - 1), 0))
    start = look_up(table, below)
    rise = look_up(table, below + 1) - start
    return start + rise * (at * segments - below), rise * segments


@helper
def _add_ridge(form: Form, scratch: Scratch, lines: int) -> None:
    ridge, tone, squares = form.ridge, spread(0), spread(0)
    for i in range(form.inks):
        amounts = shifted(ridge.amounts, i * (SEGMENTS + 1))
        scratch.ink[i], scratch.usage[i] = _along(amounts, SEGMENTS, scratch.coverage[i])
        tone += scratch.ink[i] / form.inks
    for i in range(form.inks):
        squares += (scratch.ink[i] - tone) * (scratch.ink[i] - tone)
    steepness = ridge.narrowness * ridge.narrowness
    nearness = 1 - least(steepness * squares, 12) / 128
    for _ in range(7):  # the 128th power, which is close to the exponential
        nearness *= nearness
    for at in range(ridge.components):
        height, rise = _along(shifted(ridge.heights, at * TONES), TONES - 1, tone)
        scratch.components[at] += nearness * height
        for i in range(lines - 1):
            slope = rise / form.inks - 2 * steepness * (scratch.ink[i] - tone) * height
            scratch.components[(i + 1) * ridge.components + at] += (
                nearness * slope * scratch.usage[i]
            )


@helper
def _lab_curve(ratio: Lanes) -> tuple[Lanes, Lanes]:
    """The cube root with CIELAB's straight foot, and its slope."""
    above = most(ratio, LAB_KNEE)
    root = square_root(square_root(above))
    root *= square_root(square_root(root))
    for _ in range(2):  # Halley's method
        cube = root * root * root
        root *= (cube + 2 * above) / (2 * cube + above)
    slope = root / (3 * above)
    return choose(ratio < LAB_KNEE, root + slope * (ratio - above), root), slope


@helper
def evaluate(form: Form, scratch: Scratch, lines: int) -> None:
    """Fill the first lines of the sheet from `scratch.coverage`."""
    sheet, bands = scratch.sheet, form.basis.outputs
    _find_terms(form, scratch)
    _multiply(form.values, scratch.terms, scratch.components)
    if lines > 1:
        _multiply(form.slopes, scratch.terms, shifted(scratch.components, form.values.outputs))
    if form.ridge.components > 0:
        _add_ridge(form, scratch, lines)
    for line in range(lines):
        components = shifted(scratch.components, line * form.values.outputs)
        _multiply(form.basis, components, shifted(sheet, line * form.line))
    for band in range(bands):
        root = sheet[band] + form.mean[band]
        sheet[band] = root * root * root
        for line in range(1, lines):
            sheet[line * form.line + band] *= 3 * root * root
    for line in range(lines):
        start = line * form.line
        _multiply(form.ratios, shifted(sheet, start), shifted(sheet, start + bands))
    for light in range(form.ratios.outputs // 3):
        own = shifted(sheet, bands + 3 * light)
        x, by_x = _lab_curve(own[0])
        y, by_y = _lab_curve(own[1])
        z, by_z = _lab_curve(own[2])
        own[0], own[1], own[2] = 116 * y - 16, 500 * (x - y), 200 * (y - z)
        for line in range(1, lines):
            own = shifted(sheet, line * form.line + bands + 3 * light)
            x, y, z = own[0] * by_x, own[1] * by_y, own[2] * by_z
            own[0], own[1], own[2] = 116 * y, 500 * (x - y), 200 * (y - z)


@kernel
def predict(form: Form, scratch: Scratch, blocks: int, coverage: LaneArray, out: LaneArray) -> None:
    """Evaluate the form at `coverage`, which is inks by blocks.

    `out` gets the entries of the first line, by blocks.
    """
    for block in range(blocks):
        for ink in range(form.inks):
            scratch.coverage[ink] = coverage[ink * blocks + block]
        evaluate(form, scratch, 1)
        for at in range(form.basis.outputs + form.ratios.outputs):
            out[at * blocks + block] = scratch.sheet[at]
