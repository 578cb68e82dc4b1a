"""Every sheet that the printer has ever taken in, whole or spoiled."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from devicelab.sim.smudges import Smudge
from devicelab.sim.storage import reading, write_json
from drivers.pages import PAGES

FLOW_ROWS = 128
_FOLDER_NAME = "sheets"


@dataclass(frozen=True, slots=True)
class Sheet:
    """A sheet is recorded as spoiled when it is taken in, and as whole once its job has ended."""

    number: int
    whole: bool = False
    job_sha256: str = ""
    width_dots: int = 0  # in sites, like the next
    length_dots: int = 0
    printed_at_s: float = 0.0
    laid_at_s: float = 0.0  # the last time
    smudges: tuple[Smudge, ...] = ()
    paper: str | None = None  # its name in the rig file
    mode: str | None = None  # that of its job; None is the printer's coarsest
    black: str | None = None  # to which the printer had been switched
    changes: int = 0  # how many the rig had seen
    scale: float = 1.0  # at which a driver printed its page
    # By head, the large dots that had gone through it at every FLOW_ROWS sites from the top edge.
    flow: tuple[tuple[int, ...], ...] = ()

    def passed_dots(self, row: float, heads: int) -> list[float]:
        flow = self.flow or [[0]] * heads
        return [float(np.interp(row / FLOW_ROWS, range(len(dots)), dots)) for dots in flow]


BLANK = Sheet(0)  # fresh from the pack
BLANK_PAGE = PAGES["letter"]


class Tray:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / _FOLDER_NAME

    @staticmethod
    def create(folder: Path) -> None:
        (folder / _FOLDER_NAME).mkdir(parents=True, exist_ok=True)

    def take_in(self) -> Sheet:
        sheet = Sheet(max(self._numbers(), default=0) + 1)
        self.record(sheet)
        return sheet

    def record(self, sheet: Sheet) -> None:
        write_json(self._path(sheet.number), asdict(sheet))

    def sheet(self, number: int) -> Sheet:
        if number == BLANK.number:
            return BLANK
        with reading(self._path(number)):
            values = dict(json.loads(self._path(number).read_bytes()))
            smudges = tuple(Smudge(**smudge) for smudge in values.pop("smudges", ()))
            flow = tuple(tuple(dots) for dots in values.pop("flow", ()))
            return Sheet(**values, smudges=smudges, flow=flow)

    def find(self, job_sha256: str) -> Sheet | None:
        """The whole sheet of that job; the topmost, if there are several."""
        for sheet in reversed(self.sheets()):
            if sheet.whole and sheet.job_sha256 == job_sha256:
                return sheet
        return None

    def sheets(self) -> list[Sheet]:
        return [self.sheet(number) for number in self._numbers()]

    def dots_path(self, number: int) -> Path:
        return self._path(number).with_suffix(".dots")

    def page_path(self, number: int) -> Path:
        """Return the file that a sheet has in place of its dots, if a driver printed it."""
        return self._path(number).with_suffix(".npz")

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:04d}.json"

    def _numbers(self) -> list[int]:
        stems = (path.stem for path in self._folder.glob("*.json"))
        return sorted(int(stem) for stem in stems if stem.isdecimal())
