"""What a simulated rig is made of. This file's version stands for the whole folder."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.sim.drops import UNIT_DROP_PL
from devicelab.sim.storage import reading, write_json

FORMAT_VERSION = 3
FILE_NAME = "simulator.json"


@dataclass(frozen=True, slots=True)
class SimulatorSettings:
    seed: int
    printer: str
    inks: tuple[str, ...]  # in head order
    replay: bool
    filter_code: int  # the cap on the measuring head
    instrument: str
    paper: str
    paper_name: str | None = None  # what the rig file calls it; None where all papers are alike
    large_drop_pl: float = UNIT_DROP_PL  # which every printer had before version 3

    @property
    def drop_size(self) -> float:
        """The volume of the printer's large dot, in units of the large dot of the physics."""
        return self.large_drop_pl / UNIT_DROP_PL

    def write(self, folder: Path) -> None:
        write_json(folder / FILE_NAME, {"version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def read(cls, folder: Path) -> "SimulatorSettings":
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
                large_drop_pl=float(values.get("large_drop_pl", UNIT_DROP_PL)),
            )
