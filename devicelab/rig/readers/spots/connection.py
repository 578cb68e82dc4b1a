"""The line to the instrument, with its wire log."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from devicelab.rig.station import Devices, Station
from drivers.errors import DeviceError
from drivers.instruments.abilities import HandReader, Identity, Table, Trouble
from drivers.instruments.ports import PORT_ERRORS

Driver = TypeVar("Driver", bound=Table | HandReader)


@contextmanager
def connected(
    make_driver: Callable[..., Driver],
    devices: Devices,
    on_trouble: Callable[[Trouble], None],
    wire_log: Path | None = None,
) -> Iterator[tuple[Driver, Identity]]:
    with ExitStack() as stack:
        port = devices.open_port()
        stack.callback(_close_quietly, port)
        log = stack.enter_context(logging_to(wire_log)) if wire_log else None
        driver = make_driver(port, devices.line_clock, log=log, on_trouble=on_trouble)
        yield driver, driver.connect()


@contextmanager
def connected_at(
    station: Station, make_driver: Callable[..., Driver]
) -> Iterator[tuple[Driver, Identity]]:
    """Connect to the instrument, with its troubles and its wire log going to the lab."""

    def on_trouble(trouble: Trouble) -> None:
        station.log.warn(trouble.kind, trouble.text)

    name = f"run-{station.log.run:03}" if station.log.run else "spots"
    wire_log = station.log.lab.output_path(f"logs/{name}-wire.txt")
    with connected(make_driver, station.devices, on_trouble, wire_log) as connection:
        yield connection


@contextmanager
def parked_afterwards(table: Table, unless: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Lift the head and release the sheet after the block, even after an error."""
    try:
        yield
    finally:
        if not unless():
            with suppress(DeviceError):  # a dead link must not hide the first error
                table.park()


@contextmanager
def logging_to(path: Path) -> Iterator[Callable[[str], None]]:
    file = path.open("a", encoding="utf-8", buffering=1)

    def log(line: str) -> None:
        with suppress(OSError):  # on a full disk the journal's error is the one to show
            file.write(f"{line}\n")

    try:
        yield log
    finally:
        _close_quietly(file)


def _close_quietly(resource: Any) -> None:
    with suppress(*PORT_ERRORS):  # an unplugged port cannot be closed cleanly
        resource.close()
