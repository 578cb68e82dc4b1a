"""Stopping, with the cure, for a head whose white tile's data is not the factory's."""

from collections.abc import Iterator
from contextlib import contextmanager

from devicelab.core.errors import OperatorNeeded
from devicelab.run.devices import Devices
from drivers.instruments.errors import WrongTileData


@contextmanager
def stopping_for_tile_data(devices: Devices) -> Iterator[None]:
    """Restoring discards what someone has loaded, so it is never done unasked."""
    try:
        yield
    except WrongTileData as error:
        raise OperatorNeeded(
            f"{error} {devices.doctor_advice('--restore-tile')} brings the factory's data back, "
            "and discards any other. Then run the same command again."
        ) from error
