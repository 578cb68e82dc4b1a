"""Printers and pages. Each printer is a TOML file in `descriptions/`; lengths are in dots."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from drivers.errors import DeviceError

HEADS = ("K", "C", "M", "Y", "LC", "LM")
DPI = 720
DESCRIPTION_VERSION = 1

_DESCRIPTIONS = Path(__file__).with_name("descriptions")


@dataclass(frozen=True, slots=True)
class Page:
    width_dots: int
    length_dots: int


PAGES = {"letter": Page(6120, 7920), "a4": Page(5950, 8420)}


@dataclass(frozen=True, slots=True)
class RemoteCommand:
    letters: bytes
    arguments: bytes


@dataclass(frozen=True, slots=True)
class JobSetup:
    """The parts of a job's header and trailer that differ between printers."""

    unit_base: int
    opening: tuple[RemoteCommand, ...]
    paper_commands: tuple[tuple[str, tuple[RemoteCommand, ...]], ...]
    carriage: bytes
    closing: tuple[RemoteCommand, ...]


@dataclass(frozen=True, slots=True)
class Printer:
    name: str
    title: str
    usb_models: tuple[str, ...]
    nozzles: int  # for each ink
    pitch: int  # rows between nozzles
    passes: int  # horizontal passes a row, and so the dots between two drops of one pass
    dot_size_code: int
    dot_volumes: tuple[float, float, float]  # of dot codes 1, 2 and 3; the large dot is 1
    smallest_page: Page
    largest_page: Page
    left_margin_dots: int
    right_margin_dots: int
    top_margin_dots: int
    bottom_margin_dots: int
    setup: JobSetup

    @property
    def paper_kinds(self) -> tuple[str, ...]:
        return tuple(kind for kind, _ in self.setup.paper_commands)

    def takes(self, page: Page) -> bool:
        least, most = self.smallest_page, self.largest_page
        return (
            least.width_dots <= page.width_dots <= most.width_dots
            and least.length_dots <= page.length_dots <= most.length_dots
        )

    def page_limits(self) -> str:
        """The paper sizes that it takes, in words for a message."""
        least, most = self.smallest_page, self.largest_page
        return (
            f"the {self.title} takes paper from {least.width_dots} x {least.length_dots} "
            f"to {most.width_dots} x {most.length_dots} dots"
        )

    def printable_columns(self, page: Page) -> int:
        return page.width_dots - self.left_margin_dots - self.right_margin_dots

    def printable_rows(self, page: Page) -> range:
        """Counted from the paper's top edge."""
        return range(self.top_margin_dots, page.length_dots - self.bottom_margin_dots)


def printer_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _DESCRIPTIONS.glob("*.toml")))


@cache
def printer_named(name: str) -> Printer:
    if name not in printer_names():
        raise DeviceError(f"Unknown printer {name!r}. Choose from: {', '.join(printer_names())}.")
    return load_printer(_DESCRIPTIONS / f"{name}.toml")


def load_printer(path: Path) -> Printer:
    try:
        description = tomllib.loads(path.read_text(encoding="utf-8"))
        if description["version"] != DESCRIPTION_VERSION:
            raise DeviceError(
                f"{path} is a version {description['version']} printer description, and this "
                f"devicelab reads version {DESCRIPTION_VERSION}. Upgrade devicelab."
            )
        return _printer(path.stem, description)
    except (OSError, KeyError, TypeError, ValueError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DeviceError(
            f"Cannot read the printer description {path}: {problem}. "
            "Correct it, or install devicelab again."
        ) from error


def _printer(name: str, description: dict[str, Any]) -> Printer:
    head, paper, job = description["head"], description["paper"], description["job"]
    small, medium, large = head["dot_volumes"]
    return Printer(
        name=name,
        title=description["title"],
        usb_models=tuple(description["usb_models"]),
        nozzles=head["nozzles"],
        pitch=head["pitch"],
        passes=head["passes"],
        dot_size_code=head["dot_size_code"],
        dot_volumes=(small, medium, large),
        smallest_page=Page(*paper["smallest"]),
        largest_page=Page(*paper["largest"]),
        left_margin_dots=paper["left_margin"],
        right_margin_dots=paper["right_margin"],
        top_margin_dots=paper["top_margin"],
        bottom_margin_dots=paper["bottom_margin"],
        setup=JobSetup(
            unit_base=job["unit_base"],
            opening=_remote_commands(job["opening"]),
            paper_commands=tuple(
                (kind, _remote_commands(lines)) for kind, lines in job["paper_kinds"].items()
            ),
            carriage=bytes.fromhex(job["carriage"]),
            closing=_remote_commands(job["closing"]),
        ),
    )


def _remote_commands(lines: list[str]) -> tuple[RemoteCommand, ...]:
    return tuple(RemoteCommand(line[:2].encode("ascii"), bytes.fromhex(line[2:])) for line in lines)
