"""The line to the instrument, with its wire log."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from devicelab.run.devices import Devices
from drivers.instruments.abilities import Identity, Table, Trouble
from drivers.instruments.ports import PORT_ERRORS
from drivers.instruments.spectroscan import SpectroScan


@contextmanager
def connected_table(
    devices: Devices, on_trouble: Callable[[Trouble], None], wire_log: Path | None = None
) -> Iterator[tuple[Table, Identity]]:
    with ExitStack() as stack:
        port = devices.open_port()
        stack.callback(_close, port.close)
        log = stack.enter_context(_logging_to(wire_log)) if wire_log else None
        table = SpectroScan(port, devices.clock, log=log, on_trouble=on_trouble)
        yield table, table.connect()


def _close(close: Callable[[], None]) -> None:
    with suppress(*PORT_ERRORS):  # an unplugged port cannot be closed cleanly
        close()


@contextmanager
def _logging_to(path: Path) -> Iterator[Callable[[str], None]]:
    file = path.open("a", encoding="utf-8", buffering=1)

    def log(line: str) -> None:
        with suppress(OSError):  # on a full disk the journal's error is the one to show
            file.write(f"{line}\n")

    try:
        yield log
    finally:
        _close(file.close)
