"""Reading the rig file, and writing a first one."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from pydantic import ValidationError, ValidationInfo, field_validator, model_validator

from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.core.printing import BLACK_HEADS, USUAL_PAPER_KIND, usual_black
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.records import AUTO
from devicelab.lab.toml_files import parse_toml, read_text, refusal
from devicelab.rig.catalogue import EXTERNAL, READERS, printer_for
from devicelab.rig.printer import SheetPrinter
from devicelab.rig.reader import SheetReader
from devicelab.rig.sections import (
    FORMAT_VERSION,
    RGB,
    InstrumentSection,
    PaperSection,
    PrinterSection,
    Rig,
)
from drivers.errors import DeviceError
from drivers.modes import UNSTATED_AMOUNTS
from drivers.toml_sections import Problem, dotted, problems_in

_FULL_SCALE = "full_scale_percent"
_GLOSS = "GO"  # it has no colour to model
# What a paper has behind a driver, which chooses the dots and limits the ink itself.
_BEHIND_A_DRIVER = {
    "kind": USUAL_PAPER_KIND,
    "halftone": "driver",
    "both_directions": False,
    _FULL_SCALE: 100.0,
    "ink_limit_percent": 100.0,
    "total_limit_percent": 300.0,
}


class _KnownPrinter(PrinterSection):
    @field_validator("model")
    @classmethod
    def _find_printer(cls, model: str, info: ValidationInfo) -> str:
        name = model.strip().lower()
        if name.endswith(".toml"):
            name = str(Path(info.context or "", model.strip()).absolute())
        try:
            printer_for(name)
        except DeviceError as error:
            raise ValueError(str(error)) from error
        return name

    @field_validator("inks")
    @classmethod
    def _fit_the_heads(cls, inks: list[str], info: ValidationInfo) -> list[str]:
        printer = printer_for(info.data.get("model", EXTERNAL))
        if inks == [RGB] and not printer.takes_rgb:
            raise ValueError("this printer takes inks; only rgb-driver and external take RGB")
        if inks != [RGB] and not printer.takes_inks:
            raise ValueError('a driver hides its inks, so it must be "RGB"')
        if not 1 <= len(inks) <= (most := len(printer.mode.channels)):
            raise ValueError(f"it must name 1 to {most} inks, in head order")
        twins = [
            head
            for ink, head in zip(inks, printer.mode.channels, strict=False)
            if inks.count(ink) > 1
        ]
        if twins and sorted(twins) != sorted(BLACK_HEADS.values()):
            raise ValueError("each ink must have a name of its own")
        return inks


class _KnownInstrument(InstrumentSection):
    @field_validator("model")
    @classmethod
    def _find_reader(cls, model: str) -> str:
        if (name := model.strip().lower()) not in READERS:
            raise ValueError(f"it must be one of {', '.join(READERS)}")
        return name

    @model_validator(mode="before")
    @classmethod
    def _with_usual_filter(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and (reader := READERS.get(str(keys.get("model")).lower())):
            return {"filter": reader.filters()[0]} | keys
        return keys

    @field_validator("filter")
    @classmethod
    def _fit_the_instrument(cls, name: str, info: ValidationInfo) -> str:
        if name not in (offered := READERS[info.data.get("model", EXTERNAL)].filters()):
            raise ValueError(f"with this instrument it must be one of {', '.join(offered)}")
        return name


class _KnownRig(Rig):
    printer: _KnownPrinter
    instrument: _KnownInstrument

    @field_validator("papers", mode="before")
    @classmethod
    def _spread_auto(cls, papers: Any, info: ValidationInfo) -> Any:
        """Set the amounts that a paper leaves out to "auto".

        A file of version 2 keeps the printer's first mode. In one of version 1, only the limits are
        set, and only if some limit is "auto" already.
        """
        if not isinstance(papers, dict) or not all(isinstance(p, dict) for p in papers.values()):
            return papers
        auto = dict.fromkeys(("ink_limit_percent", "total_limit_percent"), AUTO)
        if info.data.get("format_version") != 1:
            printer = info.data.get("printer")
            auto |= {"mode": AUTO} if info.data.get("format_version") != 2 else {}
            return {name: _as_is_usual(auto | paper, printer) for name, paper in papers.items()}
        papers = {
            name: {key: value for key, value in paper.items() if (key, value) != ("halftone", AUTO)}
            for name, paper in papers.items()
        }
        stated = [str(paper.get(key)).strip().lower() for paper in papers.values() for key in auto]
        return {name: auto | paper for name, paper in papers.items()} if AUTO in stated else papers


def _as_is_usual(paper: dict[str, Any], section: PrinterSection | None) -> dict[str, Any]:
    """Return the paper's keys with the printer's usual mode, halftone and full scale for "auto".

    A wrong printer, kind or mode is reported where that is checked.
    """

    def text(key: str, default: str) -> str:
        return str(paper.get(key, default)).strip().lower()

    printer, kind = (
        printer_for(section.model if section else EXTERNAL),
        text("kind", USUAL_PAPER_KIND),
    )
    usual: dict[str, Any] = {"mode": printer.usual_mode(kind)} if text("mode", "") == AUTO else {}
    if (mode := usual.get("mode", text("mode", ""))) in printer.modes:
        printer = printer.in_mode(mode)
    if text(_FULL_SCALE, AUTO) == AUTO:
        usual[_FULL_SCALE] = round(100 * printer.amounts.get(kind, UNSTATED_AMOUNTS).solid, 4)
    if text("halftone", AUTO) == AUTO:
        usual["halftone"] = printer.usual_halftone
    return paper | usual


def first_rig_text(
    *,
    printer: str,
    instrument: str,
    inks: Sequence[str],
    total_limit_percent: int | None = None,
    measured_as: Conditions | None = None,
) -> str:
    """Return a commented rig file with the default settings.

    With no total given, its limits are left to be found. The filter and the backing are those of
    `measured_as`, if the instrument can have them.
    """
    is_rgb, reader = list(inks) == [RGB], READERS.get(instrument.strip().lower(), SheetReader)
    template, printing = (
        files(__package__).joinpath(f"rig_template{part}.toml").read_text("utf-8")
        for part in ("", "_rgb" if is_rgb else "_inks")
    )
    stated = measured_as or Conditions()
    backing = (stated.backing or "").lower().removesuffix(" backing")
    chosen = {
        "printer": printer,
        "instrument": instrument,
        "inks": RGB if is_rgb else list(inks),
        "filter": reader.filter_for(stated.filter),
        "backing": backing if backing in ("black", "white") else reader.usual_backing,
        "left_out": [ink for ink in inks if ink == _GLOSS and len(inks) > 1],
        "ink_limit": AUTO if total_limit_percent is None else 100,
        "total_limit": total_limit_percent or AUTO,
    }
    template = template.replace("$printing\n", printing)
    return Template(template).substitute({key: json.dumps(value) for key, value in chosen.items()})


def read_rig(path: Path) -> Rig:
    cure = "Restore it, or copy in the rig.toml that the command `init` writes for a new lab."
    return parse_rig(read_text(path, "rig file", cure), str(path))


def check_first_rig(text: str, folder: Path) -> Rig:
    """Check the text of a rig file that is not written yet, and so has no lines to point at."""
    try:
        rig = _KnownRig.model_validate(tomllib.loads(text), context=folder)
    except ValidationError as error:
        problems = problems_in(error, _KnownRig)
    else:
        if not (problems := list(_paper_problems(rig))):
            return _settled(rig)
    lines = [f"{dotted(keys)}: {problem.rstrip('.')}." for keys, problem in problems]
    raise DevicelabError(f"Cannot make that rig. {' '.join(lines)}")


def parse_rig(text: str, source: str) -> Rig:
    rig = parse_toml(text, source, _KnownRig, FORMAT_VERSION)
    if problems := list(_paper_problems(rig)):
        raise refusal(text, source, problems)
    return _settled(rig)


def _settled(rig: Rig) -> Rig:
    def settled(paper: PaperSection) -> PaperSection:
        if rig.printer.space.is_rgb:
            return paper.model_copy(update=_BEHIND_A_DRIVER)
        black = usual_black(paper.kind) if paper.black == AUTO else paper.black
        return paper.model_copy(update={"black": black})

    papers = {name: settled(each) for name, each in rig.papers.items()}
    return rig.model_copy(update={"papers": papers})


def _paper_problems(rig: Rig) -> Iterator[Problem]:
    printer, inks = printer_for(rig.printer.model), rig.printer.modelled
    kinds, heads = printer.amounts, zip(rig.printer.inks, printer.mode.channels, strict=False)
    if _GLOSS in inks and (_GLOSS, _GLOSS) in heads:
        problem = (
            f"a clear ink cannot be measured, so list {_GLOSS!r} here, and give it a value under a "
            "paper's `held_percent`; or, if its head has a colour now, rename it in `inks`"
        )
        yield ("printer", "left_out"), problem
    for name, paper in rig.papers.items():
        if paper.settle and not READERS[rig.instrument.model].can_settle:
            problem = (
                "a strip reader cannot watch ink dry; set it to false, and give drying_minutes"
            )
            yield ("papers", name, "settle"), problem
        yield from ((("papers", name, key), text) for key, text in _unfit(paper, printer, rig))
        if inks == [RGB]:
            problem = "the driver decides that; delete it, and put the driver's own under `options`"
            yield from ((("papers", name, key), problem) for key in _stated_dots(paper))
            continue
        if paper.options:
            yield ("papers", name, "options"), 'they are for a driver, with inks = "RGB"'
        if paper.kind not in kinds:
            problem = f"{paper.kind!r} is wrong; it must be one of {', '.join(kinds)}"
            yield ("papers", name, "kind"), problem
        limits = paper.ink_limit_percent
        for ink in sorted(limits.keys() - inks) if isinstance(limits, dict) else ():
            problem = f"there is no ink {ink!r}; use {', '.join(inks)}"
            yield ("papers", name, "ink_limit_percent"), problem


def _unfit(paper: PaperSection, printer: SheetPrinter, rig: Rig) -> Iterator[tuple[str, str]]:
    """Yield the paper's keys that ask for what the printer lacks, each with its problem."""
    if paper.mode not in (None, *printer.modes):
        choices = ", ".join([AUTO, *printer.modes])
        yield "mode", f"this printer has no mode {paper.mode!r}; use {choices}"
    elif paper.halftone == "multilevel" and printer.in_mode(paper.mode).has_one_dot_size:
        yield "halftone", 'multilevel needs three dot sizes, and this mode has one; use "auto"'
    if paper.black != AUTO and not printer.has_two_blacks:
        yield "black", 'this printer has one black; it must be "auto"'
    if (paper.held_percent or rig.printer.left_out) and not printer.modes:
        yield "held_percent", "inks are held or left out only where devicelab makes the dots"
    for ink in sorted(paper.held_percent.keys() - set(rig.printer.left_out)):
        yield "held_percent", f"only an ink under the printer's `left_out` can be held, not {ink!r}"


def _stated_dots(paper: PaperSection) -> Iterator[str]:
    """Yield the keys of dots and amounts of ink that say something else than a new file does."""
    usual = PaperSection()
    for key, value in _BEHIND_A_DRIVER.items():
        if getattr(paper, key) not in (AUTO, value, getattr(usual, key)):
            yield key


def rig_of(lab: Lab) -> Rig:
    return read_rig(lab.folder / RIG_FILE)
