"""Readings of samples that we did not print: single spots, or a grid on the table."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.lab.measured import conditions_of
from devicelab.lab.records import Purpose, Reading, Spot
from devicelab.rig.readers.handheld.meter import HandMeter
from devicelab.rig.readers.spots.connection import connected_at
from devicelab.rig.readers.spots.meter import Disturbed, Meter, Unreadable
from devicelab.rig.readers.strips.connection import SpotMeter, through_argyll
from devicelab.rig.readers.table.aiming import Point, aim_at
from devicelab.rig.readers.table.meter import TableMeter, table_meter
from devicelab.rig.readers.table.placement import Placement
from devicelab.rig.station import Station
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS
from drivers.instruments.catalogue import HAND_READERS, TABLES
from targets.layout import CELL_MM, column_letters

_SMALLEST_PITCH_MM = 4.0  # the aperture


def read_spots(station: Station, labels: Iterable[str]) -> Generator[Reading, None, None]:
    """Yield a reading for each label, where a person places the instrument or aims the sight."""
    with open_meter(station) as meter:
        for number, label in enumerate(labels):
            yield read_spot(meter, number, label)


def read_spot(meter: Meter, number: int, label: str, table_mm: Point | None = None) -> Reading:
    """Read one sample.

    `number` counts this meter's spots from 0. Given its point, a table needs no person.
    """
    station, stand_in_mm = meter.station, _stand_in_mm(number % 4, number // 4 % 4)
    if table_mm is not None and not isinstance(meter, TableMeter):
        raise DevicelabError(
            f"Only a table reads at a point, and this is a {station.rig.instrument.model}."
        )
    if number == 0 or meter.calibration_is_due:
        meter.calibrate()
    sheet_mm = stand_in_mm if station.journal.simulated and table_mm is None else None
    if table_mm is None and isinstance(meter, TableMeter):
        table_mm = aim_at(station, meter.table, f"sample {label}", stand_in_mm)
    return meter.read(Spot(Purpose.SPOT, table_mm, sheet_mm=sheet_mm, label=label))


def read_grid(station: Station, columns: int, rows: int) -> Generator[Reading, None, None]:
    """Yield the readings of a grid of samples, row by row from A1.

    A person aims at the corners, and the rest is read unattended.
    """
    if station.rig.instrument.model not in TABLES:
        raise DevicelabError(
            f"{option('grid')} needs a table, and this rig has a {station.rig.instrument.model}."
        )
    with open_meter(station) as meter:
        assert isinstance(meter, TableMeter)
        meter.calibrate()

        def aim(column: int, row: int) -> Point:
            what = f"sample {_name(column, row)} (column {column + 1}, row {row + 1})"
            return aim_at(station, meter.table, what, _stand_in_mm(column, row))

        placement = _grid_through(aim, columns, rows)
        with station.log.watcher.bar("Measuring the grid", columns * rows) as show:
            for done, (row, column) in enumerate(np.ndindex(rows, columns), 1):
                if meter.calibration_is_due:
                    meter.calibrate()
                x_mm, y_mm = placement.to_table((column, row)).tolist()
                yield meter.read(Spot(Purpose.SPOT, (x_mm, y_mm), label=_name(column, row)))
                show(done)


def as_spot_measurements(station: Station, readings: Sequence[Reading]) -> Measurements:
    return Measurements(
        source=str(station.log.lab.folder),
        ids=tuple(reading.spot.label or "" for reading in readings),
        wavelengths_nm=readings[0].wavelengths_nm,
        spectra=np.array([reading.reflectance for reading in readings]),
        conditions=conditions_of(station.journal, readings),
        simulated=station.journal.simulated,
    )


def _grid_through(aim: Callable[[int, int], Point], columns: int, rows: int) -> Placement:
    origin_mm = np.array(aim(0, 0))
    steps_mm = np.zeros((2, 2))
    for axis, (count, corner) in enumerate([(columns, (columns - 1, 0)), (rows, (0, rows - 1))]):
        if count > 1:
            steps_mm[axis] = (aim(*corner) - origin_mm) / (count - 1)
    pitches_mm = np.linalg.norm(steps_mm, axis=1)[[columns > 1, rows > 1]]
    flat = len(pitches_mm) == 2 and abs(np.linalg.det(steps_mm)) < 0.9 * pitches_mm.prod()
    if flat or (pitches_mm < _SMALLEST_PITCH_MM).any():
        raise DevicelabError(
            f"Those points do not span a grid of {columns} by {rows} samples that are at least "
            f"{_SMALLEST_PITCH_MM:g} mm apart. Check the counts, and aim again."
        )
    return Placement(steps_mm, origin_mm)


def _name(column: int, row: int) -> str:
    return f"{column_letters(column)}{row + 1}"


def _stand_in_mm(column: int, row: int) -> Point:
    """Return the place that a simulated operator reads in place of a sample.

    That operator has no samples, and takes patches of the sheet that was laid last.
    """
    return (column + 3) * CELL_MM, (row - 4) * CELL_MM


@contextmanager
def open_meter(station: Station) -> Iterator[Meter]:
    if (model := station.rig.instrument.model) in STRIP_INSTRUMENTS:
        with troubles_as_errors(), through_argyll(station) as instrument:
            yield SpotMeter(station, instrument)
        return
    if model not in TABLES | HAND_READERS:
        raise DevicelabError(f"The instrument {model!r} cannot read single samples for devicelab.")
    with troubles_as_errors():
        if model in HAND_READERS:
            with connected_at(station, HAND_READERS[model]) as connection:
                yield HandMeter(station, *connection)
            return
        with table_meter(station) as meter:
            meter.table.hold_paper()
            yield meter


@contextmanager
def troubles_as_errors() -> Iterator[None]:
    """Turn a disturbance or an unreadable spot into an error for the user.

    A run would find its sheet again, but here there is none to find.
    """
    try:
        yield
    except (Disturbed, Unreadable) as error:
        raise DevicelabError(str(error)) from error
