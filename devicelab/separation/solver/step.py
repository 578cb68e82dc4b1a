"""The best step of a quadratic within each ink's bounds and the total, by an active-set method.

It is exact, and so continuous in what it is given. The total is a very stiff spring rather than a
wall, so that a corner where more limits meet than there are inks needs no care. So are the cuts of
a model's support.
"""

from typing import NamedTuple

import numpy as np

from devicelab.models.support import Support
from devicelab.separation.solver.forward import Singles
from drivers.kernels import helper, kernel
from drivers.lanes import (
    LaneArray,
    Lanes,
    Mask,
    anywhere,
    choose,
    lanes,
    least,
    most,
    spread,
)
from drivers.pointers import shifted

_GIVE = 1e-8  # of the total, for a unit of force
_LEAST_FORCE = 1e-5  # that frees an ink from its bound
_LEAST_PIVOT = 1e-6  # of its diagonal entry; below that is rounding
_CUT_STIFFNESS = 5e5  # any more, and single precision would lose the colour beside it
_CUT_SLACK = 1e-6


class Quadratic(NamedTuple):
    """The problem of minimizing `step @ hessian @ step / 2 + gradient @ step`.

    `usage @ step` must stay within the room that is left.
    """

    hessian: LaneArray
    gradient: LaneArray
    usage: LaneArray
    lowest: LaneArray
    highest: LaneArray
    step: LaneArray
    free: LaneArray  # 0 for an ink that is held at a bound, or else 1
    force: LaneArray
    factor: LaneArray  # L below the diagonal, 1 / D on it and D times L's transpose above
    way: LaneArray
    give: LaneArray  # the way in which the total pushes

    @classmethod
    def of(cls, inks: int) -> "Quadratic":
        return cls(*(lanes(inks * inks) for _ in cls._fields))


class Cuts(NamedTuple):
    """The cuts of a support, with arrays to work in."""

    number: int
    normals: Singles
    reach: Singles
    ink: LaneArray  # the amounts before the step
    excess: LaneArray  # past each cut, before the step
    pressed: LaneArray  # 1 for a cut whose spring is in the quadratic, or else 0
    after: LaneArray  # the excess after the step
    plain: LaneArray  # the Hessian and the gradient without the springs

    @classmethod
    def of(cls, support: Support | None, inks: int) -> "Cuts":
        support = support or Support.whole(inks)
        number = len(support.reach)
        normals = np.ascontiguousarray(support.normals, np.float32)
        work = map(lanes, (inks, number, number, number, inks * (inks + 1)))
        return cls(number, normals, support.reach.astype(np.float32), *work)


@helper
def _solve_free(q: Quadratic, inks: int) -> None:
    """Factor the free inks' part of the Hessian, and solve for `way` and `give`."""
    for i in range(inks):
        row = i * inks
        way, give = -q.force[i] * q.free[i], q.usage[i] * q.free[i]
        pivot = q.hessian[row + i]
        for j in range(i):
            entry = q.hessian[row + j] * q.free[i] * q.free[j]
            for k in range(j):
                entry -= q.factor[k * inks + i] * q.factor[j * inks + k]
            share = entry * q.factor[j * inks + j]
            q.factor[j * inks + i], q.factor[row + j] = entry, share
            pivot -= entry * share
            way -= share * q.way[j]
            give -= share * q.give[j]
        q.factor[row + i] = 1 / most(pivot, _LEAST_PIVOT * q.hessian[row + i])
        q.way[i], q.give[i] = way, give
    for back in range(inks):
        i = inks - 1 - back
        way, give = q.way[i] * q.factor[i * inks + i], q.give[i] * q.factor[i * inks + i]
        for j in range(i + 1, inks):
            way -= q.factor[j * inks + i] * q.way[j]
            give -= q.factor[j * inks + i] * q.give[j]
        q.way[i], q.give[i] = way, give


@helper
def _advance(q: Quadratic, inks: int, push: Lanes, going: Mask) -> Mask:
    """Go along the way until a bound blocks it, and hold that ink. Say where one did."""
    share = choose(going, 1, 0)
    for i in range(inks):
        way = q.way[i] - push * q.give[i]
        gap = choose(way < 0, q.lowest[i], q.highest[i]) - q.step[i]
        q.way[i], q.give[i] = way, choose(abs(way) > 0, abs(gap / way), 2)
        share = least(share, q.give[i])
    for i in range(inks):
        blocks = going & (q.give[i] <= share)
        bound = choose(q.way[i] < 0, q.lowest[i], q.highest[i])
        q.step[i] = choose(blocks, bound, q.step[i] + share * q.way[i])
        q.free[i] = choose(blocks, 0, q.free[i])
    for i in range(inks):
        force = q.gradient[i]
        for j in range(inks):
            force += q.hessian[i * inks + j] * q.step[j]
        q.force[i] = force
    return going & (share < 1)


