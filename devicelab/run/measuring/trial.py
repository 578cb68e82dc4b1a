"""Trying the instrument out, with nothing recorded: for `doctor`, and before a run spends ink."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from devicelab.run.devices import Devices
from devicelab.run.measuring.connection import connected, parked_afterwards
from devicelab.run.measuring.white_tile import stopping_for_tile_data
from devicelab.run.people import seating_call
from drivers.instruments.abilities import Filter, HandReader, Identity, Trouble, WhiteTile
from drivers.instruments.catalogue import HAND_READERS, TABLES


@dataclass(frozen=True, slots=True)
class Trial:
    identity: Identity
    white_tile: WhiteTile | None
    calibrate: Callable[[], Filter | None]  # None if it needs a person, and nobody is there


@contextmanager
def on_trial(
    instrument: str, wanted_filter: str, devices: Devices, on_trouble: Callable[[Trouble], None]
) -> Iterator[Trial]:
    if instrument in HAND_READERS:
        with (
            stopping_for_tile_data(devices),
            connected(HAND_READERS[instrument], devices, on_trouble) as (reader, identity),
        ):
            tile = reader.white_tile(Filter(wanted_filter))
            yield Trial(identity, tile, partial(_calibrate_by_hand, reader, devices))
        return
    with (
        stopping_for_tile_data(devices),
        connected(TABLES[instrument], devices, on_trouble) as (table, identity),
        parked_afterwards(table),
    ):
        yield Trial(identity, table.white_tile(Filter(wanted_filter)), table.calibrate)


def _calibrate_by_hand(reader: HandReader, devices: Devices) -> Filter | None:
    fitted = None
    for step in reader.calibration_steps:
        if not devices.operator.attend(seating_call(step), None):
            return None
        fitted = reader.calibrate_on(step)
    return fitted
