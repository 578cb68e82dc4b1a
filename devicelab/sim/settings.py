"""What a simulated rig is made of. This file's version stands for the whole folder."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.sim.storage import reading, write_json

FORMAT_VERSION = 2
FILE_NAME = "simulator.json"


@dataclass(frozen=True, slots=True)
class Settings:
    seed: int
    printer: str
    inks: tuple[str, ...]  # in head order
    replay: bool
    filter_code: int  # the cap on the measuring head
    instrument: str
    paper: str
    paper_name: str | None = None  # what the rig file calls it; None where all papers are alike

    def write(self, folder: Path) -> None:
        write_json(folder / FILE_NAME, {"version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def read(cls, folder: Path) -> "Settings":
        path = folder / FILE_NAME
        with reading(path):
            values = json.loads(path.read_bytes())
            if values["version"] > FORMAT_VERSION:
                raise DevicelabError(
                    f"{path} has format version {values['version']}, and this devicelab reads "
                    f"up to {FORMAT_VERSION}. Upgrade devicelab."
                )
            return cls(
                seed=int(values["seed"]),
                printer=str(values["printer"]),
                inks=tuple(values["inks"]),
                replay=bool(values["replay"]),
                filter_code=int(values["filter_code"]),
                instrument=str(values["instrument"]),
                paper=str(values["paper"]),
                paper_name=values.get("paper_name"),
            )