@helper
def _release(q: Quadratic, inks: int, push: Lanes, arrived: Mask) -> Mask:
    """Free the ink that is pulled hardest from its bound. Say where there was one."""
    hardest = spread(_LEAST_FORCE)
    for i in range(inks):
        force = q.force[i] + push * q.usage[i]
        pull = choose(q.step[i] - q.lowest[i] < q.highest[i] - q.step[i], -force, force)
        q.way[i] = choose(arrived & (q.free[i] == 0) & (q.lowest[i] < q.highest[i]), pull, 0)
        hardest = most(hardest, q.way[i])
    for i in range(inks):
        q.free[i] = choose(q.way[i] >= hardest, 1, q.free[i])
    return hardest > _LEAST_FORCE


@helper
def best_step(q: Quadratic, inks: int, room: Lanes, push: Lanes, going: Mask) -> Lanes:
    """Fill `step`. `push` is the total's force: a guess comes in, and the true one goes out."""
    for i in range(inks):
        force = q.gradient[i] + push * q.usage[i]
        held = (q.lowest[i] >= 0) & (force >= 0) | (q.highest[i] <= 0) & (force <= 0)
        q.step[i], q.free[i], q.force[i] = 0, choose(held, 0, 1), q.gradient[i]
    for _ in range(3 * inks + 3):
        _solve_free(q, inks)
        excess, yielding = -room, spread(_GIVE)
        for i in range(inks):
            excess += q.usage[i] * (q.step[i] + q.way[i])
            yielding += q.usage[i] * q.give[i]
        push = choose(going, most(excess / yielding, 0), push)
        blocked = _advance(q, inks, push, going)
        going = blocked | _release(q, inks, push, going & ~blocked)
        if not anywhere(going):
            break
    return push


@helper
def _add_springs(q: Quadratic, cuts: Cuts, inks: int) -> None:
    for at in range(inks * inks):
        q.hessian[at] = cuts.plain[at]
    for i in range(inks):
        q.gradient[i] = cuts.plain[inks * inks + i]
    for cut in range(cuts.number):
        if anywhere(cuts.pressed[cut] > 0):
            normal = shifted(cuts.normals, cut * inks)
            for i in range(inks):
                stiffness = _CUT_STIFFNESS * cuts.pressed[cut] * normal[i] * q.usage[i]
                q.gradient[i] += stiffness * cuts.excess[cut]
                for j in range(inks):
                    q.hessian[i * inks + j] += stiffness * normal[j] * q.usage[j]


@helper
def _press(q: Quadratic, cuts: Cuts, inks: int) -> Mask:
    """Drop the springs that pull, or else add that of the cut most passed. Say where either was."""
    worst, dropped = spread(0), spread(0) > 0
    for cut in range(cuts.number):
        after = cuts.excess[cut]
        for i in range(inks):
            after += cuts.normals[cut * inks + i] * q.usage[i] * q.step[i]
        pulls = (cuts.pressed[cut] > 0) & (after < -_CUT_SLACK)
        cuts.after[cut] = choose(cuts.pressed[cut] > 0, 0, after)
        cuts.pressed[cut] = choose(pulls, 0, cuts.pressed[cut])
        worst, dropped = most(worst, cuts.after[cut]), dropped | pulls
    added = ~dropped & (worst > _CUT_SLACK)
    for cut in range(cuts.number):
        cuts.pressed[cut] = choose(added & (cuts.after[cut] >= worst), 1, cuts.pressed[cut])
    return dropped | added


@helper
def supported_step(
    q: Quadratic, cuts: Cuts, inks: int, room: Lanes, push: Lanes, going: Mask
) -> Lanes:
    """Find the best step as `best_step` does, but within the cuts too."""
    if cuts.number == 0:
        return best_step(q, inks, room, push, going)
    for at in range(inks * inks):
        cuts.plain[at] = q.hessian[at]
    for i in range(inks):
        cuts.plain[inks * inks + i] = q.gradient[i]
    for cut in range(cuts.number):
        excess = spread(-cuts.reach[cut])
        for i in range(inks):
            excess += cuts.normals[cut * inks + i] * cuts.ink[i]
        cuts.excess[cut], cuts.pressed[cut] = excess, 0
    found = push
    for _ in range(3 * inks + 3):
        _add_springs(q, cuts, inks)
        found = best_step(q, inks, room, push, going)
        if not anywhere(_press(q, cuts, inks) & going):
            break
    return found


@kernel
def best_steps(
    q: Quadratic, cuts: Cuts, inks: int, blocks: int, posed: LaneArray, steps: LaneArray
) -> None:
    """Write the best step of each block into `steps`.

    `posed` is rows by blocks: the Hessian, gradient, usage, lowest, highest, ink and room.
    """
    for block in range(blocks):
        for at in range(inks * inks):
            q.hessian[at] = posed[at * blocks + block]
        rest, stride = shifted(posed, inks * inks * blocks + block), inks * blocks
        for i in range(inks):
            own = shifted(rest, i * blocks)
            q.gradient[i], q.usage[i] = own[0], own[stride]
            q.lowest[i], q.highest[i] = own[2 * stride], own[3 * stride]
            cuts.ink[i] = own[4 * stride]
        supported_step(q, cuts, inks, rest[5 * stride], spread(0), spread(0) == 0)
        for i in range(inks):
            steps[i * blocks + block] = q.step[i]
