"""The table as a meter: it reads wherever it is sent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from devicelab.core.arrays import Floats
from devicelab.lab.records import Purpose, Reading, Spot
from devicelab.rig.readers.spots.connection import connected_at, parked_afterwards
from devicelab.rig.readers.spots.meter import Meter
from devicelab.rig.station import Station
from drivers.instruments.abilities import Filter, Identity, Spectrum, Table
from drivers.instruments.catalogue import TABLES


class TableMeter(Meter):
    def __init__(self, station: Station, table: Table, identity: Identity) -> None:
        super().__init__(station, table, identity)
        self.table = table

    def look(self, table_mm: Floats) -> Reading:
        x_mm, y_mm = table_mm
        return self.read(Spot(Purpose.MARK, (float(x_mm), float(y_mm))))

    def luminance(self, table_mm: Floats) -> float:
        return self.look(table_mm).luminance

    def _calibrate_instrument(self) -> Filter:
        return self.table.calibrate()

    def _measure(self, spot: Spot) -> Spectrum:
        assert spot.table_mm is not None
        return self.table.read_at(*spot.table_mm)


@contextmanager
def table_meter(
    station: Station, keeps_the_sheet: Callable[[], bool] = lambda: False
) -> Iterator[TableMeter]:
    with (
        connected_at(station, TABLES[station.rig.instrument.model]) as (table, identity),
        parked_afterwards(table, unless=keeps_the_sheet),
    ):
        yield TableMeter(station, table, identity)
