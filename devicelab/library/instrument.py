"""Spot readings with a lab's instrument."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import Reading
from devicelab.library.measurements import FilePath, Measurements, path_of
from devicelab.library.messages import CallbackOperator, LoggingWatcher, public_errors
from devicelab.rig import samples
from devicelab.rig.access import Access
from devicelab.rig.readers.spots.meter import Meter
from devicelab.rig.rig_file import rig_of


class Instrument:
    """An open instrument, from `open_instrument`. It calibrates whenever that is due."""

    def __init__(self, _meter: Meter) -> None:
        self._meter = _meter
        self._readings: list[Reading] = []
        self._is_open = True

    def read(
        self, name: str | None = None, *, at_mm: tuple[float, float] | None = None
    ) -> Measurements:
        """Take one reading, which is in the lab's journal before this returns.

        A table reads at its own x and y if they are given. Otherwise the operator is asked to
        aim its sight, or to place a hand instrument.
        """
        if not self._is_open:
            raise DevicelabError("The instrument is closed. Read inside the `with` block.")
        number = len(self._readings)
        with public_errors(), samples.troubles_as_errors():
            reading = samples.read_spot(self._meter, number, name or str(number + 1), at_mm)
        self._readings.append(reading)
        return Measurements._of(samples.as_spot_measurements(self._meter.station, [reading]))

    def readings(self) -> Measurements:
        """All that `read` has given, as one set. Ask inside the `with` block."""
        if not (self._readings and self._is_open):
            raise DevicelabError("There are no readings at hand. Ask after `read`, in its block.")
        return Measurements._of(samples.as_spot_measurements(self._meter.station, self._readings))


@contextmanager
def open_instrument(
    lab: FilePath, *, address: str | None = None, operator: Callable[[str], bool] | None = None
) -> Iterator[Instrument]:
    """Connect to the instrument of a lab's rig file, for a `with` block that owns the lab.

    `address` stands in for the rig file's. `operator` is as for `characterize`.
    """
    access = Access(CallbackOperator(operator), instrument_at=address)
    with (
        public_errors(),
        Lab(path_of(lab)) as opened,
        opened.owned(),
        access.opened(opened, rig_of(opened), LoggingWatcher()) as station,
        samples.open_meter(station) as meter,
    ):
        instrument = Instrument(meter)
        try:
            yield instrument
        finally:
            instrument._is_open = False
