"""Whether a sheet was printed by a healthy printer, before an hour is spent on measuring it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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
    last: Floats | None  # alone in the nozzle pattern; None, if the sheet is measured by hand


def print_faults(
    paper_lab: Floats,
    heads: Sequence[str],
    inks: Mapping[str, InkSamples],
    clogs: Iterable[Sequence[int]],
) -> Iterator[PrintFault]:
    """Each of `clogs` is the heads that one lack of ink may be due to."""
    colours, titles = {}, {name: f"{name} (head {head})" for head, name in enumerate(heads, 1)}
    for name, samples in inks.items():
        if _runs_out(paper_lab, samples):
            yield PrintFault(
                "ink-runs-out",
                f"The ink {titles[name]} is missing from part or all of the sheet. Refill it and "
                "clean the head.",
                (name,),
            )
            continue
        colours[name] = [np.median(samples.tints, axis=0), *samples.solids]
    if len(colours) == len(inks):  # an ink that fades away makes the cells differ too
        for clog in clogs:
            suspects = tuple(heads[head] for head in clog)
            yield PrintFault(
                "clogged-nozzle",
                f"The ink {' or '.join(titles[name] for name in suspects)} has a dead nozzle, or "
                "several: it is lacking in part of the nozzle pattern. Clean the head. If the "
                "printer's own nozzle check then shows no gap and this comes again, raise "
                "`nozzles` under [checks].",
                suspects,
            )
    if misnamed := dict(_misnamed(paper_lab, colours)):
        yield PrintFault(
            "swapped-inks",
            f"{'; '.join(misnamed.values())}. Make `inks` in the rig file say what is in each "
            "head.",
            tuple(misnamed),
        )


def _runs_out(paper_lab: Floats, samples: InkSamples) -> bool:
    """The nozzle cells are printed last, so they show an ink that failed after its last tint."""
    tints = delta_e(samples.tints, paper_lab)
    if samples.last is not None and delta_e(samples.last, paper_lab) < _FAINTEST_INK:
        return True
    return bool(tints.min() < max(_FAINTEST_INK, _LEAST_SHARE_OF_THE_OTHERS * np.median(tints)))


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
