"""Telling dead nozzles from the mottle of paper and ink, among cells that should look alike.

Mottle lightens all wavelengths, or thins all inks. A dead nozzle takes one ink from one cell. So
the cells' differences are matched against each ink's spectrum, by least squares that are weighted
with the covariance of mottle. An ink is clogged if that parts the cells into paler and darker ones.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from targets.nozzles import Bank, Point

# Standard deviations between healthy cells.
_PAPER_MOTTLE = 0.005  # of the light, at all wavelengths; more where the cells show more
_INK_MOTTLE = 0.008  # of all ink
_NOZZLE_SCATTER = 0.08  # of one nozzle's ink, for each ink apart
_BAND_NOISE = 0.002  # of the light

_AROUND_MM = ((0.9, 0.9), (0.9, -0.9), (-0.9, -0.9), (-0.9, 0.9))
_DARKEST = 1e-3


@dataclass(frozen=True, slots=True, eq=False)
class NozzleFindings:
    alone: dict[int, Floats]  # a spectrum of each head's ink
    clogs: list[tuple[int, ...]]  # a head; or several, if their inks are too alike to tell


def inspect_nozzles(
    banks: Sequence[Bank], look: Callable[[Point], Floats], paper: Floats, leniency: float
) -> NozzleFindings:
    """Read the nozzle pattern, and return the clogged heads and a spectrum of each ink.

    `look` gives the spectrum at a place on the sheet. `leniency` multiplies the limits.
    """

    def absorbance(spectra: Floats) -> Floats:
        return np.asarray(np.log(paper.clip(_DARKEST) / spectra.clip(_DARKEST)))

    def read(spots_mm: Sequence[Point], *offsets_mm: Point) -> Floats:
        looks = [[look((x + dx, y + dy)) for dx, dy in offsets_mm] for x, y in spots_mm]
        return np.asarray(np.mean(looks, axis=1))

    found = NozzleFindings({}, [])
    firsts = [read(bank.spots_mm, (0, 0)) for bank in banks]
    for bank, cells in zip(banks, firsts, strict=True):
        alone = np.array([*map(look, bank.own_spots_mm)] or [np.median(cells, axis=0)])
        found.alone.update(zip(bank.heads, alone, strict=True))
        nozzles = bank.nozzle_share * absorbance(alone)
        mottle = _paper_mottle([absorbance(each) for each in firsts])
        if any(_lacking(absorbance(cells), nozzles, mottle, thresholds.SUSPICION_SHARE * leniency)):
            wider = absorbance(read(bank.spots_mm, *_AROUND_MM))  # which evens the mottle out
            lacking = dict.fromkeys(_lacking(wider, nozzles, mottle, leniency))
            found.clogs.extend(tuple(bank.heads[ink] for ink in inks) for inks in lacking)
    return found


def _paper_mottle(banks: Sequence[Floats]) -> float:
    """Estimate the paper's mottle, which shows in the band where a bank's inks absorb least."""
    clearest = [cells[:, cells.mean(axis=0).argmin()] for cells in banks]
    departures = np.concatenate([np.abs(each - np.median(each)) for each in clearest])
    return max(_PAPER_MOTTLE, float(np.median(departures)))


def _lacking(
    cells: Floats, nozzles: Floats, paper_mottle: float, leniency: float
) -> Iterator[tuple[int, ...]]:
    """Yield the inks that some cells lack.

    `nozzles` is the absorbance of one nozzle of each ink.
    """
    usual = np.median(cells, axis=0)
    mottle = np.vstack(
        [np.full_like(usual, paper_mottle), _INK_MOTTLE * usual, _NOZZLE_SCATTER * nozzles]
    )
    weights = np.linalg.inv(mottle.T @ mottle + _BAND_NOISE**2 * np.eye(len(usual)))
    one_nozzle = np.sqrt(((nozzles @ weights) * nozzles).sum(axis=1)).clip(_DARKEST)
    filters = nozzles @ weights / one_nozzle[:, None]  # from absorbance to deviations
    for ink, one in enumerate(one_nozzle):
        ranked = cells[np.argsort(-cells @ filters[ink])]
        steps = -np.diff(ranked @ filters[ink])
        for healthy in range(thresholds.FEWEST_HEALTHY_CELLS, len(cells)):
            loss = np.median(ranked[:healthy], axis=0) - np.median(ranked[healthy:], axis=0)
            matches = filters @ loss
            likely = np.flatnonzero(
                matches**2 > matches.max() ** 2 - thresholds.AS_LIKELY_SQUARED_DEVIATIONS
            )
            if (
                matches.argmax() == ink
                and matches[ink]
                > leniency * max(thresholds.CLOG_DEVIATIONS, thresholds.CLOG_NOZZLES * one)
                and steps[healthy - 1] > leniency * thresholds.CLOG_STEP_NOZZLES * one
                and matches[ink] ** 2 > thresholds.CLOG_EXPLAINED_SHARE * (loss @ weights @ loss)
            ):
                yield tuple(each for each in likely.tolist() if matches[each] > 0)
                break
