"""Printers, each described by a TOML file. Lengths are in the dots of the printer's mode."""

from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from drivers.errors import DeviceError
from drivers.escp2.conventions import (
    BOTTOM_SLACK_ROWS,
    FIRST_TWO_BIT_CODE,
    RASTER_BASE,
    SIZE_FIELD,
)
from drivers.escp2.description_files import built_in_names, built_in_values
from drivers.escp2.errors import JobError
from drivers.modes import UNSTATED_AMOUNTS, InkAmounts, Mode
from drivers.pages import Page, PrintArea

USUAL_PRINTER = "photo-1200"


@dataclass(frozen=True, slots=True)
class DotMode:
    code: int  # the argument of ESC ( e
    volumes: tuple[float, float, float]  # of dot codes 1, 2 and 3; the large dot is 1
    small_first: bool = False  # unless the user asks for large dots alone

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
    usual_mode: str


@dataclass(frozen=True, slots=True)
class JobSetup:
    """The parts of a job's header and trailer that differ between printers."""

    unit_base: int
    raster_base: int
    states_colour: bool
    bidirectional: bool  # unless the caller chooses
    slow_carriage: bool
    long_margins: bool
    extra_length_rows: int
    overrun_rows: int
    top_lead_rows: int  # the top margin is stated so far above where the paper starts to feed
    slack_rows: int
    opening: tuple[RemoteCommand, ...]
    paper_kinds: tuple[PaperKind, ...]
    black_switches: tuple[tuple[str, RemoteCommand], ...]  # to photo and to matte
    closing: tuple[RemoteCommand, ...]


@dataclass(frozen=True, slots=True)
class ModeSetup:
    """What one mode has of its own. All else follows from its resolution."""

    mode: Mode
    passes: int
    dot_mode: DotMode
    experimental_dot_mode: DotMode | None
    bidirectional: bool
    slow_carriage: bool
    paper_kinds: tuple[PaperKind, ...]


@dataclass(frozen=True, slots=True)
class Printer:
    """A printer in one of its modes."""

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
    mode_setups: tuple[ModeSetup, ...] = field(repr=False)  # the coarsest first

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of its modes, the coarsest first."""
        return tuple(each.mode.name for each in self.mode_setups)

    def in_mode(self, name: str | None) -> "Printer":
        """Return this printer in the named mode, or in its coarsest for None."""
        wanted = self.modes[0] if name is None else name.replace(" ", "").lower()
        if wanted == self.mode.name:
            return self
        if wanted not in self.modes:
            raise JobError(
                f"The {self.title} has no mode {name!r}. Choose from: {', '.join(self.modes)}."
            )
        new, setup = self.mode_setups[self.modes.index(wanted)], self.setup

        def rows(count: int) -> int:
            return count * new.mode.dpi // self.mode.dpi

        def columns(count: int) -> int:
            return count * new.mode.across_dpi // self.mode.across_dpi

        return replace(
            self,
            mode=new.mode,
            pitch=1 if self.printer_weaves else rows(self.pitch),
            passes=new.passes,
            head_offsets=tuple(map(rows, self.head_offsets)),
            dot_mode=new.dot_mode,
            experimental_dot_mode=new.experimental_dot_mode,
            left_margin_dots=columns(self.left_margin_dots),
            right_margin_dots=columns(self.right_margin_dots),
            top_margin_dots=rows(self.top_margin_dots),
            bottom_margin_dots=rows(self.bottom_margin_dots),
            setup=replace(
                setup,
                bidirectional=new.bidirectional,
                slow_carriage=new.slow_carriage,
                paper_kinds=new.paper_kinds,
                extra_length_rows=rows(setup.extra_length_rows),
                overrun_rows=rows(setup.overrun_rows),
                top_lead_rows=rows(setup.top_lead_rows),
                slack_rows=rows(setup.slack_rows),
            ),
        )

    def usual_mode(self, paper_kind: str) -> str:
        """Return the name of the mode that suits the kind of paper."""
        return self.paper_kind(paper_kind).usual_mode

    @property
    def usual_halftone(self) -> str:
        return "multilevel" if self.dot_mode.small_first else "floyd"

    @property
    def switches_black(self) -> bool:
        """Whether a job can have its black head changed between photo and matte ink."""
        return bool(self.setup.black_switches)

    def black_switch(self, black: str) -> RemoteCommand:
        switches = dict(self.setup.black_switches)
        if not switches:
            raise JobError(
                f"A job cannot switch the {self.title} to {black} black. Leave the black out; "
                "the ink that is in the head will print."
            )
        if black not in switches:
            raise JobError(
                f"The {self.title} has no black {black!r}. Choose from: {', '.join(switches)}."
            )
        return switches[black]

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
            raise DeviceError(
                f"The {self.title} has one dot size at {self.mode.name}. "
                "Print without variable dots."
            )
        return replace(self, dot_mode=self.experimental_dot_mode)

    def takes(self, page: Page) -> bool:
        pages = self.smallest_page, page, self.largest_page
        sides = zip(*map(self.size_dots, pages), strict=True)
        return all(least <= side <= most for least, side, most in sides)

    def size_dots(self, page: Page) -> tuple[int, int]:
        """Return the page's width and length in dots.

        They are whole dots of the coarsest mode too, so that the units of any mode can state them.
        """
        dpi = self.mode_setups[0].mode.dpi
        width, length = page.size_dots(dpi)
        return width * self.mode.across_dpi // dpi, length * self.mode.dpi // dpi

    def page_text(self, page: Page) -> str:
        return page.text(self.mode.dpi, self.mode.across_dpi)

    def page_limits(self) -> str:
        """The paper sizes that it takes, in words for a message."""
        least, most = map(self.page_text, (self.smallest_page, self.largest_page))
        return f"the {self.title} takes paper from {least} to {most}"

    def print_area(self, page: Page) -> PrintArea:
        if not self.takes(page):
            raise JobError(
                f"Cannot print on paper of {self.page_text(page)}: {self.page_limits()}."
            )
        left, mode = self.left_margin_dots, self.mode
        columns = range(left, left + self.printable_columns(page))
        return PrintArea(page, mode.dpi, columns, self.printable_rows(page), mode.across_dpi)

    def printable_columns(self, page: Page) -> int:
        return self.size_dots(page)[0] - self.left_margin_dots - self.right_margin_dots

    def printable_rows(self, page: Page) -> range:
        """Return the printable rows, counted from the paper's top edge."""
        return range(self.top_margin_dots, self.size_dots(page)[1] - self.bottom_margin_dots)


