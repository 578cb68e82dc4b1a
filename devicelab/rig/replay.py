"""A measurement file that stands in for the simulated rig's physics."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements
from devicelab.lab.folder import SIMULATOR_FOLDER
from devicelab.lab.records import RunSettings
from devicelab.models.soundness import UNSOUND
from devicelab.models.soundness.verdict import judge
from devicelab.rig.catalogue import READERS
from drivers.modes import Mode

_FEWEST_PATCHES = 40
_KEPT_FILE = "replayed"


@dataclass(frozen=True, slots=True)
class ReplayFile:
    measurements: Measurements
    space: DeviceSpace
    sha256: str  # of the values, so that the same file saved another way is the same
    path: Path

    @classmethod
    def read(cls, path: Path, warn: Callable[[str], None]) -> "ReplayFile":
        file = read_measurements(path, warn=warn)
        if file.space is None or file.device is None or file.spectra is None:
            raise DevicelabError(f"Cannot replay {path}. Use a file with ink values and spectra.")
        if (distinct := len(set(map(tuple, file.device.tolist())))) < _FEWEST_PATCHES:
            raise DevicelabError(
                f"{path} has {distinct} different patches, too few to fit and verify. "
                f"Replay a file with at least {_FEWEST_PATCHES}."
            )
        if (finding := judge(file)).grade == UNSOUND:
            raise DevicelabError(f"Cannot replay {path}. {finding.text}")
        if finding.reason:
            warn(finding.text)
        return cls.of(file, path)

    @classmethod
    def of(cls, file: Measurements, path: Path) -> "ReplayFile":
        assert file.space and file.device is not None and file.spectra is not None
        values = file.device.round(6).tobytes() + file.spectra.round(6).tobytes()
        return cls(file, file.space, hashlib.sha256(values).hexdigest(), path)

    @property
    def inks(self) -> list[str]:
        return [str(head) for head in self.space.names or range(1, len(self.space) + 1)]

    def check_fits(self, mode: Mode) -> None:
        if len(self.space) > len(mode.channels):
            raise DevicelabError(
                f"Cannot replay {self.measurements.source}: it has {len(self.space)} inks and the "
                f"printer has {len(mode.channels)} heads. Make the lab for a printer with more, or "
                "use the command `fit` on it instead."
            )

    def overrule(self, settings: RunSettings) -> RunSettings:
        """Return the settings with the file's inks and filter, full coverage and no ink limit."""
        if settings.space.is_rgb and not self.space.is_rgb:
            raise DevicelabError(
                f"Cannot replay {self.measurements.source}: it has the inks {self.space}, and the "
                "rig prints RGB. Use a file of RGB values, or a printer that takes inks."
            )
        recipe = replace(settings.recipe, full_scale=1.0).with_limits([1.0], float(len(self.space)))
        fitted = self.filter_on(settings.instrument)
        return replace(settings, space=self.space, recipe=recipe, filter=fitted)

    def filter_on(self, instrument: str) -> str:
        return READERS[instrument].filter_for(self.measurements.conditions.filter)

    def keep_in(self, simulator_folder: Path) -> None:
        shutil.copyfile(self.path, simulator_folder / _KEPT_FILE)


def replay_kept_in(lab_folder: Path) -> ReplayFile | None:
    """Return the file that a lab was made to replay, if it has kept one."""
    if not (path := lab_folder / SIMULATOR_FOLDER / _KEPT_FILE).exists():
        return None
    return ReplayFile.of(read_measurements(path), path)
