"""A measurement file that stands in for the simulated rig's physics."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements
from devicelab.lab.measured import ISO_13655_CONDITIONS
from devicelab.lab.records import RunSettings
from devicelab.models.soundness import UNSOUND
from devicelab.models.soundness.verdict import judge
from drivers.modes import Mode

_FEWEST_PATCHES = 40


@dataclass(frozen=True, slots=True)
class ReplayFile:
    measurements: Measurements
    space: DeviceSpace
    sha256: str  # of the values, so that the same file saved another way is the same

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
        values = file.device.round(6).tobytes() + file.spectra.round(6).tobytes()
        return cls(file, file.space, hashlib.sha256(values).hexdigest())

    @property
    def inks(self) -> list[str]:
        return [str(head) for head in self.space.names or range(1, len(self.space) + 1)]

    def check_fits(self, mode: Mode) -> None:
        if len(self.space) > len(mode.channels):
            raise DevicelabError(
                f"Cannot replay {self.measurements.source}: it has {len(self.space)} inks and the "
                f"printer has {len(mode.channels)} heads. Use the command `fit` on it instead."
            )

    def overrule(self, settings: RunSettings) -> RunSettings:
        """Return the settings with the file's inks and filter, full coverage and no ink limit."""
        recipe = replace(settings.recipe, full_scale=1.0).with_limits([1.0], float(len(self.space)))
        filters = {condition: name for name, condition in ISO_13655_CONDITIONS.items()}
        fitted = filters.get(self.measurements.conditions.filter or "", "none")
        return replace(settings, space=self.space, recipe=recipe, filter=fitted)
