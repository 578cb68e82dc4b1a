"""Telling a misread from a misprint, by reading a patch at three spots."""

from collections.abc import Collection, Iterable

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.run.fitting.screening import READINGS_OF_A_SUSPECT
from devicelab.run.measuring.laid_sheet import LaidSheet
from devicelab.run.measuring.patch_reading import PatchReader
from devicelab.run.printing.sheets import title_of
from targets.layout import Cell


def put_to_the_vote(reader: PatchReader, names: Collection[str]) -> list[str]:
    """Read these patches again. Returns those of which a reading was outvoted."""
    laid = reader.laid
    reader.read_until(
        dict.fromkeys(names, READINGS_OF_A_SUSPECT), "Measuring doubtful patches again"
    )
    tolerance = laid.tolerance()
    if misread := [name for name in names if _reject_misread(laid, name, tolerance)]:
        laid.work.warn(
            "misread",
            f"On {title_of(laid.sheet)}, one reading was outvoted by the others for these "
            f"patches: {', '.join(misread)}.",
        )
    return misread


def beside(laid: LaidSheet, names: Iterable[str]) -> list[str]:
    """The patches to the left and right: an eye that slips a row does so for several."""
    cells = [Cell(x + step, y) for x, y in map(laid.cells.__getitem__, names) for step in (-1, 1)]
    return [laid.sheet.patches[cell].name for cell in cells if cell in laid.sheet.patches]


def at_odds(laid: LaidSheet, names: Iterable[str]) -> list[str]:
    """The patches whose readings differ by far more than is usual, worst first."""
    spreads = {
        name: float(_distances(laid, name).max())
        for name in names
        if len(laid.readings_of(name)) > 1
    }
    limit = 2 * laid.tolerance()
    return sorted((name for name in spreads if spreads[name] > limit), key=lambda n: -spreads[n])


def _reject_misread(laid: LaidSheet, name: str, tolerance: float) -> bool:
    """Reject one reading if it is far further from the others than they are from each other.

    Across a smudge the colour changes steadily instead, and all its readings stand.
    """
    readings = laid.readings_of(name)
    if len(readings) < READINGS_OF_A_SUSPECT:
        return False
    distances = _distances(laid, name)
    odd = int(distances.sum(axis=1).argmax())
    among_others = np.delete(np.delete(distances, odd, axis=0), odd, axis=1).max()
    if np.delete(distances[odd], odd).min() <= max(tolerance, 3 * among_others):
        return False
    laid.reject(readings[odd], "the patch's other readings outvote it")
    return True


def _distances(laid: LaidSheet, name: str) -> Floats:
    labs = np.array([reading.lab for reading in laid.readings_of(name)])
    return delta_e(labs[:, None], labs)
