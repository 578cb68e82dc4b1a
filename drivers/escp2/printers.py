"""Printers, each described by a TOML file. Lengths are in dots."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from drivers.errors import DeviceError
from drivers.escp2.description import DESCRIPTION_VERSION, Section, read_description
from drivers.escp2.errors import JobError
from drivers.escp2.pages import DPI, PAGES, Page

__all__ = ["DPI", "HEADS", "PAGES", "DotMode", "Page", "Printer", "printer_named", "printer_names"]

HEADS = ("K", "C", "M", "Y", "LC", "LM")
USUAL_PRINTER = "photo-1200"
BOTTOM_SLACK_ROWS = 10  # between the last printable row and the line that ejects the sheet

_DESCRIPTIONS = Path(__file__).with_name("descriptions")
_LARGEST_PAGE = Page(44 * DPI, 44 * DPI)
_FIRST_TWO_BIT_CODE = 0x10
_SIZE_FIELD = "{size}"


@dataclass(frozen=True, slots=True)
class DotMode:
    code: int  # the argument of ESC ( e
    volumes: tuple[float, float, float]  # of dot codes 1, 2 and 3; the large dot is 1

    @property
    def bits(self) -> int:
        return 2 if self.code >= _FIRST_TWO_BIT_CODE else 1


@dataclass(frozen=True, slots=True)
class InkAmounts:
    """What a kind of paper usually takes from a printer, in large dots a position."""

    solid: float  # of one ink
    total: float  # of all inks together

    def total_at(self, full_scale: float) -> float:
        """The total as a sum of ink values."""
        return min(round(self.total / full_scale, 2), float(len(HEADS)))


# Of every printer and paper, where a description, a rig file or a run is too old to state any.
UNSTATED_AMOUNTS = InkAmounts(solid=0.5, total=1.25)


@dataclass(frozen=True, slots=True)
class RemoteCommand:
    letters: bytes
    arguments: bytes
    takes_size: bool = False  # the page's size code follows the arguments


@dataclass(frozen=True, slots=True)
class PaperKind:
    name: str
    commands: tuple[RemoteCommand, ...]
    method: int | None  # the argument of ESC ( m
    amounts: InkAmounts


@dataclass(frozen=True, slots=True)
class JobSetup:
    """The parts of a job's header and trailer that differ between printers."""

    unit_base: int
    states_colour: bool
    bidirectional: bool  # unless the caller chooses
    slow_carriage: bool
    long_margins: bool
    extra_length_rows: int
    overrun_rows: int
    opening: tuple[RemoteCommand, ...]
    paper_kinds: tuple[PaperKind, ...]
    closing: tuple[RemoteCommand, ...]


@dataclass(frozen=True, slots=True)
class Printer:
    name: str
    source: str = field(compare=False)  # what `printer_named` finds it by, from any folder
    title: str
    usb_models: tuple[str, ...]
    packet_mode: bool  # it has IEEE 1284.4, which a job must first leave
    printer_weaves: bool  # then the host sees one nozzle, and sends row after row
    nozzles: int  # for each ink
    pitch: int  # rows between nozzles
    passes: int  # horizontal passes a row, and so the dots between two drops of one pass
    head_offsets: tuple[int, ...]  # rows that each of HEADS lands above where it is sent
    dot_mode: DotMode  # the one that jobs are written in
    experimental_dot_mode: DotMode | None
    smallest_page: Page
    largest_page: Page
    left_margin_dots: int
    right_margin_dots: int
    top_margin_dots: int
    bottom_margin_dots: int
    setup: JobSetup

    @property
    def dot_volumes(self) -> tuple[float, float, float]:
        """Of codes 1, 2 and 3. A one-bit mode prints all three as its one dot."""
        return self.dot_mode.volumes

    @property
    def paper_kinds(self) -> tuple[str, ...]:
        return tuple(kind.name for kind in self.setup.paper_kinds)

    def paper_kind(self, name: str) -> PaperKind:
        for kind in self.setup.paper_kinds:
            if kind.name == name:
                return kind
        raise JobError(
            f"The {self.title} has no paper kind {name!r}. "
            f"Choose from: {', '.join(self.paper_kinds)}."
        )

    def with_variable_dots(self) -> "Printer":
        """This printer with three dot sizes, which may be its experimental mode."""
        if self.dot_mode.bits == 2:
            return self
        if self.experimental_dot_mode is None:
            raise DeviceError(f"The {self.title} has one dot size. Print without variable dots.")
        return replace(self, dot_mode=self.experimental_dot_mode)

    def takes(self, page: Page) -> bool:
        least, most = self.smallest_page, self.largest_page
        return (
            least.width_dots <= page.width_dots <= most.width_dots
            and least.length_dots <= page.length_dots <= most.length_dots
        )

    def page_limits(self) -> str:
        """The paper sizes that it takes, in words for a message."""
        return f"the {self.title} takes paper from {self.smallest_page} to {self.largest_page}"

    def printable_columns(self, page: Page) -> int:
        return page.width_dots - self.left_margin_dots - self.right_margin_dots

    def printable_rows(self, page: Page) -> range:
        """Counted from the paper's top edge."""
        return range(self.top_margin_dots, page.length_dots - self.bottom_margin_dots)


def printer_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _DESCRIPTIONS.glob("*.toml")))


