"""A sheet under the instrument, with the readings of it that stand so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from devicelab.analysis.repeatability import Copies
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import printed_at
from devicelab.lab.records import Purpose, Reading, Run, Sheet, Spot
from devicelab.rig.readers.spots.meter import Disturbed, Meter

# Further readings of a patch are taken beside its centre, to average out a speck or a fibre.
_SPOT_OFFSETS_MM = ((0.0, 0.0), (0.5, 0.5), (-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5))
_HEAVY_PATCHES = 4


@dataclass(frozen=True, slots=True)
class Registration:
    """What a table knows of a sheet that it has found."""

    to_table: Callable[[tuple[float, float]], Floats]
    has_slipped: Callable[[], bool]


class LaidSheet:
    def __init__(
        self, meter: Meter, run: Run, sheet: Sheet, registration: Registration | None
    ) -> None:
        """Load the sheet's accepted readings.

        `registration` is None where a person moves the instrument.
        """
        self.meter, self.run, self.sheet, self._registration = meter, run, sheet, registration
        self.station, self.journal = meter.station, meter.station.journal
        self.cells = {patch.name: cell for cell, patch in sheet.patches.items()}
        self._printed_at = printed_at(self.journal, sheet)
        self._accepted: dict[str, list[Reading]] = {name: [] for name in self.cells}
        for name, each in measured_on(self.journal, sheet).items():
            self._accepted[name] += each.readings

    @property
    def by_hand(self) -> bool:
        return self._registration is None

    @property
    def is_read_again(self) -> bool:
        """Return whether a later run is measuring this finished sheet again."""
        return self.station.log.run != self.run.number

    def readings_of(self, name: str) -> list[Reading]:
        return list(self._accepted[name])

    def first_readings(self, names: Iterable[str]) -> list[Reading]:
        return [self._accepted[name][0] for name in names if self._accepted[name]]

    def all_readings(self) -> list[Reading]:
        """Return the sheet's accepted readings, oldest first."""
        readings = (reading for readings in self._accepted.values() for reading in readings)
        return sorted(readings, key=lambda reading: reading.number)

    def read_patch(self, name: str) -> Reading:
        x_mm, y_mm = self.cells[name].centre_mm
        spots_mm = [(x_mm + dx_mm, y_mm + dy_mm) for dx_mm, dy_mm in _SPOT_OFFSETS_MM]
        used_mm = [reading.spot.sheet_mm for reading in self._accepted[name]]
        reading = self._read(name, Purpose.PATCH, min(spots_mm, key=used_mm.count))
        self._accepted[name].append(reading)
        return reading

    def reject(self, reading: Reading, reason: str) -> None:
        if self.is_read_again:  # giving that rerun up must bring the sheet's readings back
            self.journal.withdraw(reading.number, reason)
        else:
            self.journal.reject(reading, reason)
        self._accepted[reading.spot.patch or ""].remove(reading)

    def again(self, reading: Reading) -> Reading:
        """Read the same spot again. The new reading does not count toward the patch's colour."""
        assert reading.spot.sheet_mm
        return self._read(reading.spot.patch, Purpose.WATCH, reading.spot.sheet_mm)

    def change_since(self, reading: Reading) -> float:
        return float(delta_e(reading.lab, self.again(reading).lab))

    def look_at(self, spot_mm: tuple[float, float]) -> Floats:
        """Read a place that holds no patch, and return its spectrum."""
        return self._read(None, Purpose.MARK, spot_mm).reflectance

    def heavy_patches(self) -> Floats:
        """Calibrate, and give the Lab of the patches with the most ink."""
        heaviest = sorted(self.cells, key=self.total_ink, reverse=True)[:_HEAVY_PATCHES]
        self.meter.calibrate()
        return np.array(
            [self._read(name, Purpose.WATCH, self.cells[name].centre_mm).lab for name in heaviest]
        )

    def total_ink(self, name: str) -> float:
        device = np.array(self.sheet.patches[self.cells[name]].device)
        return float(self.run.settings.space.ink_amounts(device).sum())

    def check_marks(self) -> None:
        if self._registration and self._registration.has_slipped():
            raise Disturbed("slipped-sheet", f"The marks of {self.sheet.title} have moved.")

    def tolerance(self) -> float:
        return Copies.among(measured_on(self.journal, self.sheet).values()).tolerance()

    def _read(self, name: str | None, purpose: Purpose, sheet_mm: tuple[float, float]) -> Reading:
        table_mm = None
        if self._registration:
            x_mm, y_mm = self._registration.to_table(sheet_mm).tolist()
            table_mm = x_mm, y_mm
        spot = Spot(purpose, table_mm, self.sheet.number, name, sheet_mm)
        return self.meter.read(spot, self._printed_at)
