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


@dataclass(frozen=True, slots=True, eq=False)
class InkSamples:
    """One ink on one sheet, as Lab."""

    tints: Floats  # the copies of its repeatability patch, from the top of the sheet down
    solids: Floats  # none, if they are on another sheet
    last: Floats | None  # alone in the nozzle pattern; None, if the sheet is measured by hand


def faults_among(
    telltales: Sequence[MeasuredPatch], paper: Floats, names: Sequence[str], nozzles: NozzleFindings
) -> Iterator[PrintFault]:
    """Yield the faults of printing that a sheet's telltale patches and nozzle pattern show.

    `telltales` are its repeatability patches and solids, and `paper` is a spectrum.
    """
    nm, inks = telltales[0].readings[0].wavelengths_nm, {}
    for head, name in enumerate(names):
        own = [each for each in telltales if each.patch.device[head]]
        tints, solids = (
            np.reshape([each.lab for each in own if each.patch.role is role], (-1, 3))
            for role in (Role.REPEAT, Role.FIT)
        )
        if len(tints):
            alone = nozzles.alone.get(head)
            inks[name] = InkSamples(
                tints, solids, None if alone is None else spectra_to_lab(alone, nm)
            )
    return print_faults(spectra_to_lab(paper, nm), names, inks, nozzles.clogs)


def print_faults(
    paper_lab: Floats,
    heads: Sequence[str],
    inks: Mapping[str, InkSamples],
    clogs: Iterable[Sequence[int]],
) -> Iterator[PrintFault]:
    """Yield a fault for each ink that has run out, has a dead nozzle or is misnamed.

    Each of `clogs` lists the heads that one lack of ink may be due to.
    """
    colours, titles = {}, {name: f"{name} (head {head})" for head, name in enumerate(heads, 1)}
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
            suspects = tuple(heads[head] for head in clog)
            yield PrintFault(
                CLOGGED_NOZZLE,
                f"The ink {' or '.join(titles[name] for name in suspects)} has a dead nozzle, or "
                "several: it is lacking in part of the nozzle pattern. Clean the head. If the "
                "printer's own nozzle check then shows no gap and this comes again, raise "
                "`nozzles` under [checks].",
                suspects,
            )
    if misnamed := dict(_misnamed(paper_lab, colours)):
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
    if samples.last is not None and delta_e(samples.last, paper_lab) < thresholds.FAINTEST_INK_DE:
        return True
    return bool(
        tints.min()
        < max(thresholds.FAINTEST_INK_DE, thresholds.LEAST_TINT_SHARE * np.median(tints))
    )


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
        return bool(np.hypot(a, b) < thresholds.MOST_BLACK_CHROMA)
    first, last = _HUES_DEGREES[name]
    in_range = (np.degrees(np.arctan2(b, a)) - first) % 360 <= last - first
    return bool(in_range and np.hypot(a, b) > thresholds.LEAST_HUE_CHROMA)