def printer_names(*, twins: bool = False) -> tuple[str, ...]:
    """Return the names of the printers that come with devicelab, and their twins' if asked."""
    return built_in_names(twins=twins)


def printer_named(name: str) -> Printer:
    """A printer that comes with devicelab, or the one described by the .toml file `name`.

    It is in its coarsest mode.
    """
    if name.lower().endswith(".toml"):
        return load_printer(Path(name).expanduser())
    return _built_in(name.strip().lower())


@cache
def _built_in(name: str) -> Printer:
    names = printer_names(twins=True)
    if f"pro-{name}" in names:  # the Stylus Pros go by their numbers
        name = f"pro-{name}"
    if name not in names:
        raise DeviceError(
            f"Unknown printer {name!r}. Choose from: {', '.join(names)}; "
            "or give the path of a .toml description."
        )
    # The tests check these files: pydantic takes longer to import than a job may take to start.
    return _printer(name, name, built_in_values(name))


def load_printer(path: Path) -> Printer:
    from drivers.escp2.description import read_description

    return _printer(path.stem, str(path.absolute()), read_description(path))


def _printer(name: str, source: str, described: dict[str, Any]) -> Printer:
    head, paper, dpi = described["head"], described["paper"], described["dpi"]
    first, *finer = _mode_setups(described)
    finer.sort(key=lambda each: each.mode.dpi * each.mode.across_dpi)
    return Printer(
        name=name,
        source=source,
        title=described["title"],
        usb_models=tuple(described["usb_models"]),
        packet_mode=described["packet_mode"],
        printer_weaves=head["weave"] == "printer",
        nozzles=head.get("nozzles", 1),
        pitch=head.get("pitch", 1),
        passes=first.passes,
        mode=first.mode,
        ink_codes=tuple(head["ink_codes"]),
        head_offsets=tuple(head["offsets"]),
        dot_mode=first.dot_mode,
        experimental_dot_mode=first.experimental_dot_mode,
        smallest_page=Page.of_dots(paper["smallest"][0], paper["smallest"][1], dpi),
        largest_page=Page.of_dots(paper["largest"][0], paper["largest"][1], dpi),
        left_margin_dots=paper["left_margin"],
        right_margin_dots=paper["right_margin"],
        top_margin_dots=paper["top_margin"],
        bottom_margin_dots=paper["bottom_margin"],
        setup=_job_setup(described["job"], first),
        mode_setups=(first, *finer),
    )


def _mode_setups(described: dict[str, Any]) -> list[ModeSetup]:
    """Return the mode that the description's own sections state, and then those of `modes`."""
    head, job, kinds = described["head"], described["job"], described["job"]["paper_kinds"]
    first_name = "{0}x{0}".format(described["dpi"])
    first = described | {
        "passes": head.get("passes", 1),
        "bidirectional": job["bidirectional"],
        "slow_carriage": job["slow_carriage"],
        "methods": {name: kind.get("method") for name, kind in kinds.items()},
    }

    def setup(mode_name: str, own: dict[str, Any]) -> ModeSetup:
        across, down = map(int, mode_name.split("x"))
        experimental = own.get("experimental_dots")
        return ModeSetup(
            Mode(tuple(head["channels"]), down, across),
            own.get("passes", 1),
            _dot_mode(own["dots"]),
            experimental and _dot_mode(experimental),
            own["bidirectional"],
            own["slow_carriage"],
            tuple(
                PaperKind(
                    name,
                    _remote_commands(kind["commands"]),
                    own.get("methods", {}).get(name),
                    InkAmounts(**own["ink"][name]) if own["ink"] else UNSTATED_AMOUNTS,
                    kind.get("mode", first_name),
                )
                for name, kind in kinds.items()
            ),
        )

    return [setup(*each) for each in [(first_name, first), *described.get("modes", {}).items()]]


def _dot_mode(dots: dict[str, Any]) -> DotMode:
    volumes = tuple(dots.get("volumes", (1.0, 1.0, 1.0)))
    return DotMode(dots["size_code"], volumes, dots.get("small_first", False))


def _job_setup(job: dict[str, Any], first: ModeSetup) -> JobSetup:
    switches = job.get("black_switch", {})
    return JobSetup(
        unit_base=job["unit_base"],
        raster_base=job.get("raster_base", RASTER_BASE),
        states_colour=job["states_colour"],
        bidirectional=first.bidirectional,
        slow_carriage=first.slow_carriage,
        long_margins=job["long_margins"],
        extra_length_rows=job["extra_length"],
        overrun_rows=job["overrun"],
        top_lead_rows=job.get("top_lead", 0),
        slack_rows=BOTTOM_SLACK_ROWS,
        opening=_remote_commands(job["opening"]),
        paper_kinds=first.paper_kinds,
        black_switches=tuple(zip(switches, _remote_commands([*switches.values()]), strict=True)),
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
