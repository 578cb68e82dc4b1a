"""Whether a sheet was printed by a healthy printer, before an hour is spent on measuring it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e

_FAINTEST_INK = 3.0  # CIEDE2000 from paper
_LEAST_SHARE_OF_THE_OTHERS = 0.5
_MOST_BLACK_CHROMA = 12.0
# Hue angles that any ink of the name has, as a solid or a tint.
_HUES_DEGREES = {
    "R": (5, 55),
    "O": (35, 80),
    "Y": (78, 115),
    "G": (125, 195),
    "C": (195, 270),
    "LC": (190, 270),
    "B": (245, 310),
    "V": (285, 335),
    "M": (315, 385),
    "LM": (310, 385),
}


@dataclass(frozen=True, slots=True)
class PrintFault:
    kind: str
    text: str
    inks: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class InkSamples:
    """One ink on one sheet, as Lab."""

    tints: Floats  # the copies of its repeatability patch, from the top of the sheet down
    solids: Floats  # none, if they are on another sheet
    nozzle_cells: Floats  # none, if the sheet is measured by hand


def print_faults(
    paper_lab: Floats, inks: Mapping[str, InkSamples], nozzle_limit: float
) -> Iterator[PrintFault]:
    colours = {}
    for head, (name, samples) in enumerate(inks.items(), 1):
        title = f"{name} (head {head})"
        if _runs_out(paper_lab, samples):
            yield PrintFault(
                "ink-runs-out",
                f"The ink {title} is missing from part or all of the sheet. Refill it and clean "
                "the head.",
                (name,),
            )
            continue
        cells = _clean_cells(paper_lab, samples.nozzle_cells)
        if len(cells) and (spread := delta_e(cells[:, None], cells).max()) > nozzle_limit:
            yield PrintFault(
                "clogged-nozzle",
                f"The nozzles of {title} print unevenly: their cells differ by {spread:.1f}, and "
                f"the limit is {nozzle_limit:g}. Clean the head.",
                (name,),
            )
        colours[name] = [np.median(samples.tints, axis=0), *samples.solids]
    if misnamed := dict(_misnamed(paper_lab, colours)):
        yield PrintFault(
            "swapped-inks",
            f"{'; '.join(misnamed.values())}. Make `inks` in the rig file say what is in each "
            "head.",
            tuple(misnamed),
        )


def _runs_out(paper_lab: Floats, samples: InkSamples) -> bool:
    """The nozzle cells are printed last, so they show an ink that failed after its last tint."""
    tints, cells = delta_e(samples.tints, paper_lab), delta_e(samples.nozzle_cells, paper_lab)
    if len(cells) and cells.max() < max(_FAINTEST_INK, 0.25 * np.median(tints)):
        return True
    return bool(tints.min() < max(_FAINTEST_INK, _LEAST_SHARE_OF_THE_OTHERS * np.median(tints)))


def _clean_cells(paper_lab: Floats, cells: Floats) -> Floats:
    """Less ink moves a cell toward the paper's colour. One that darkens another way is dirty."""
    if not len(cells):
        return cells
    usual = np.median(cells, axis=0)
    toward_paper = (paper_lab - usual) / np.linalg.norm(paper_lab - usual)
    along = (cells - usual) @ toward_paper
    across = np.linalg.norm(cells - usual - along[:, None] * toward_paper, axis=1)
    return np.asarray(cells[(cells[:, 0] >= usual[0]) | (across <= np.abs(along))])


def _misnamed(paper_lab: Floats, colours: Mapping[str, list[Floats]]) -> Iterator[tuple[str, str]]:
    for name, labs in colours.items():
        known = name == "K" or name in _HUES_DEGREES
        # A smudge can spoil one sample, but not all.
        if known and not any(_looks_like(name, lab, paper_lab) for lab in labs):
            likely = [n for n in ("K", *_HUES_DEGREES) if _looks_like(n, labs[-1], paper_lab)]
            yield name, f"The ink named {name} looks like {likely[0] if likely else 'another'}"
    for light, dark in (("LC", "C"), ("LM", "M")):
        if {light, dark} <= colours.keys() and colours[light][0][0] < colours[dark][0][0]:
            yield light, f"The ink named {light} is darker than {dark}"


def _looks_like(name: str, lab: Floats, paper_lab: Floats) -> bool:
    # The paper's own tint shows through in step with the lightness.
    a, b = lab[1:] - paper_lab[1:] * lab[0] / paper_lab[0]
    if name == "K":
        return bool(np.hypot(a, b) < _MOST_BLACK_CHROMA)
    first, last = _HUES_DEGREES[name]
    in_range = (np.degrees(np.arctan2(b, a)) - first) % 360 <= last - first
    return bool(in_range and np.hypot(a, b) > _FAINTEST_INK * 2)
