"""Whether a sheet was printed by a healthy printer, before an hour is spent on measuring it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.nozzles import NozzleFindings
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.records import PrintFault, Role

INK_RUNS_OUT, CLOGGED_NOZZLE, SWAPPED_INKS = "ink-runs-out", "clogged-nozzle", "swapped-inks"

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
_GREYS = ("K", "PK", "MK", "LK", "LLK")
_LIGHT_AND_DARK = (
    ("LC", "C"),
    ("LM", "M"),
    ("LLK", "LK"),
    *((light, black) for light in ("LK", "LLK") for black in ("K", "PK", "MK")),
)
_RISING_HUES = (("R", "O"), ("B", "V"))  # their ranges overlap, so only the order tells them apart


@dataclass(frozen=True, slots=True, eq=False)
class InkSamples:
    """One ink on one sheet, as Lab."""

    tints: Floats  # the copies of its repeatability patch, from the top of the sheet down
    solids: Floats  # none, if they are on another sheet
    last: Floats | None  # alone in the nozzle pattern; None, if the sheet is measured by hand
    tint_value: float = 1.0  # the ink value of the tints


def faults_among(
    telltales: Sequence[MeasuredPatch],
    paper: Floats,
    heads: Mapping[str, int],
    nozzles: NozzleFindings,
) -> Iterator[PrintFault]:
    """Yield the faults of printing that a sheet's telltale patches and nozzle pattern show.

    `telltales` are its repeatability patches and solids, and `paper` is a spectrum. `heads` has
    the head of each of the model's inks, in their order.
    """
    nm, inks = telltales[0].readings[0].wavelengths_nm, {}
    for place, name in enumerate(heads):
        own = [each for each in telltales if each.patch.device[place]]
        tints, solids = (
            np.reshape([each.lab for each in own if each.patch.role is role], (-1, 3))
            for role in (Role.REPEAT, Role.FIT)
        )
        if len(tints):
            alone = nozzles.alone.get(place)
            last = None if alone is None else spectra_to_lab(alone, nm)
            value = next(e.patch.device[place] for e in own if e.patch.role is Role.REPEAT)
            inks[name] = InkSamples(tints, solids, last, value)
    return print_faults(spectra_to_lab(paper, nm), heads, inks, nozzles.clogs)


def print_faults(
    paper_lab: Floats,
    heads: Mapping[str, int],
    inks: Mapping[str, InkSamples],
    clogs: Iterable[Sequence[int]],
) -> Iterator[PrintFault]:
    """Yield a fault for each ink that has run out, has a dead nozzle or is misnamed.

    Each of `clogs` lists the inks that one lack of ink may be due to, by their place in `heads`.
    """
    colours, titles = {}, {name: f"{name} (head {head + 1})" for name, head in heads.items()}
    for name, samples in inks.items():
        if _runs_out(paper_lab, samples):
            yield PrintFault(
                INK_RUNS_OUT,
                f"The ink {titles[name]} is missing from part or all of the sheet. Refill it and "
                "clean the head.",
                (name,),
            )
            continue
        colours[name] = [np.median(samples.tints, axis=0), *samples.solids]
    if len(colours) == len(inks):  # an ink that fades away makes the cells differ too
        for clog in clogs:
            suspects = tuple(list(heads)[place] for place in clog)
            yield PrintFault(
                CLOGGED_NOZZLE,
                f"The ink {' or '.join(titles[name] for name in suspects)} has a dead nozzle, or "
                "several: it is lacking in part of the nozzle pattern. Clean the head. If the "
                "printer's own nozzle check then shows no gap and this comes again, raise "
                "`nozzles` under [checks].",
                suspects,
            )
    values = {name: samples.tint_value for name, samples in inks.items()}
    if misnamed := dict(_misnamed(paper_lab, colours, values)):
        yield PrintFault(
            SWAPPED_INKS,
            f"{'; '.join(misnamed.values())}. Make `inks` in the rig file say what is in each "
            "head.",
            tuple(misnamed),
        )


def _runs_out(paper_lab: Floats, samples: InkSamples) -> bool:
    """Return whether the ink is missing from part or all of the sheet.

    The nozzle cells are printed last, so they show an ink that failed after its last tint.
    """
    tints = delta_e(samples.tints, paper_lab)
    faintest = min(thresholds.FAINTEST_INK_DE, thresholds.LEAST_LINES_SHARE * np.median(tints))
    if samples.last is not None and delta_e(samples.last, paper_lab) < faintest:
        return True
    return bool(
        tints.min()
        < max(thresholds.FAINTEST_INK_DE, thresholds.LEAST_TINT_SHARE * np.median(tints))
    )


def _misnamed(
    paper_lab: Floats, colours: Mapping[str, list[Floats]], values: Mapping[str, float]
) -> Iterator[tuple[str, str]]:
    for name, labs in colours.items():
        known = name in _GREYS or name in _HUES_DEGREES
        # A smudge can spoil one sample, but not all.
        if known and not any(_looks_like(name, lab, paper_lab) for lab in labs):
            likely = [n for n in ("K", *_HUES_DEGREES) if _looks_like(n, labs[-1], paper_lab)]
            yield name, f"The ink named {name} looks like {likely[0] if likely else 'another'}"
    for light, dark in _LIGHT_AND_DARK:
        if {light, dark} <= colours.keys():
            depth, dark_depth = (paper_lab[0] - colours[name][0][0] for name in (light, dark))
            # A low limit on the dark ink makes its tint the lighter one, and is no fault.
            if depth > dark_depth * max(values[light] / values[dark], 1):
                yield light, f"The ink named {light} is darker than {dark}"
    for one, other in _RISING_HUES:
        if {one, other} <= colours.keys():
            first, second = (_tint(colours[name][0], paper_lab) for name in (one, other))
            if np.angle(second / first) < 0:
                yield one, f"The inks named {one} and {other} have each other's hues"


def _looks_like(name: str, lab: Floats, paper_lab: Floats) -> bool:
    tint = _tint(lab, paper_lab)
    if name in _GREYS:
        return abs(tint) < thresholds.MOST_BLACK_CHROMA
    first, last = _HUES_DEGREES[name]
    in_range = (np.angle(tint, deg=True) - first) % 360 <= last - first
    return bool(in_range and abs(tint) > thresholds.LEAST_HUE_CHROMA)


def _tint(lab: Floats, paper_lab: Floats) -> complex:
    """Return a* and b* less the paper's own, which show through in step with the lightness."""
    return complex(*(lab[1:] - paper_lab[1:] * lab[0] / paper_lab[0]))
