"""Looking over a whole rig, and listing every problem with its cure."""

import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.rig import Rig
from devicelab.lab.rig_edits import spoiling_edits
from devicelab.lab.standing import RIG_EDITED, standing_of
from devicelab.lab.versions import current_versions
from devicelab.run.devices import Access, Devices
from devicelab.run.measuring.bench import wrong_filter_text
from devicelab.run.measuring.trial import on_trial
from devicelab.run.printing.sending import wrong_printer_text
from devicelab.run.rig_changes import harmless_edits
from drivers.errors import DeviceError
from drivers.instruments.abilities import Identity, Trouble
from drivers.printer_status.status import PrinterStatus
from drivers.transports import udev

_LEAST_FREE_BYTES = 200_000_000
_LOW_INK_PERCENT = 10


@dataclass(frozen=True, slots=True)
class Finding:
    check: str
    text: str
    is_problem: bool = False


def examine(lab: Lab, access: Access) -> Iterator[Finding]:
    yield _disk(lab)
    try:
        rig = lab.read_rig()
    except DevicelabError as error:
        yield Finding("rig file", f"{error}\nThe devices cannot be checked until then.", True)
        return
    yield Finding(
        "rig file", f"Inks {', '.join(rig.printer.inks)}; papers {', '.join(rig.papers)}."
    )
    yield from _edits(lab)
    yield from _operator_command(rig)
    if not lab.journal.simulated:
        yield from _udev(access.printer_at or rig.printer.address)
    try:
        with lab.owned(), access.opened(lab, rig) as devices:
            for check, findings in (("printer", _printer), ("instrument", _instrument)):
                try:
                    yield from findings(rig, devices)
                except (DevicelabError, DeviceError) as error:
                    yield Finding(check, str(error), True)
    except DevicelabError as error:
        yield Finding("devices", str(error), True)


def _edits(lab: Lab) -> Iterator[Finding]:
    for version in current_versions(lab.journal).values():
        standing = standing_of(lab, version)
        for doubt in standing.doubts:
            is_edit = doubt.kind == RIG_EDITED
            yield Finding("rig file" if is_edit else "model", doubt.text, is_edit)
        if not spoiling_edits(lab, version.run):
            for edit in harmless_edits(lab, version.run):
                yield Finding("rig file", edit.text)


def _disk(lab: Lab) -> Finding:
    free = shutil.disk_usage(lab.folder).free
    if free < _LEAST_FREE_BYTES:
        needed_mb = _LEAST_FREE_BYTES / 1e6
        return Finding(
            "disk", f"{free / 1e6:.0f} MB are free. Make room for {needed_mb:.0f}.", True
        )
    return Finding("disk", f"{free / 1e9:.1f} GB are free.")


def _operator_command(rig: Rig) -> Iterator[Finding]:
    for program in rig.operator.command[:1]:
        if shutil.which(program):
            yield Finding("operator", f"The operator is called through {program}.")
        else:
            text = f"There is no program {program!r}. Correct `command` under [operator]."
            yield Finding("operator", text, True)


def _udev(printer_address: str) -> Iterator[Finding]:
    if sys.platform != "linux":
        yield Finding("system", "Devices are supported on Linux alone. Use a Linux computer.", True)
    elif printer_address.startswith(("usb", "/dev/usb/")):
        # Without the rules the printer may still open; if not, its own check says so.
        absent = (
            f"The rules are not installed. If the printer is denied to you: {udev.access_cure()}"
        )
        yield Finding("udev", "The rules are installed." if udev.is_installed() else absent)


def _printer(rig: Rig, devices: Devices) -> Iterator[Finding]:
    with devices.open_printer(None) as transport:
        status = transport.status()
    if status is None:
        yield Finding("printer", "It can be reached. No status comes back this way.")
        return
    name = status.identity.model if status.identity else None
    if wrong := wrong_printer_text(status, rig):
        yield Finding("printer", wrong, True)
    elif status.problem:
        yield Finding("printer", status.problem.text, True)
    else:
        yield Finding("printer", f"{name or 'It'} is {status.state or 'ready'}.")
    yield from (Finding("printer", f"It warns: {warning}.") for warning in status.warnings)
    yield from _ink_levels(status)


def _ink_levels(status: PrinterStatus) -> Iterator[Finding]:
    if not status.ink_percent:
        return
    levels = ", ".join(
        f"{head} {'unreadable' if percent is None else f'{percent} %'}"
        for head, percent in status.ink_percent.items()
    )
    low = any((percent or 0) < _LOW_INK_PERCENT for percent in status.ink_percent.values())
    advice = " Look at the low ones; a refilled cartridge may hold more." if low else ""
    yield Finding("ink", f"By the printer's estimate: {levels}.{advice}")


def _instrument(rig: Rig, devices: Devices) -> Iterator[Finding]:
    troubles: list[Trouble] = []
    with on_trial(rig.instrument.model, rig.instrument.filter, devices, troubles.append) as trial:
        yield _identity(trial.identity)
        if tile := trial.white_tile:
            text = f"The head holds the {tile.origin}'s data for the tile {tile.name!r}."
            yield Finding("white tile", f"{text} Calibrate on that tile and no other.")
        fitted = trial.calibrate()
    yield from (Finding("instrument", trouble.text) for trouble in troubles)
    if fitted is None:
        yield Finding("calibration", "Not tried: it needs a person at a terminal.")
    elif fitted != rig.instrument.filter:
        yield Finding("filter", wrong_filter_text(fitted, rig.instrument.filter), True)
    else:
        yield Finding("calibration", f'It calibrates, with the filter "{fitted}".')


def _identity(identity: Identity) -> Finding:
    text = f"{identity.name}, serial number {identity.serial}, firmware {identity.firmware}."
    return Finding("instrument", text)
