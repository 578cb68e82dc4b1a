"""Each ink by itself, as it was measured on one occasion."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.lab.measured import MeasuredPatch

_DARKEST = 1e-3  # noise can take a reading of black below zero


@dataclass(frozen=True, slots=True, eq=False)
class Ramp:
    """A row for each patch of one ink. `paper` is the bare paper of the same sheets."""

    amounts: Floats
    spectra: Floats
    paper: Floats
    step: float = 0.0  # how much more strongly its sheets printed all inks, as a logarithm

    @property
    def absorbances(self) -> Floats:
        """Return the absorbances against the paper, as natural logarithms."""
        return np.asarray(np.log(self.paper / np.maximum(self.spectra, _DARKEST)))


@dataclass(frozen=True, slots=True, eq=False)
class Ramps:
    wavelengths_nm: Floats
    paper: Floats
    by_head: dict[int, Ramp]  # an ink that was never printed alone is missing
    copies: Floats | None = None  # the spectra whose mean is `paper`

    def shared_with(self, other: "Ramps") -> "Ramps":
        """Return these ramps with only the tints that the other has too."""
        by_head = {}
        for head in sorted(self.by_head.keys() & other.by_head.keys()):
            ramp = self.by_head[head]
            rows = np.isclose(ramp.amounts[:, None], other.by_head[head].amounts).any(axis=1)
            if rows.any():
                by_head[head] = replace(
                    ramp, amounts=ramp.amounts[rows], spectra=ramp.spectra[rows]
                )
        return replace(self, by_head=by_head)


def ramps_among(measured: Sequence[MeasuredPatch], space: DeviceSpace) -> Ramps | None:
    """Return each ink's ramp among the patches, or None with no bare paper to compare them with."""
    by_head: dict[int | None, list[tuple[float, Floats]]] = defaultdict(list)
    for each in measured:
        amounts = space.ink_amounts(np.array(each.patch.device))
        heads = np.flatnonzero(amounts).tolist()
        if each.patch.is_plain and not each.patch.window_mm and len(heads) <= 1:
            by_head[heads[0] if heads else None].append((float(amounts.sum()), each.reflectance))
    if None not in by_head:
        return None
    papers = np.array([spectrum for _, spectrum in by_head[None]])
    usual = np.median(papers, axis=0)
    # Against the brightest band, since a paper may reflect next to nothing in the violet.
    clean = (usual - papers).max(axis=1) < thresholds.DIRTY_PAPER_SHARE * usual.max()
    papers = papers[clean] if clean.any() else papers
    paper = papers.mean(axis=0)
    ramps = {
        head: Ramp(np.array([row[0] for row in rows]), np.array([row[1] for row in rows]), paper)
        for head, rows in by_head.items()
        if head is not None
    }
    return Ramps(measured[0].readings[0].wavelengths_nm, paper, dict(sorted(ramps.items())), papers)
