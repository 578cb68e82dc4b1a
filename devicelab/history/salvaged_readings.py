"""The sound readings of a damaged journal, as `export --all` would have given them."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from devicelab.core.colorimetry import resample
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.history.exports import all_readings, identity_cells
from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import JOURNAL_FILE, SIMULATOR_FOLDER, Lab
from devicelab.lab.measured import (
    OUT_OF_DATE,
    SUPERSEDED,
    UNCHECKED,
    conditions_of,
    number_text,
    pattern_columns,
)
from devicelab.lab.records import Patch, Reading, RunSettings
from devicelab.lab.salvage import Row, Salvage, write_journal


def is_simulated(folder: Path, salvage: Salvage) -> bool:
    stated = (bool(lab["simulated"]) for lab in salvage.of("lab"))
    return next(stated, (folder / SIMULATOR_FOLDER / "simulator.json").exists())


def salvaged_readings(folder: Path, salvage: Salvage) -> Measurements | None:
    with TemporaryDirectory() as scratch:

        def lab_of(name: str, rows: list[Row]) -> Lab:
            Path(scratch, name).mkdir()
            path = Path(scratch, name, JOURNAL_FILE)
            write_journal(path, rows, simulated=is_simulated(folder, salvage))
            return Lab(path.parent)

        found = None
        with lab_of("usable", salvage.usable_rows()) as lab, suppress(DevicelabError):
            found = all_readings(lab)
        if not salvage.is_all_usable:
            # Runs are left out, as they cannot be read with some of their stages missing.
            with lab_of("sound", [row for row in salvage.rows if row.table != "runs"]) as lab:
                found = _unchecked_readings(lab, salvage, found)
    return found and replace(found, source=str(folder))


def salvage_lines(salvage: Salvage, readings: Measurements | None) -> list[str]:
    """Return what the user must know of the readings that were saved."""
    saved, sound = len(readings or ()), len(salvage.of("readings"))
    lines = []
    if "readings" in salvage.short_tables:
        written = salvage.readings_written
        lines.append(
            f"Lost: {written - sound} of {counted(written, 'reading')}."
            if written
            else "How many readings are lost cannot be told."
        )
    if saved < sound:
        lines.append(
            f"Left out, as their ink values are lost: {counted(sound - saved, 'reading')}."
        )
    if saved and not salvage.is_all_usable:
        lines.append(
            f"The readings are flagged {UNCHECKED}: the journal may have lost the word that some "
            "were rejected, or that an ink or the paper changed."
        )
    if saved and not salvage.is_proved:
        lines.append("This journal is of an older format, in which a changed digit cannot be seen.")
    return lines


def _unchecked_readings(
    lab: Lab, salvage: Salvage, earlier: Measurements | None
) -> Measurements | None:
    """Return all sound readings whose patches are known, flagged as unchecked.

    `earlier` has the readings from before the damage, with what was known of them then.
    """
    journal = lab.journal
    run_of = {patch["name"]: patch["run"] for patch in salvage.of("patches")}
    patches = {name: p for run in set(run_of.values()) for name, p in journal.patches(run).items()}
    readings = [r for r in journal.readings() if r.spot.patch is None or r.spot.patch in patches]
    if not readings:
        return None
    settings = _settings_by_run(salvage)
    plans = {run["number"]: json.loads(run["request"])["plan"] for run in salvage.of("runs")}
    flags = {sheet: journal.flags(sheet or 0) for sheet in {r.spot.sheet for r in readings}}
    history = dict(zip(earlier.ids, earlier.columns["FLAG"], strict=True)) if earlier else {}

    def cells_of(reading: Reading, patch: Patch | None) -> dict[str, str]:
        spot, run = reading.spot, run_of.get(reading.spot.patch)
        past = {OUT_OF_DATE, SUPERSEDED} & set(history.get(str(reading.number), "").split("+"))
        raised = {UNCHECKED, *past, *flags[spot.sheet].get(spot.patch or "", ())}
        return {
            **identity_cells(reading, patch, raised),
            "UNIX_TIME_S": number_text(reading.at),
            "PAPER": settings[run].recipe.paper if run in settings else "-",
            "PAPER_BATCH": "-",
            "PLAN": plans.get(run, "-"),
            "RUN": str(run or "-"),
        }

    own = [patches.get(reading.spot.patch or "") for reading in readings]
    cells = list(map(cells_of, readings, own))
    space = max((settings[run].space for run in sorted(settings)[::-1]), key=len, default=None)
    device = None
    if space and all(len(patch.device) <= len(space) for patch in patches.values()):
        device = space.ink_amounts(np.zeros((len(own), len(space))))
        for row, patch in zip(device, own, strict=True):
            if patch:
                row[: len(patch.device)] = patch.device
    bands_nm, calibrations = readings[-1].wavelengths_nm, journal.calibrations()
    return Measurements(
        source=str(lab.folder),
        ids=tuple(str(reading.number) for reading in readings),
        space=None if device is None else space,
        device=device,
        wavelengths_nm=bands_nm,
        spectra=np.array([resample(r.reflectance, r.wavelengths_nm, bands_nm) for r in readings]),
        conditions=conditions_of(journal, [r for r in readings if r.calibration in calibrations]),
        columns={name: tuple(row[name] for row in cells) for name in cells[0]}
        | pattern_columns(own),
        simulated=journal.simulated,
    )


def _settings_by_run(salvage: Salvage) -> dict[Any, RunSettings]:
    """Return each run's settings, from its own row or else from the copy with a printed sheet."""
    fields = {run["number"]: json.loads(run["settings"]) for run in salvage.of("runs")}
    for event in salvage.of("events"):
        if event["step"] == PrintStarted.kind and event["run"] not in fields:
            fields[event["run"]] = json.loads(event["detail"])["settings"]
    return {run: RunSettings.from_json(each) for run, each in fields.items()}
