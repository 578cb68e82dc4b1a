"""Looking over a whole rig, and listing every problem with its cure."""

import shutil
import sys
from collections.abc import Iterable, Iterator

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.rig.access import Access
from devicelab.rig.catalogue import READERS, printer_for
from devicelab.rig.operator import Watcher
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.rig.station import Diagnosis
from drivers.errors import DeviceError
from drivers.transports import udev

_LEAST_FREE_BYTES = 200_000_000


def examine(
    lab: Lab, access: Access, watcher: Watcher, of_models: Iterable[Diagnosis]
) -> Iterator[Diagnosis]:
    """Yield the diagnoses of the disk, the rig file, the models and both devices.

    `of_models` is drawn on only if the rig file can be read.
    """
    yield _disk(lab)
    try:
        rig = rig_of(lab)
    except DevicelabError as error:
        yield Diagnosis("rig file", f"{error}\nThe devices cannot be checked until then.", True)
        return
    yield Diagnosis(
        "rig file", f"Inks {', '.join(rig.printer.inks)}; papers {', '.join(rig.papers)}."
    )
    yield from of_models
    yield from _operator_command(rig)
    if not lab.journal.simulated:
        yield from _udev(access.printer_at or rig.printer.address)
    try:
        with lab.owned(), access.opened(lab, rig, watcher) as station:
            printer = printer_for(rig.printer.model).examine(station)
            instrument = READERS[rig.instrument.model](station).examine()
            for check, diagnoses in (("printer", printer), ("instrument", instrument)):
                try:
                    yield from diagnoses
                except (DevicelabError, DeviceError) as error:
                    yield Diagnosis(check, str(error), True)
    except DevicelabError as error:
        yield Diagnosis("devices", str(error), True)


def _disk(lab: Lab) -> Diagnosis:
    free = shutil.disk_usage(lab.folder).free
    if free < _LEAST_FREE_BYTES:
        needed_mb = _LEAST_FREE_BYTES / 1e6
        return Diagnosis(
            "disk", f"{free / 1e6:.0f} MB are free. Make room for {needed_mb:.0f}.", True
        )
    return Diagnosis("disk", f"{free / 1e9:.1f} GB are free.")


def _operator_command(rig: Rig) -> Iterator[Diagnosis]:
    for program in rig.operator.command[:1]:
        if shutil.which(program):
            yield Diagnosis("operator", f"The operator is called through {program}.")
        else:
            text = f"There is no program {program!r}. Correct `command` under [operator]."
            yield Diagnosis("operator", text, True)


def _udev(printer_address: str) -> Iterator[Diagnosis]:
    if sys.platform != "linux":
        yield Diagnosis(
            "system", "Devices are supported on Linux alone. Use a Linux computer.", True
        )
    elif printer_address.startswith(("usb", "/dev/usb/")):
        # Without the rules the printer may still open; if not, its own check says so.
        absent = (
            f"The rules are not installed. If the printer is denied to you: {udev.access_cure()}"
        )
        yield Diagnosis("udev", "The rules are installed." if udev.is_installed() else absent)
