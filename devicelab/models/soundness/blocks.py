"""Finding a block of rows that agree with each other, but are of another printer or paper."""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.kernel import off_grey
from devicelab.models.model import Indices
from devicelab.models.soundness.sketch import ODD, Guess, Sketch, colours_of, distance, trends

FEWEST_IN_A_BLOCK = 8

_BINS = 24
_DIFFERENCE = 0.05  # by which two printers' trends differ, in roots
_STRAY_ERROR = 12.0  # a lone bad patch must not draw the search to itself
_LEAST_SHARE = 0.4  # of the misfit, that the difference must explain
_LEAST_APART = 2.0  # sheets of one printer differ by less
_LEAST_RATIO = 2.5  # times the median error
_GREY_REACHES, _GREY_TONES = (0.05, 0.15), np.linspace(0.2, 1, 5)


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    rows: range
    apart: float  # its median colour difference from what the other rows give
    guess: Guess  # with that difference allowed for


def foreign_block(sketch: Sketch, roots: Floats, *, is_rgb: bool) -> Block | None:
    count = len(roots)
    if count < 3 * FEWEST_IN_A_BLOCK:
        return None
    if is_rgb:  # a driver mixes greys from other inks, and a chart lists them in a row
        sketch = replace(sketch, features=np.hstack([sketch.features, _ridges(sketch.ink)]))
    terms = _DIFFERENCE * trends(sketch.ink)
    (start, stop), share = _likeliest(sketch, terms, roots)
    if share < _LEAST_SHARE:
        return None
    if start == 0 and stop >= count // 2:  # the same split, named by its smaller part
        start, stop = stop, count
    own = np.zeros_like(terms)
    own[start:stop] = terms[start:stop]
    both = replace(sketch, features=np.hstack([sketch.features, own]))
    guess = both.robust_guess(roots)
    weights, whitening = both.posterior(guess.ratios < ODD)
    sizes = whitening @ whitening.T @ both.features.T @ (weights[:, None] * roots)
    theirs = both.features[start:stop] @ sizes
    ours = theirs - own[start:stop] @ sizes[-terms.shape[1] :]
    apart = float(np.median(distance(colours_of(theirs), colours_of(ours))))
    usual = max(np.median(guess.errors), np.median(guess.errors[start:stop]))
    if apart < max(_LEAST_APART, _LEAST_RATIO * usual):
        return None
    return Block(range(start, stop), apart, guess)


def _ridges(ink: Floats) -> Floats:
    """Return terms that live near the greys, each about one tone."""
    along = np.exp(-np.square((ink.mean(axis=1)[:, None] - _GREY_TONES) / _GREY_TONES[0]))
    near = np.exp(-np.square(off_grey(ink)[:, None] / _GREY_REACHES))
    return np.reshape(_DIFFERENCE * along[:, :, None] * near[:, None], (len(ink), -1))


def _likeliest(sketch: Sketch, terms: Floats, roots: Floats) -> tuple[list[int], float]:
    """Return the ends of the block whose own trends explain most of the misfit, and its share."""
    count = len(roots)
    weights, whitening = sketch.posterior(sketch.guess(roots).errors < _STRAY_ERROR)
    whitened, weighted = sketch.features @ whitening, terms * weights[:, None]
    misfit = roots - whitened @ (whitened.T @ (weights[:, None] * roots))

    def best_between(edges: Indices) -> tuple[Indices, float]:
        first, last = np.triu_indices(len(edges), 1)
        sizes = edges[last] - edges[first]
        fits = (sizes >= FEWEST_IN_A_BLOCK) & (sizes <= count - FEWEST_IN_A_BLOCK)
        first, last = first[fits], last[fits]

        def summed(values: Floats) -> Floats:
            parts = zip(np.split(weighted, edges), np.split(values, edges), strict=True)
            running = np.cumsum([left.T @ right for left, right in parts], axis=0)
            return np.asarray(running[last] - running[first])

        pull, shared = summed(misfit), summed(whitened)
        precision = summed(terms) - shared @ shared.transpose(0, 2, 1) + np.eye(terms.shape[1])
        gains = (pull * np.linalg.solve(precision, pull)).sum(axis=(1, 2))
        return edges[[first[gains.argmax()], last[gains.argmax()]]], float(gains.max())

    step = -(-count // _BINS)
    ends, gain = best_between(np.append(np.arange(0, count, step), count))
    while step > 1:
        step = -(-step // 4)
        ends, gain = best_between(
            np.unique(np.add.outer(ends, step * np.arange(-4, 5)).clip(0, count))
        )
    return ends.tolist(), gain / max(float(weights @ (roots * misfit).sum(axis=1)), 1e-9)
