"""Damped Gauss-Newton descent on the baked form.

No step is ever tried and then refused, as that would be a jump. The damping follows the residual
and how each step agrees with the one before, so that every step is continuous in the colour.
"""

from typing import NamedTuple

from devicelab.separation.solver.forward import Form, Scratch, Singles, evaluate
from devicelab.separation.solver.step import Quadratic, best_step
from drivers.kernels import helper, kernel
from drivers.lanes import (
    LaneArray,
    Lanes,
    anywhere,
    choose,
    least,
    look_up,
    most,
    shifted,
    spread,
    square_root,
    whole,
)

_LONGEST_STEP = 0.3
_LEAST_DAMPING = 0.01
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
    damping: float  # at the start, for a unit of residual
    tolerance: float  # the step that ends the descent
    most_steps: int


class Colours(NamedTuple):
    """Each array is rows by blocks of 16 colours."""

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
    stiffness = damping * square_root(_dot(goal, sheet, sheet)) + _LEAST_DAMPING
    room = spread(goal.total)
    for i in range(inks):
        at, coverage = i * colours.blocks + block, scratch.coverage[i]
        below = whole(least(coverage * goal.segments, goal.segments - 1))
        share, table = coverage * goal.segments - below, shifted(goal.tables, 3 * i * nodes)
        room -= _between(table, below, share)
        q.usage[i] = _between(shifted(table, nodes), below, share)
        bend = _between(shifted(table, 2 * nodes), below, share)
        slopes = shifted(sheet, (i + 1) * form.line)
        q.gradient[i] = _dot(goal, slopes, sheet) + goal.price[i] * q.usage[i]
        q.gradient[i] += colours.pull[at] * (coverage - colours.liked[at])
        for j in range(i + 1):
            entry = _dot(goal, slopes, shifted(sheet, (j + 1) * form.line))
            q.hessian[i * inks + j] = q.hessian[j * inks + i] = entry
        q.hessian[i * inks + i] += colours.pull[at] + stiffness + (goal.price[i] + push) * bend
        q.lowest[i], q.highest[i] = colours.lower[at] - coverage, colours.upper[at] - coverage
    return room


@kernel
def descend(
    form: Form, goal: Goal, colours: Colours, scratch: Scratch, q: Quadratic, last: LaneArray
) -> int:
    """Move `colours.coverage` to the goal, and count the steps of all blocks."""
    steps, coverage = 0, scratch.coverage
    for block in range(colours.blocks):
        for i in range(form.inks):
            at = i * colours.blocks + block
            coverage[i] = least(most(colours.coverage[at], colours.lower[at]), colours.upper[at])
            last[i] = 0
        going, damping, push = coverage[0] >= 0, spread(goal.damping), spread(0)
        for _ in range(goal.most_steps):
            steps += 1
            evaluate(form, scratch, form.inks + 1)
            _weigh(form, goal, colours, block, scratch.sheet)
            room = _pose(form, goal, colours, block, scratch, q, damping, push)
            push = least(best_step(q, form.inks, room, push, going), _MOST_PUSH)
            squared, along, before = spread(0), spread(0), spread(1e-12)
            for i in range(form.inks):
                squared += q.step[i] * q.step[i]
                along += q.step[i] * last[i]
                before += last[i] * last[i]
            length = square_root(squared)
            share = least(_LONGEST_STEP / length, 1)
            for i in range(form.inks):
                at = i * colours.blocks + block
                last[i] = share * q.step[i]
                moved = least(most(coverage[i] + last[i], colours.lower[at]), colours.upper[at])
                coverage[i] = choose(going, moved, coverage[i])
            # Steps that go on in one direction were too short; steps that turn back, too long.
            agreement = least(most(along / before, -1), 0.7)
            damping = most(damping * (1 - agreement * choose(agreement < 0, 3, 1)), 0.1)
            going = going & (length > goal.tolerance)
            if not anywhere(going):
                break
        for i in range(form.inks):
            colours.coverage[i * colours.blocks + block] = coverage[i]
    return steps