def printer_named(name: str) -> Printer:
    """A printer that comes with devicelab, or the one described by the .toml file `name`."""
    if name.lower().endswith(".toml"):
        return load_printer(Path(name).expanduser())
    return _built_in(name.strip().lower())


@cache
def _built_in(name: str) -> Printer:
    if name not in printer_names():
        raise DeviceError(
            f"Unknown printer {name!r}. Choose from: {', '.join(printer_names())}; "
            "or give the path of a .toml description."
        )
    return load_printer(_DESCRIPTIONS / f"{name}.toml")


def load_printer(path: Path) -> Printer:
    root = read_description(path)
    head, paper = root.section("head"), root.section("paper")
    printer_weaves = head.choice("weave", "host", "printer") == "printer"
    nozzles = 1 if printer_weaves else head.integer("nozzles", 1, 1024)
    states_amounts = root.integer("version", 1, DESCRIPTION_VERSION) > 1
    smallest = Page(*paper.integers("smallest", 2, DPI, _LARGEST_PAGE.width_dots))
    printer = Printer(
        name=path.stem,
        source=path.stem if path.parent == _DESCRIPTIONS else str(path.absolute()),
        title=root.text("title"),
        usb_models=root.texts("usb_models"),
        packet_mode=root.flag("packet_mode"),
        printer_weaves=printer_weaves,
        nozzles=nozzles,
        # ESC ( D has one byte for a pitch, in twentieths of a dot.
        pitch=1 if printer_weaves else head.integer("pitch", 1, 12),
        passes=1 if printer_weaves else head.integer("passes", 1, min(nozzles, 8)),
        head_offsets=head.integers("offsets", len(HEADS), 0, BOTTOM_SLACK_ROWS),
        dot_mode=_dot_mode(root.section("dots"), lowest_code=0),
        experimental_dot_mode=(
            _dot_mode(root.section("experimental_dots"), lowest_code=_FIRST_TWO_BIT_CODE)
            if "experimental_dots" in root
            else None
        ),
        smallest_page=smallest,
        largest_page=Page(*paper.integers("largest", 2, DPI, _LARGEST_PAGE.width_dots)),
        left_margin_dots=paper.integer("left_margin", 0, smallest.width_dots // 3),
        right_margin_dots=paper.integer("right_margin", 0, smallest.width_dots // 3),
        top_margin_dots=paper.integer("top_margin", 0, smallest.length_dots // 3),
        bottom_margin_dots=paper.integer(
            "bottom_margin", BOTTOM_SLACK_ROWS, smallest.length_dots // 3
        ),
        setup=_job_setup(root.section("job"), root.section("ink") if states_amounts else None),
    )
    if not printer.takes(smallest):
        raise paper.error("largest", "must be no smaller than paper.smallest")
    root.refuse_unread()
    return printer


def _dot_mode(dots: Section, *, lowest_code: int) -> DotMode:
    code = dots.integer("size_code", lowest_code, 0xFF)
    if code < _FIRST_TWO_BIT_CODE:
        return DotMode(code, (1.0, 1.0, 1.0))
    small, medium, large = dots.numbers("volumes", 3, 0.01, 1)
    if not small <= medium <= large == 1:
        raise dots.error("volumes", "must rise from the small dot to a large dot of 1")
    return DotMode(code, (small, medium, large))


def _job_setup(job: Section, ink: Section | None) -> JobSetup:
    unit_base = job.integer("unit_base", DPI, 0xFFFF)
    if unit_base % DPI:
        raise job.error("unit_base", f"must be a multiple of {DPI}")
    kinds = job.section("paper_kinds")
    if "plain" not in kinds:
        raise kinds.error("plain", "is missing")
    return JobSetup(
        unit_base=unit_base,
        states_colour=job.flag("states_colour"),
        bidirectional=job.flag("bidirectional"),
        slow_carriage=job.flag("slow_carriage"),
        long_margins=job.flag("long_margins"),
        extra_length_rows=job.integer("extra_length", 0, 2 * DPI),
        overrun_rows=job.integer("overrun", 0, 2 * DPI),
        opening=_remote_commands(job, "opening"),
        paper_kinds=tuple(_paper_kind(name, kinds.section(name), ink) for name in kinds),
        closing=_remote_commands(job, "closing"),
    )


def _paper_kind(name: str, kind: Section, ink: Section | None) -> PaperKind:
    method = kind.integer("method", 0, 0xFF) if "method" in kind else None
    amounts = UNSTATED_AMOUNTS if ink is None else _amounts(ink.section(name))
    return PaperKind(name, _remote_commands(kind, "commands"), method, amounts)


def _amounts(ink: Section) -> InkAmounts:
    solid = ink.number("solid", 0.05, 1)
    return InkAmounts(solid, ink.number("total", solid, len(HEADS)))


def _remote_commands(section: Section, key: str) -> tuple[RemoteCommand, ...]:
    commands = []
    for line in section.texts(key):
        letters, digits = line[:2], line[2:].removesuffix(_SIZE_FIELD)
        try:
            arguments = bytes.fromhex(digits)
        except ValueError:
            arguments = None
        if arguments is None or not (len(letters) == 2 and letters.isascii() and letters.isalpha()):
            raise section.error(key, f"has {line!r}, not two letters and hexadecimal bytes")
        commands.append(RemoteCommand(letters.encode(), arguments, line.endswith(_SIZE_FIELD)))
    return tuple(commands)
