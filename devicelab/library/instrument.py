"""Spot readings with a lab's instrument."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import Reading
from devicelab.library.measurements import FilePath, Measurements, path_of
from devicelab.library.messages import CallbackOperator, LoggingWatcher, public_errors
from devicelab.run.devices import Access
from devicelab.run.measuring import spots
from devicelab.run.measuring.bench import Bench
from devicelab.run.work import Station


class Instrument:
    """An open instrument, from `open_instrument`. It calibrates whenever that is due."""

    def __init__(self, _bench: Bench) -> None:
        self._bench = _bench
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
        with public_errors(), spots.troubles_as_errors():
            reading = spots.read_spot(self._bench, number, name or str(number + 1), at_mm)
        self._readings.append(reading)
        return Measurements._of(spots.as_spot_measurements(self._bench.station, [reading]))

    def readings(self) -> Measurements:
        """All that `read` has given, as one set. Ask inside the `with` block."""
        if not (self._readings and self._is_open):
            raise DevicelabError("There are no readings at hand. Ask after `read`, in its block.")
        return Measurements._of(spots.as_spot_measurements(self._bench.station, self._readings))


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
        access.opened(opened, rig := opened.read_rig()) as devices,
        spots.open_bench(Station(opened, rig, devices, LoggingWatcher())) as bench,
    ):
        instrument = Instrument(bench)
        try:
            yield instrument
        finally:
            instrument._is_open = False
