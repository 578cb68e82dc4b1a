"""What an owner does to a rig now and then, and only when they ask."""

import json
from collections.abc import Callable
from contextlib import closing

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.rig.catalogue import printer_for
from devicelab.rig.operator import Call, Task
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.rig.readers.spots.connection import connected_at, logging_to
from devicelab.rig.station import Station
from drivers.escp2.printers import Printer
from drivers.instruments.abilities import Filter, HandReader, Table
from drivers.instruments.capture import listen
from drivers.instruments.catalogue import HAND_READERS, TABLES
from drivers.instruments.errors import WrongTileData
from drivers.printer_status.identity import Identity
from drivers.printer_status.requests import cleaning_job, nozzle_check_job
from drivers.transports import Stall

_FIRST_CONTACT_VERSION = 1


def show_centre(station: Station) -> str:
    with connected_at(station, TABLES[_table_model(station)]) as (table, _):
        width_mm, height_mm = table.travel_mm
        table.show_point(width_mm / 2, height_mm / 2)
    return (
        "The sight is on the centre of travel. Mark that point on the table, with lines through "
        "it that reach past a sheet. The large black square of every sheet goes there."
    )


def record_first_contact(station: Station) -> str:
    with connected_at(station, TABLES[_table_model(station)]) as (table, identity):
        facts = table.first_contact()
    record = {
        "format_version": _FIRST_CONTACT_VERSION,
        "simulated": station.journal.simulated,
        "instrument": f"{identity.name} {identity.serial}, {identity.firmware}",
        "facts": facts,
    }
    path = station.log.lab.output_path("logs/first-contact.json")
    with atomic_write(path) as file:
        file.write(json.dumps(record, indent=2).encode())
    return "\n".join([*(f"{name}: {fact}" for name, fact in facts.items()), f"Saved in {path}."])


def restore_tile(station: Station) -> str:
    drivers: dict[str, Callable[..., Table | HandReader]] = {**TABLES, **HAND_READERS}
    if (model := station.rig.instrument.model) not in drivers:
        raise DevicelabError(f"The instrument {model!r} keeps no data of a tile for devicelab.")
    with connected_at(station, drivers[model]) as (driver, _):
        driver.restore_white_tile()
        try:
            tile = driver.white_tile(Filter(station.rig.instrument.filter))
        except WrongTileData as error:
            raise DevicelabError(
                f"Restoring did not help. {error} Fit a filter that came with the head and name it "
                "in the rig file, or have the head serviced."
            ) from error
    name = f", named {tile.name!r}" if tile else ""
    return f"The head holds the factory's data of its white tile again{name}."


def capture(station: Station, seconds: float, baud: int) -> str:
    path = station.log.lab.output_path("logs/capture.txt")
    station.log.say(f"Listening for {seconds:g} s. Make the instrument send some readings.")
    with closing(station.devices.open_port()) as port, logging_to(path) as log:
        try:
            port.baudrate = baud
        except ValueError as error:
            raise DevicelabError(
                f"The port cannot run at {baud} baud. Give another {option('baud')}."
            ) from error
        heard = listen(port, station.devices.line_clock, seconds, log)
    return f"Heard {heard} bytes at {baud} baud, and sent none. Added to {path}."


def print_nozzle_check(station: Station) -> str:
    _send(station, "nozzle-check", nozzle_check_job)
    return "Sent the printer's own nozzle check. A gap in its pattern is a clogged nozzle."


def clean_head(station: Station) -> str:
    _send(station, "cleaning", cleaning_job)
    return "Sent one head cleaning. Let the printer finish it before you print."


def _send(
    station: Station, name: str, job_for: Callable[[Printer, Identity | None], bytes]
) -> None:
    def on_stall(stall: Stall) -> None:
        if stall.kind != "short-write":
            station.devices.operator.alert(Call(Task.SEE_TO_PRINTER, stall.text))

    printer = printer_for(station.rig.printer.model)
    if not isinstance(printer, Escp2Printer):
        raise DevicelabError("devicelab does not drive this printer. Use its own panel or driver.")
    with station.devices.open_printer(on_stall) as transport:
        status = transport.status()
        transport.send(name, [job_for(printer.described, status.identity if status else None)])


def _table_model(station: Station) -> str:
    if station.rig.instrument.model not in TABLES:
        raise DevicelabError(
            f"That needs a table, and this rig has a {station.rig.instrument.model}."
        )
    return station.rig.instrument.model
