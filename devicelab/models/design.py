"""Choosing the patches that cut a model's error most: the greedy search for least variance.

The variance of a Gaussian process depends on where the patches are and not on what they read, so
all of them can be chosen before any is printed.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, solve_triangular

from devicelab.core.arrays import Floats
from devicelab.models.coverage import curves_from_slopes
from devicelab.models.gaussian_process import CalibratedProcess
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.model import Model
from devicelab.models.settings import Hyperparameters

_JUDGES = 1000  # candidates that stand for all, in the error to be cut
_SHORTLIST = 600
_BATCH_SHARE = 0.15  # of the patches so far; after so many more, all candidates are rated anew
_LEAST_BATCH = 10

# A printer that is not yet known: some dot gain, and errors alike in light and dark patches.
_USUAL_LOG_SLOPE = 0.5
_USUAL_LOCAL = 0.05
_USUAL_SHARPNESS = 3.0
_USUAL_DIMMING = 0.25
_USUAL_NOISE = 2e-5


def choose_patches(
    candidates: Floats,
    count: int,
    taken: Floats,
    model: Model | None = None,
    *,
    judges: Floats | None = None,
    odds: Floats | None = None,
) -> list[int]:
    """Return the rows of `candidates` to print beside the patches `taken`, best first.

    All are ink amounts. The error to cut is the mean over `judges`, which should be spread as the
    colours that matter are; by default they are the candidates. `odds` is each candidate's chance
    of giving a usable reading. A default model lends what it has learnt about the printer; its own
    patches count only if they are among `taken`.
    """
    count = min(count, len(candidates))
    if count <= 0:
        return []
    if judges is None:
        judges = candidates[np.random.RandomState(0).permutation(len(candidates))[:_JUDGES]]
    kernel, noise = _prior(candidates.shape[1], model)
    odds = np.ones(len(candidates)) if odds is None else odds
    search = _Search(
        kernel.place(np.vstack([candidates, taken])),
        kernel.place(judges),
        np.append(odds, np.zeros(len(taken))),
        noise,
        len(taken) + count,
    )
    search.add(len(candidates) + np.arange(len(taken)))
    chosen: list[int] = []
    while len(chosen) < count:
        size = max(int(_BATCH_SHARE * (len(taken) + len(chosen))), _LEAST_BATCH)
        batch = search.best(min(size, count - len(chosen)))
        search.add(batch)
        chosen += batch.tolist()
    return chosen


def unexplained(taken: Floats, judges: Floats) -> Floats:
    """Return the deviation that these patches leave at each judge, on a usual printer."""
    kernel, noise = _prior(taken.shape[1], None)
    known, asked = kernel.place(taken), kernel.place(judges)
    factor = np.linalg.cholesky(known.covariance(known) + noise * np.eye(len(taken)))
    explained = solve_triangular(factor, known.covariance(asked), lower=True)
    return np.asarray(np.sqrt(np.maximum(asked.variance() - (explained**2).sum(axis=0), 0)))


def _prior(inks: int, model: Model | None) -> tuple[Kernel, float]:
    if model is not None and isinstance(model.predictor, CalibratedProcess):
        learnt = model.predictor.uncertainty
        return learnt.kernel, float(learnt.noise)
    usual = Hyperparameters.usual(inks).kernel
    slopes = np.linspace(_USUAL_LOG_SLOPE, -_USUAL_LOG_SLOPE, usual.curves.shape[1] - 1)
    curves = curves_from_slopes(np.tile(slopes, (inks, 1)))
    kernel = replace(
        usual,
        curves=curves,
        spacing=curves,
        local=np.array(_USUAL_LOCAL),
        sharpness=np.full(inks, _USUAL_SHARPNESS),
        dimming=np.full(inks, _USUAL_DIMMING),
    )
    return kernel, _USUAL_NOISE


class _Search:
    """What is still unknown about the candidates and the judges, given the patches added so far."""

    def __init__(
        self, candidates: Placed, judges: Placed, odds: Floats, noise: float, most_patches: int
    ) -> None:
        self._candidates, self._odds, self._noise = candidates, odds, noise
        self._free = np.ones(len(candidates), dtype=np.bool_)
        self._variance, self._judges_variance = candidates.variance(), judges.variance()
        self._with_judges = candidates.covariance(judges)
        self._explained = np.empty((most_patches, len(candidates)))  # a row for each patch added
        self._added = 0

    def add(self, rows: NDArray[np.intp]) -> None:
        """Take the candidates in `rows` as measured."""
        if not len(rows):
            return
        self._free[rows] = False
        before = self._explained[: self._added]
        left = self._candidates[rows].covariance(self._candidates) - before[:, rows].T @ before
        factor = np.linalg.cholesky(left[:, rows] + self._noise * np.eye(len(rows)))
        whitening = np.linalg.inv(factor)
        news, for_judges = whitening @ left, whitening @ self._with_judges[rows]
        self._explained[self._added : self._added + len(rows)] = news
        self._added += len(rows)
        self._variance -= np.einsum("pc,pc->c", news, news)
        self._judges_variance -= np.einsum("pj,pj->j", for_judges, for_judges)
        self._with_judges = blas.dgemm(  # subtracts in place
            -1.0, for_judges.T, news.T, 1.0, self._with_judges.T, False, True, True
        ).T

    def best(self, count: int) -> NDArray[np.intp]:
        """Return the next patches from a shortlist, each chosen in view of those before it."""
        # The mean error is that of the deviations, whose slope by the variance this is.
        say = (np.maximum(self._judges_variance, 0) + self._noise) ** -0.25
        cut = np.concatenate([part**2 @ say**2 for part in _strips(self._with_judges)])
        worth = np.where(self._free, self._odds * cut / (self._variance + self._noise), -1)
        size = min(max(_SHORTLIST, 4 * count), self._free.sum())
        rows = np.argsort(-worth, kind="stable")[:size]
        explained, listed = self._explained[: self._added, rows], self._candidates[rows]
        among = listed.covariance(listed) - explained.T @ explained
        with_judges = self._with_judges[rows] * say
        return rows[_greedy(among, with_judges, self._odds[rows], self._noise, count)]


def _strips(table: Floats) -> list[Floats]:
    """Split the table into strips small enough for the processor's cache."""
    return np.array_split(table, len(table) // 50 + 1)


def _greedy(
    among: Floats, with_judges: Floats, odds: Floats, noise: float, count: int
) -> list[int]:
    """Choose, in turn, the row whose reading takes most from the summed variance of the judges."""
    overlap = with_judges @ with_judges.T
    variance, cut = np.diag(among) + noise, np.diag(overlap).copy()
    news, echoes = np.zeros((2, count, len(among)))  # they update `among` and `overlap`
    chosen: list[int] = []
    for step in range(count):
        worth = cut / variance
        expected = odds * worth
        expected[chosen] = -np.inf
        chosen.append(row := int(expected.argmax()))
        deviation = np.sqrt(variance[row])
        shared = overlap[row] - news[:step, row] @ echoes[:step] - echoes[:step, row] @ news[:step]
        news[step] = (among[row] - news[:step, row] @ news[:step]) / deviation
        echoes[step] = shared / deviation - news[step] * worth[row] / 2
        variance = np.maximum(variance - news[step] ** 2, noise)
        cut -= 2 * news[step] * echoes[step]
    return chosen
