"""Reading the rig file, and writing a first one."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from pydantic import ValidationError, ValidationInfo, field_validator

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import USUAL_PAPER_KIND
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.records import AUTO
from devicelab.lab.toml_files import parse_toml, read_text, refusal
from devicelab.rig.catalogue import EXTERNAL, READERS, printer_for
from devicelab.rig.sections import FORMAT_VERSION, InstrumentSection, PrinterSection, Rig
from drivers.errors import DeviceError
from drivers.modes import UNSTATED_AMOUNTS
from drivers.toml_sections import Problem, dotted, problems_in

_FULL_SCALE = "full_scale_percent"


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
        most = len(printer_for(info.data.get("model", EXTERNAL)).mode.channels)
        if not 1 <= len(inks) <= most:
            raise ValueError(f"it must name 1 to {most} inks, in head order")
        return inks


class _KnownInstrument(InstrumentSection):
    @field_validator("model")
    @classmethod
    def _find_reader(cls, model: str) -> str:
        if (name := model.strip().lower()) not in READERS:
            raise ValueError(f"it must be one of {', '.join(READERS)}")
        return name


class _KnownRig(Rig):
    printer: _KnownPrinter
    instrument: _KnownInstrument

    @field_validator("papers", mode="before")
    @classmethod
    def _spread_auto(cls, papers: Any, info: ValidationInfo) -> Any:
        """Set the amounts that a paper leaves out to "auto".

        In a version 1 file, only the limits are set, and only if some limit is "auto" already.
        """
        if not isinstance(papers, dict) or not all(isinstance(p, dict) for p in papers.values()):
            return papers
        auto = dict.fromkeys(("ink_limit_percent", "total_limit_percent"), AUTO)
        if info.data.get("format_version") != 1:
            printer = info.data.get("printer")
            return {name: _with_full_scale(auto | paper, printer) for name, paper in papers.items()}
        stated = [str(paper.get(key)).strip().lower() for paper in papers.values() for key in auto]
        return {name: auto | paper for name, paper in papers.items()} if AUTO in stated else papers


def _with_full_scale(paper: dict[str, Any], printer: PrinterSection | None) -> dict[str, Any]:
    """Return the paper's keys with the printer's usual full scale in place of "auto".

    A wrong printer or kind is reported where that is checked.
    """
    if str(paper.get(_FULL_SCALE, AUTO)).strip().lower() != AUTO:
        return paper
    name = str(paper.get("kind", USUAL_PAPER_KIND)).strip().lower()
    amounts = (printer_for(printer.model).amounts if printer else {}).get(name, UNSTATED_AMOUNTS)
    return paper | {_FULL_SCALE: round(100 * amounts.solid, 4)}


def first_rig_text(
    *, printer: str, instrument: str, inks: Sequence[str], total_limit_percent: int | None = None
) -> str:
    """Return a commented rig file with the default settings.

    With no total given, its limits are left to be found.
    """
    template = files(__package__).joinpath("rig_template.toml").read_text("utf-8")
    chosen = {
        "printer": printer,
        "instrument": instrument,
        "inks": list(inks),
        "ink_limit": AUTO if total_limit_percent is None else 100,
        "total_limit": total_limit_percent or AUTO,
    }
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
            return rig
    lines = [f"{dotted(keys)}: {problem}." for keys, problem in problems]
    raise DevicelabError(f"Cannot make that rig. {' '.join(lines)}")


def parse_rig(text: str, source: str) -> Rig:
    rig = parse_toml(text, source, _KnownRig, FORMAT_VERSION)
    if problems := list(_paper_problems(rig)):
        raise refusal(text, source, problems)
    return rig


def _paper_problems(rig: Rig) -> Iterator[Problem]:
    kinds, inks = printer_for(rig.printer.model).amounts, rig.printer.inks
    for name, paper in rig.papers.items():
        if paper.kind not in kinds:
            problem = f"{paper.kind!r} is wrong; it must be one of {', '.join(kinds)}"
            yield ("papers", name, "kind"), problem
        limits = paper.ink_limit_percent
        for ink in sorted(limits.keys() - inks) if isinstance(limits, dict) else ():
            problem = f"there is no ink {ink!r}; use {', '.join(inks)}"
            yield ("papers", name, "ink_limit_percent"), problem


def rig_of(lab: Lab) -> Rig:
    return read_rig(lab.folder / RIG_FILE)
