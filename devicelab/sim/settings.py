"""What a simulated rig is made of. This file's version stands for the whole folder."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.sim.drops import UNIT_DROP_PL, large_drop_pl
from devicelab.sim.storage import reading, write_json
from drivers.escp2.printers import Printer

FORMAT_VERSION = 4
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
    large_drop_pl: float = UNIT_DROP_PL  # in the coarsest mode; all had this before version 3
    has_driver: bool = False  # whether it takes RGB pages, and separates them itself

    def drop_size(self, printer: Printer) -> float:
        """Return the large dot of the printer's mode, in units of the large dot of the physics."""
        is_coarsest = printer.mode.name == printer.modes[0]
        return (self.large_drop_pl if is_coarsest else large_drop_pl(printer)) / UNIT_DROP_PL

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
                has_driver=bool(values.get("has_driver")),
            )
