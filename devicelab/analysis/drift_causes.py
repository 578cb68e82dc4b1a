"""From what has moved to pass or fail, and the likely cause."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from devicelab.analysis import thresholds
from devicelab.analysis.drift import Drift, InkDrift
from devicelab.analysis.print_faults import SWAPPED_INKS
from devicelab.analysis.tolerances import Tolerances
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.records import PrintFault

TOLERANCES = (
    "ink_strength_percent",
    "ink_colour",
    "dot_gain_percent",
    "paper_colour",
    "paper_tint_percent",
)


class Remedy(Enum):
    """What a finding calls for before any rerun, which would adapt the model to the fault."""

    CLEAN_HEAD = auto()
    CHECK_INK_ORDER = auto()
    READ_SHEETS_AGAIN = auto()  # the readings behind the model are the wrong ones


@dataclass(frozen=True, slots=True)
class Finding:
    cause: str  # an ink's name, PAPER or INSTRUMENT
    text: str
    remedy: Remedy | None = None


def findings_of(
    drift: Drift, names: Sequence[str], limits: Tolerances, *, other_instrument: bool = False
) -> list[Finding]:
    """Return the causes of a drift that is past the limits, likeliest first, or none for a pass."""
    paper = _paper_text(drift, limits)
    leeway = (
        max(
            thresholds.OTHER_PAPER_TIMES,
            1 + thresholds.OTHER_PAPER_TIMES_DOT_GAIN * abs(drift.dot_gain),
        )
        if paper
        else 1.0
    )
    excesses = {head: _excess(ink, limits) for head, ink in drift.inks.items()}
    heads = sorted((h for h in excesses if excesses[h] > leeway), key=lambda h: -excesses[h])
    inks = [
        Finding(names[head], _ink_text(names[head], drift.inks[head], limits)) for head in heads
    ]
    if other_instrument and (paper or len(inks) > 1):
        text = "The strip was read by another instrument than the patches behind the model."
        return [Finding(INSTRUMENT, f"{text} Connect that one, or characterize with this one.")]
    strongest = max(abs(100 * ink.strength) for ink in drift.inks.values())
    only_shifted = (
        abs(drift.shift_nm) > thresholds.SHARED_SHIFT_NM and strongest < limits.ink_strength_percent
    )
    if (paper or inks) and only_shifted:
        text = (
            f"The spectra of all inks have moved by {drift.shift_nm:+.1f} nm, so the instrument's "
            "wavelengths are off. Let it warm up; if that does not help, it needs a service."
        )
        return [Finding(INSTRUMENT, text)]
    if not paper:
        return inks
    if abs(100 * drift.dot_gain) > limits.dot_gain_percent:
        return [Finding(PAPER, paper), *inks]
    if drift.followed is None:
        return [Finding(PAPER, f"{paper} Dirt on the white tile would look much the same."), *inks]
    if drift.followed < thresholds.INSTRUMENT_FOLLOWED_SHARE:
        return [Finding(PAPER, paper), *inks]
    text = f"{paper} The darkest tints have moved just as much, which paper cannot do to them."
    if drift.paper_level > 0:  # against a dirty tile, everything reads lighter
        cure = "Clean the instrument's white tile and its aperture."
        return [Finding(INSTRUMENT, f"{text} {cure}"), *inks]
    cure = (
        "All reads darker, so the white tile was dirty when the model's sheets were read. With the "
        "tile clean, read them again; nothing is printed."
    )
    return [Finding(INSTRUMENT, f"{text} {cure}", Remedy.READ_SHEETS_AGAIN), *inks]


def suggests_dirt(drift: Drift, names: Sequence[str], limits: Tolerances) -> bool:
    """Return whether the white tile may be dirty now. A new paper beside it does not hide that."""
    if 100 * (drift.black_tilt or 0) > thresholds.BLACK_TILT_TIMES_TINT * limits.paper_tint_percent:
        return True
    causes = [finding.cause for finding in findings_of(drift, names, limits)]
    return INSTRUMENT in causes and drift.paper_level > 0


def with_print_faults(
    moved: Sequence[Finding], faults: Sequence[PrintFault], compared: Collection[str]
) -> list[Finding]:
    """Merge the faults that the sheet's inspection recorded with the findings of its drift.

    `compared` names the inks that the drift covers.
    """
    found = [Finding(ink, each.text, _remedy(each)) for each in faults for ink in each.inks]
    if any(finding.remedy for finding in found):  # the strip then shows little more
        return found
    # An ink that the model already knows under its odd name is no drift.
    steady = set(compared) - {finding.cause for finding in moved}
    misnamed = {finding.cause: finding for finding in found if finding.cause not in steady}
    return [*misnamed.values(), *(finding for finding in moved if finding.cause not in misnamed)]


def _remedy(fault: PrintFault) -> Remedy | None:
    if fault.kind != SWAPPED_INKS:
        return Remedy.CLEAN_HEAD
    return Remedy.CHECK_INK_ORDER if len(fault.inks) > 1 else None  # one odd ink is a new colour


def _excess(ink: InkDrift, limits: Tolerances) -> float:
    return max(
        abs(100 * ink.strength) / limits.ink_strength_percent,
        ink.colour / limits.ink_colour,
        ink.solid / (thresholds.SOLID_TIMES_COLOUR * limits.ink_colour),
    )


def _ink_text(name: str, ink: InkDrift, limits: Tolerances) -> str:
    moves, percent = [], abs(100 * ink.strength)
    if limits.ink_colour * 10 < ink.colour:
        return f"The ink {name} is another colour: its tints have moved by {ink.colour:.0f}."
    if percent > limits.ink_strength_percent:
        way = "stronger" if ink.strength > 0 else "weaker"
        moves.append(f"is {percent:.0f} % {way} (limit {limits.ink_strength_percent:g} %)")
    if ink.colour > limits.ink_colour:
        moves.append(f"has moved in colour by {ink.colour:.2f} (limit {limits.ink_colour:g})")
    if not moves:
        limit = thresholds.SOLID_TIMES_COLOUR * limits.ink_colour
        moves.append(f"prints a solid that has moved by {ink.solid:.2f} (limit {limit:g})")
    return f"The ink {name} {' and '.join(moves)}."


def _paper_text(drift: Drift, limits: Tolerances) -> str:
    texts, tint, gain = [], 100 * drift.paper_tint, 100 * drift.dot_gain
    if drift.paper_colour > limits.paper_colour:
        texts.append(
            f"Bare paper has moved by {drift.paper_colour:.2f} (limit {limits.paper_colour:g})."
        )
    elif tint > limits.paper_tint_percent:
        texts.append(
            f"The tint of bare paper has moved by {tint:.1f} % "
            f"(limit {limits.paper_tint_percent:g} %)."
        )
    if abs(gain) > limits.dot_gain_percent:
        texts.append(
            f"The dots of all inks spread {'more' if gain > 0 else 'less'}, by {abs(gain):.1f} % "
            f"(limit {limits.dot_gain_percent:g} %)."
        )
    return " ".join(texts)
