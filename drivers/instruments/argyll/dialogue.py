"""What chartread and spotread print, as values. No prompt ends in a newline."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from drivers.instruments.abilities import Spectrum
from drivers.instruments.errors import Misread


class Asks(Enum):
    TO_READ = auto()
    TO_CALIBRATE = auto()
    TO_TRY_AGAIN = auto()


@dataclass(frozen=True, slots=True)
class Prompt:
    asks: Asks
    text: str  # all that was printed since the last prompt

    @property
    def has_read_a_strip(self) -> bool:
        return "Strip read OK" in self.text

    @property
    def has_calibrated(self) -> bool:
        return "Calibration complete" in self.text

    @property
    def has_lost_the_line(self) -> bool:
        return bool(re.search(r"(?i)communications? (problem|fail)", self.text))

    @property
    def trouble(self) -> str | None:
        """Return why a reading or a calibration failed, in ArgyllCMS's words."""
        found = re.search(
            r"(?:read|Calibration) failed (?:due (?:to )?|with )(.+(\n\(.+)?)", self.text
        )
        return " ".join(found[1].split()).rstrip(".") if found else None

    @property
    def instruction(self) -> str:
        """Return how the instrument must be set up to calibrate, in ArgyllCMS's words."""
        before = re.split(r"(?i),?\s*(?:and then )?hit any key", self.text)[0]
        found = re.search(r"(?ms)^(?:Place|Set|Click|Do a|Change) .*", before)
        return " ".join((found[0] if found else "Put it on its white tile").split()) + "."


_ENDINGS = (
    (Asks.TO_READ, r"(?:key to start:|to start reading,|to take a reading: ?)"),
    (Asks.TO_CALIBRATE, r"Q to abort(?:, or S to skip)?: ?"),
    (Asks.TO_TRY_AGAIN, r"key to retry: ?"),
)


def split_prompt(printed: str) -> tuple[Prompt | None, str]:
    """Return the first whole prompt (None if it is still arriving) and the text left."""
    found = [(at.end(), asks) for asks, text in _ENDINGS if (at := re.search(text, printed))]
    if not found:
        return None, printed
    end, asks = min(found, key=lambda each: each[0])
    return Prompt(asks, printed[:end]), printed[end:]


def stated(label: str, printed: str) -> str | None:
    """Return what stands after a label, such as "Serial Number", in a program's greeting."""
    found = re.search(rf"(?mi)^{re.escape(label)}\s*:[ \t]*(\S.*?)\s*$", printed)
    return found[1] if found else None


def other_instrument(printed: str) -> str | None:
    found = re.search(r"chart is for .*, using instrument (.+)", printed)
    return found[1].strip() if found else None


def ports_in(usage: str) -> dict[int, str]:
    """Return the ports that a usage text lists, by the number that selects each."""
    return {int(number): name for number, name in re.findall(r"(?m)^ +(\d{1,3}) = '(.*)'", usage)}


def last_words(printed: str) -> str:
    lines = [line.strip() for line in printed.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"(?i)error|failed|no instrument", line)]
    return "".join(filter(str.isprintable, (errors or lines or ["nothing"])[-1]))[:200]


def spot_spectrum(printed: str) -> Spectrum | None:
    """Return the spectrum that spotread has printed, if any."""
    found = re.search(r"Spectrum from (\S+) to (\S+) nm in (\S+) steps\n(.*)\n", printed)
    return spectrum_of(found[1], found[2], found[3], found[4].split(",")) if found else None


def spectrum_of(first_nm: str, last_nm: str, bands: str, percents: list[str]) -> Spectrum:
    try:
        first, last, count = float(first_nm), float(last_nm), int(bands)
        values = tuple(float(each) / 100 for each in percents)
    except ValueError as error:
        raise Misread(f"ArgyllCMS gave a spectrum that is not one ({error}).") from error
    if not (
        1 < count == len(values) and 0 < first < last < 2000 and all(-1 < v < 9 for v in values)
    ):
        raise Misread("ArgyllCMS gave a spectrum that is cut short or out of range.")
    step = (last - first) / (count - 1)
    return Spectrum(tuple(first + band * step for band in range(count)), values)
