"""Finding the rows whose colours belong to other rows' ink values."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Indices
from devicelab.models.soundness.sketch import (
    GROSS_ERROR,
    ODD,
    Guess,
    Sketch,
    colours_of,
    cost,
    distance,
    some_rows,
)
from devicelab.models.soundness.slips import (
    NO_SLIP,
    Mirror,
    Shift,
    Slip,
    Stretch,
    sources,
    subtle_slips,
    sweeping_slips,
)
from devicelab.models.training import Mask

_POOR_SHARE = 0.1  # of odd rows, from which the first guess may itself be astray
_WINDOWS = 4
_MOST_VOTERS = 600
_NEAREST = 3
_SHIFTS_TRIED, _MIRRORS_TRIED = 8, 30
_SWITCH_COST = 5.0  # about two rows that are mended
_LOYALTY = 0.05  # for each row that stays in place, so that ties do
_FEWEST_MENDED = 4
_MOST_LEFT = 0.2  # share of gross rows; with more, the slips are chance finds among scrambled rows
_LEAST_ERROR = 2.5  # that a row must have for a slip to mend it
_LEAST_GAIN = 2.5  # the factor by which a slip must lessen the errors of its rows


@dataclass(frozen=True, slots=True, eq=False)
class Pairing:
    stretches: list[Stretch]
    source: Indices
    guess: Guess  # with each colour moved to its ink values

    @property
    def moved(self) -> Mask:
        return np.asarray(self.source != np.arange(len(self.source)))

    @property
    def misfit(self) -> float:
        """The guess's misfit, plus a penalty for each stretch and moved row.

        A grid can be put in order in several ways, and the simplest counts.
        """
        fuss = len(self.stretches) / len(self.source) + _LOYALTY * float(self.moved.mean())
        return self.guess.misfit + fuss


def misplaced(sketch: Sketch, roots: Floats, as_it_is: Guess) -> Pairing | None:
    """Return the pairing that undoes slips of the rows, if it makes them agree far better."""
    count, rows = len(roots), np.arange(len(roots))
    is_poor = (as_it_is.ratios > ODD).mean() > _POOR_SHARE or np.median(as_it_is.errors) > 3
    starts = [Pairing([], rows, as_it_is)]
    slips = chain(subtle_slips(count), sweeping_slips(count) if is_poor else ())
    if likeliest := _likeliest(sketch, roots, slips):
        starts.append(_paired(sketch, roots, likeliest))
    if is_poor:
        windows = (rows * _WINDOWS // count == window for window in range(_WINDOWS))
        guesses = (sketch.robust_guess(roots, window) for window in windows if window.any())
        starts.append(Pairing([], rows, min(guesses, key=lambda guess: guess.misfit)))
    refined = (_refined(sketch, roots, start) for start in starts)
    best = min(refined, key=lambda each: each.misfit)
    return best if best.stretches and _mends(sketch, roots, best) else None


def aligned(guess: Guess, colours: Floats, known: Iterable[Slip] = ()) -> list[Stretch]:
    """Find the stretches of slipped rows, where changing slips has a cost (Viterbi 1967)."""
    count, rows = len(colours), np.arange(len(colours))
    slips = list(dict.fromkeys([NO_SLIP, *known, *_voted_for(guess, colours)]))
    if len(slips) == 1:
        return []
    costs = np.empty((count, len(slips)))
    for column, slip in enumerate(slips):
        source = slip.source(rows)
        errors = distance(guess.colours, colours[source.clip(0, count - 1)])
        costs[:, column] = cost(
            np.where((source < 0) | (source >= count), np.inf, errors) / guess.usual
        )
    costs[:, 0] -= _LOYALTY
    total = np.where(np.arange(len(slips)) == 0, 0, _SWITCH_COST)
    leader, stays = np.empty(count, np.intp), np.empty(costs.shape, np.bool_)
    for row in range(count):
        leader[row] = total.argmin()
        switched = total[leader[row]] + _SWITCH_COST
        stays[row] = total <= switched
        total = np.minimum(total, switched) + costs[row]
    path = [int(total.argmin())]
    for row in range(count - 1, 0, -1):
        path.append(path[-1] if stays[row, path[-1]] else int(leader[row]))
    stretches, start = [], 0
    for column, run in groupby(reversed(path)):
        stop = start + len(list(run))
        stretches += [Stretch(slips[column], start, stop)] * (column > 0)
        start = stop
    return stretches


def _voted_for(guess: Guess, colours: Floats) -> list[Slip]:
    """Return the slips that are worth trying.

    Each odd row votes for the slips that would bring it one of the nearest odd colours.
    """
    odd = np.flatnonzero(distance(guess.colours, colours) > ODD / 2 * guess.usual)
    if len(odd) < _FEWEST_MENDED:
        return []
    voters = odd[some_rows(len(odd), _MOST_VOTERS)]
    apart = np.square(colours[odd]).sum(axis=1) - 2 * guess.colours[voters] @ colours[odd].T
    nearest = odd[np.argpartition(apart, _NEAREST, axis=1)[:, :_NEAREST]]

    def commonest(values: Indices, most: int) -> list[int]:
        distinct, votes = np.unique(values, return_counts=True)
        return list(map(int, distinct[np.argsort(-votes, kind="stable")[:most]]))

    shifts = [1, -1, *commonest(nearest - voters[:, None], _SHIFTS_TRIED)]
    mirrors = commonest(nearest + voters[:, None], _MIRRORS_TRIED)
    return [*map(Shift, shifts), *(Shift(-by) for by in shifts), *map(Mirror, mirrors)]


def _likeliest(sketch: Sketch, roots: Floats, slips: Iterable[list[Stretch]]) -> list[Stretch]:
    rows, to_errors = sketch.sample()
    tried = [[], *slips]
    moved = np.array([sources(stretches, rows, len(roots)) for stretches in tried])
    squares = sum(np.square(band[moved] @ to_errors.T) for band in roots.T)
    return tried[int(np.log1p(squares).sum(axis=1).argmin())]


def _paired(sketch: Sketch, roots: Floats, stretches: list[Stretch]) -> Pairing:
    source = sources(stretches, np.arange(len(roots)), len(roots))
    return Pairing(stretches, source, sketch.robust_guess(roots[source]))


def _refined(sketch: Sketch, roots: Floats, pairing: Pairing) -> Pairing:
    """Improve the pairing by aligning and guessing in turn.

    Rows that are put in place sharpen the guess, and that places more of them.
    """
    colours, rows = colours_of(roots), np.arange(len(roots))
    for _ in range(3):
        stretches = aligned(pairing.guess, colours, (each.slip for each in pairing.stretches))
        if stretches == pairing.stretches:
            break
        source = sources(stretches, rows, len(roots))
        agree = distance(pairing.guess.colours, colours[source]) < ODD * pairing.guess.usual
        guess = sketch.robust_guess(roots[source], agree if agree.any() else None)
        pairing = Pairing(stretches, source, guess)
    return pairing


def _mends(sketch: Sketch, roots: Floats, pairing: Pairing) -> bool:
    """Return whether the pairing clearly lowers the errors of the rows that it moves.

    The moved rows have their full weight on both sides, so a true bend in a ramp is followed.
    """
    moved = pairing.moved
    say = pairing.guess.ratios < ODD
    paired = roots[pairing.source]
    # True darks that only surprise are shut out together, but agree once they have their say.
    if (pairing.guess.gross & (sketch.guess(paired).errors > GROSS_ERROR)).mean() > _MOST_LEFT:
        return False
    if (moved & say).sum() < max(_FEWEST_MENDED, moved.sum() / 2):
        return False
    before = sketch.guess(roots, say).errors[moved & say]
    after = Sketch.of(sketch.ink, paired).guess(paired, say).errors[moved & say]
    mended = before > np.maximum(_LEAST_ERROR, _LEAST_GAIN * after)
    return bool(mended.sum() >= _FEWEST_MENDED and before.mean() > _LEAST_GAIN * after.mean())
