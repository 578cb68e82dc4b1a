"""Damped Gauss-Newton descent on the baked form.

No step is ever tried and then refused, as that would be a jump. The damping is the curvature
that Gauss-Newton leaves out: the residual, times how far the slopes bent over the last steps. So
every step is continuous in the colour.
"""

from typing import NamedTuple

from devicelab.separation.solver.forward import Form, Scratch, Singles, evaluate
from devicelab.separation.solver.step import Cuts, Quadratic, supported_step
from drivers.kernels import helper, kernel
from drivers.lanes import (
    LaneArray,
    Lanes,
    anywhere,
    least,
    look_up,
    most,
    spread,
    square_root,
    whole,
)
from drivers.pointers import shifted

_LONGEST_STEP, _LAST_STEP = 0.3, 0.002
_FIRST_BENDING = 10.0
_LEAST_DAMPING = 0.01
_FORGETTING = 0.6  # of the bending that earlier steps met
_MOST_BENDING = 1e3
_MOST_PUSH = 1e3  # the force of a total that was overstepped says nothing of the next step


class Goal(NamedTuple):
    """What is the same for all colours."""

    weights: Singles  # of each entry in a line of the sheet
    first: int  # the entries that count
    end: int
    price: Singles  # of a unit of each ink
    total: float
    tables: Singles  # of `Curves`
    segments: int
    steps: int
    cuts: Cuts


class Colours(NamedTuple):
    """The data that differs from colour to colour. Each array is rows by blocks of 16 colours."""

    blocks: int
    spectra: LaneArray
    band_scale: LaneArray
    lab: LaneArray  # under each light
    metric: LaneArray  # the weight of L*, and a 2 x 2 matrix on a* and b*
    liked: LaneArray  # the coverages that a free choice would take
    pull: LaneArray  # toward them
    lower: LaneArray
    upper: LaneArray
    coverage: LaneArray  # the start, and then the result


@helper
def _weigh(form: Form, goal: Goal, colours: Colours, block: int, sheet: LaneArray) -> None:
    """Turn the sheet into weighted residuals and their slopes."""
    bands, blocks = form.basis.outputs, colours.blocks
    for band in range(goal.first, bands):
        sheet[band] -= colours.spectra[band * blocks + block]
        weight = goal.weights[band] * colours.band_scale[block]
        for line in range(form.inks + 1):
            sheet[line * form.line + band] *= weight
    metric = shifted(colours.metric, block)
    for at in range(goal.end - bands):
        sheet[bands + at] -= colours.lab[at * blocks + block]
    for light in range((goal.end - bands) // 3):
        weight = goal.weights[bands + 3 * light]
        for line in range(form.inks + 1):
            own = shifted(sheet, line * form.line + bands + 3 * light)
            a, b = weight * own[1], weight * own[2]
            own[0] *= weight * metric[0]
            own[1] = metric[blocks] * a + metric[2 * blocks] * b
            own[2] = metric[3 * blocks] * a + metric[4 * blocks] * b


@helper
def _dot(goal: Goal, one: LaneArray, other: LaneArray) -> Lanes:
    found = spread(0)
    for at in range(goal.first, goal.end):
        found += one[at] * other[at]
    return found


@helper
def _between(table: Singles, below: Lanes, share: Lanes) -> Lanes:
    return look_up(table, below) * (1 - share) + look_up(table, below + 1) * share


@helper
def _pose(
    form: Form,
    goal: Goal,
    colours: Colours,
    block: int,
    scratch: Scratch,
    q: Quadratic,
    damping: Lanes,
    push: Lanes,
) -> Lanes:
    """Fill the quadratic, and return the room that is left under the total."""
    inks, sheet, nodes = form.inks, scratch.sheet, goal.segments + 1
    room = spread(goal.total)
    for i in range(inks):
        at, coverage = i * colours.blocks + block, scratch.coverage[i]
        below = whole(least(coverage * goal.segments, goal.segments - 1))
        share, table = coverage * goal.segments - below, shifted(goal.tables, 3 * i * nodes)
        goal.cuts.ink[i] = _between(table, below, share)
        room -= goal.cuts.ink[i]
        q.usage[i] = _between(shifted(table, nodes), below, share)
        bend = _between(shifted(table, 2 * nodes), below, share)
        slopes = shifted(sheet, (i + 1) * form.line)
        q.gradient[i] = _dot(goal, slopes, sheet) + goal.price[i] * q.usage[i]
        q.gradient[i] += colours.pull[at] * (coverage - colours.liked[at])
        for j in range(i + 1):
            entry = _dot(goal, slopes, shifted(sheet, (j + 1) * form.line))
            q.hessian[i * inks + j] = q.hessian[j * inks + i] = entry
        q.hessian[i * inks + i] += colours.pull[at] + damping + (goal.price[i] + push) * bend
        q.lowest[i], q.highest[i] = colours.lower[at] - coverage, colours.upper[at] - coverage
    return room


@helper
def _follow(form: Form, goal: Goal, sheet: LaneArray, step: LaneArray, change: LaneArray) -> Lanes:
    """Put into `change` what the slopes expect of the step.

    Return how far that differs from what `change` held, in the direction of the residual.
    """
    found = spread(0)
    for at in range(goal.first, goal.end):
        expected = spread(0)
        for i in range(form.inks):
            expected += sheet[(i + 1) * form.line + at] * step[i]
        found += sheet[at] * (expected - change[at])
        change[at] = expected
    return found


@helper
def _move(colours: Colours, block: int, inks: int, coverage: LaneArray, step: LaneArray) -> Lanes:
    """Take the step, shortened if need be, and return its length."""
    squared = spread(0)
    for i in range(inks):
        squared += step[i] * step[i]
    length = square_root(squared)
    share = least(_LONGEST_STEP / length, 1)
    for i in range(inks):
        at = i * colours.blocks + block
        step[i] *= share
        coverage[i] = least(most(coverage[i] + step[i], colours.lower[at]), colours.upper[at])
    return share * length


@kernel
def descend(
    form: Form, goal: Goal, colours: Colours, scratch: Scratch, q: Quadratic, change: LaneArray
) -> None:
    """Move `colours.coverage` to the goal."""
    inks, coverage, sheet = form.inks, scratch.coverage, scratch.sheet
    for block in range(colours.blocks):
        for i in range(inks):
            coverage[i], q.step[i] = colours.coverage[i * colours.blocks + block], 0
        length = _move(colours, block, inks, coverage, q.step)
        going, bending, push = length >= 0, spread(_FIRST_BENDING), spread(0)
        for count in range(goal.steps):
            evaluate(form, scratch, inks + 1)
            _weigh(form, goal, colours, block, sheet)
            residual = square_root(_dot(goal, sheet, sheet))
            if count:
                seen = _follow(form, goal, sheet, q.step, change) / (residual * length * length)
                bending = most(least(seen, _MOST_BENDING), bending * _FORGETTING)
            damping = bending * residual + _LEAST_DAMPING
            room = _pose(form, goal, colours, block, scratch, q, damping, push)
            push = least(supported_step(q, goal.cuts, inks, room, push, going), _MOST_PUSH)
            length = _move(colours, block, inks, coverage, q.step)
            going = going & (length > _LAST_STEP)
            if not anywhere(going):
                break
            _follow(form, goal, sheet, q.step, change)
        for i in range(inks):
            colours.coverage[i * colours.blocks + block] = coverage[i]
