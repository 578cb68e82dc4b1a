"""Printers, each described by a TOML file. Lengths are in dots."""

import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from drivers.errors import DeviceError
from drivers.escp2.conventions import FIRST_TWO_BIT_CODE, SIZE_FIELD
from drivers.escp2.errors import JobError
from drivers.modes import UNSTATED_AMOUNTS, InkAmounts, Mode
from drivers.pages import Page, PrintArea

USUAL_PRINTER = "photo-1200"

_DESCRIPTIONS = Path(__file__).with_name("descriptions")


@dataclass(frozen=True, slots=True)
class DotMode:
    code: int  # the argument of ESC ( e
    volumes: tuple[float, float, float]  # of dot codes 1, 2 and 3; the large dot is 1

    @property
    def bits(self) -> int:
        return 2 if self.code >= FIRST_TWO_BIT_CODE else 1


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
    mode: Mode
    ink_codes: tuple[int, ...]  # by which ESC i names each channel
    head_offsets: tuple[int, ...]  # rows that each channel lands above where it is sent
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
        """The volumes of dot codes 1, 2 and 3. A one-bit mode prints all three as its one dot."""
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
        """Return this printer with three dot sizes, which may be its experimental mode."""
        if self.dot_mode.bits == 2:
            return self
        if self.experimental_dot_mode is None:
            raise DeviceError(f"The {self.title} has one dot size. Print without variable dots.")
        return replace(self, dot_mode=self.experimental_dot_mode)

    def takes(self, page: Page) -> bool:
        pages = self.smallest_page, page, self.largest_page
        sides = zip(*map(self.size_dots, pages), strict=True)
        return all(least <= side <= most for least, side, most in sides)

    def size_dots(self, page: Page) -> tuple[int, int]:
        """Return the page's width and length in dots."""
        return page.size_dots(self.mode.dpi)

    def page_limits(self) -> str:
        """The paper sizes that it takes, in words for a message."""
        least, most = (page.text(self.mode.dpi) for page in (self.smallest_page, self.largest_page))
        return f"the {self.title} takes paper from {least} to {most}"

    def print_area(self, page: Page) -> PrintArea:
        dpi, left = self.mode.dpi, self.left_margin_dots
        if not self.takes(page):
            raise JobError(f"Cannot print on paper of {page.text(dpi)}: {self.page_limits()}.")
        columns = range(left, left + self.printable_columns(page))
        return PrintArea(page, dpi, columns, self.printable_rows(page))

    def printable_columns(self, page: Page) -> int:
        return self.size_dots(page)[0] - self.left_margin_dots - self.right_margin_dots

    def printable_rows(self, page: Page) -> range:
        """Return the printable rows, counted from the paper's top edge."""
        return range(self.top_margin_dots, self.size_dots(page)[1] - self.bottom_margin_dots)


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
    # The tests check these files: pydantic takes longer to import than a job may take to start.
    return _printer(name, name, tomllib.loads((_DESCRIPTIONS / f"{name}.toml").read_text("utf-8")))


def load_printer(path: Path) -> Printer:
    from drivers.escp2.description import read_description

    return _printer(path.stem, str(path.absolute()), read_description(path))


def _printer(name: str, source: str, described: dict[str, Any]) -> Printer:
    head, paper, dpi = described["head"], described["paper"], described["dpi"]
    experimental = described.get("experimental_dots")
    return Printer(
        name=name,
        source=source,
        title=described["title"],
        usb_models=tuple(described["usb_models"]),
        packet_mode=described["packet_mode"],
        printer_weaves=head["weave"] == "printer",
        nozzles=head.get("nozzles", 1),
        pitch=head.get("pitch", 1),
        passes=head.get("passes", 1),
        mode=Mode(tuple(head["channels"]), dpi),
        ink_codes=tuple(head["ink_codes"]),
        head_offsets=tuple(head["offsets"]),
        dot_mode=_dot_mode(described["dots"]),
        experimental_dot_mode=experimental and _dot_mode(experimental),
        smallest_page=Page.of_dots(paper["smallest"][0], paper["smallest"][1], dpi),
        largest_page=Page.of_dots(paper["largest"][0], paper["largest"][1], dpi),
        left_margin_dots=paper["left_margin"],
        right_margin_dots=paper["right_margin"],
        top_margin_dots=paper["top_margin"],
        bottom_margin_dots=paper["bottom_margin"],
        setup=_job_setup(described["job"], described["ink"]),
    )


def _dot_mode(dots: dict[str, Any]) -> DotMode:
    return DotMode(dots["size_code"], tuple(dots.get("volumes", (1.0, 1.0, 1.0))))


def _job_setup(job: dict[str, Any], ink: dict[str, Any]) -> JobSetup:
    return JobSetup(
        unit_base=job["unit_base"],
        states_colour=job["states_colour"],
        bidirectional=job["bidirectional"],
        slow_carriage=job["slow_carriage"],
        long_margins=job["long_margins"],
        extra_length_rows=job["extra_length"],
        overrun_rows=job["overrun"],
        opening=_remote_commands(job["opening"]),
        paper_kinds=tuple(
            PaperKind(
                name,
                _remote_commands(kind["commands"]),
                kind.get("method"),
                InkAmounts(**ink[name]) if ink else UNSTATED_AMOUNTS,
            )
            for name, kind in job["paper_kinds"].items()
        ),
        closing=_remote_commands(job["closing"]),
    )


def _remote_commands(lines: list[str]) -> tuple[RemoteCommand, ...]:
    return tuple(
        RemoteCommand(
            line[:2].encode(),
            bytes.fromhex(line[2:].removesuffix(SIZE_FIELD)),
            line.endswith(SIZE_FIELD),
        )
        for line in lines
    )
