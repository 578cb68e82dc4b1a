"""A toy printer. Its job is an array of ink values, and its paper tray is a folder of the lab."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from devicelab.lab.records import RunSettings
from devicelab.rig.printer import Raster, SheetPrinter
from devicelab.rig.station import Station
from drivers.modes import Mode


class ToyPrinter(SheetPrinter):
    mode = Mode(channels=("left", "middle", "right"), dpi=90)
    job_suffix = ".npy"

    def render(self, raster: Raster, settings: RunSettings, job: Path) -> None:
        np.save(job, np.concatenate(list(raster.bands)))

    def send(self, station: Station, job: Path, title: str, on_start: Callable[[], None]) -> None:
        on_start()
        shutil.copy(job, station.log.lab.output_path(f"tray/{job.name}"))
