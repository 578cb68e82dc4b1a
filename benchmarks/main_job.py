"""The main job on the simulated rig, through the installed command.

python benchmarks/main_job.py [--replay ../shared/data/cmyk-it874-barbieri.txt]
"""

import argparse
import json
import os
import resource
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from installed import devicelab

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.lab.events import Located, Measured, Resumed
from devicelab.lab.folder import Lab
from devicelab.lab.records import Purpose

_BARE_READING_S = 3 + 318 * 10 / 57600  # move and measure, and its request and answer
_CALIBRATED_READING_S = 9 + 3
_LONGEST_PAUSE_S = 60  # between two readings, unless the sheet is drying


def timed_run(lab: Path, *options) -> dict:
    """With nothing compiled yet, as after installing."""
    cold = os.environ | {"NUMBA_CACHE_DIR": str(lab.with_name(f"{lab.name}-cache"))}
    start = time.perf_counter()
    status = json.loads(devicelab("characterize", lab, "--simulate", "--json", *options, env=cold))
    return {
        "seconds": round(time.perf_counter() - start, 1),
        "peak MB": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024,
        **{key: status[key] for key in ("sheets_printed", "patches_measured", "verification")},
        "warnings": [warning["kind"] for warning in status["warnings"]],
    }


def table_work(folder: Path) -> dict:
    """For the last sheet, from its laying to its last check, less the wait for it to dry."""
    with Lab(folder) as lab:
        journal = lab.journal
        sheet, events, readings = journal.sheets(1)[-1], journal.all_events(1), journal.readings()
    laid = [event.at for event in events if isinstance(event, Resumed)][-1]
    found, done = (
        [event.at for event in events if isinstance(event, step)][-1]
        for step in (Located, Measured)
    )
    pauses_s = np.diff([laid, *(each.at for each in readings if each.at > laid)])
    drying_s = (pauses_s[pauses_s > _LONGEST_PAUSE_S] - _CALIBRATED_READING_S).sum()
    busy_s = done - laid - drying_s
    once_s = len(sheet.patches) * _BARE_READING_S
    return {
        "patches": len(sheet.patches),
        "readings to find it": sum(laid < each.at <= found for each in readings),
        "readings of its patches": sum(
            each.at > laid and each.spot.purpose is Purpose.PATCH for each in readings
        ),
        "time beyond one reading a patch": f"{busy_s / once_s - 1:.1%}",
        "the same, with no time for bytes": f"{busy_s / (3 * len(sheet.patches)) - 1:.1%}",
    }


def hardness(lab: Path) -> dict:
    """The mean errors of two classic models on the run's verification patches."""
    export = lab / "exports/run-001.txt"
    measured = read_measurements(export)
    aside = measured.select(np.flatnonzero(np.array(measured.columns["ROLE"]) == "verify"))
    corners = np.array(list(product((0.0, 1.0), repeat=len(measured.space))))
    ids = tuple(map(str, range(len(corners))))
    write_measurements(Measurements("", ids, measured.space, corners), lab / "corners.txt")
    devicelab("sim", "truth", lab, lab / "corners.txt", "-o", lab / "primaries.txt")
    demichel = np.where(corners, aside.device[:, None], 1 - aside.device[:, None]).prod(axis=2)
    plain = demichel @ read_measurements(lab / "primaries.txt").spectra
    ynsn = json.loads(devicelab("fit", export, "-o", lab / "ynsn", "--model", "ynsn", "--json"))
    return {
        "plain Neugebauer": delta_e(spectra_to_lab(plain, aside.wavelengths_nm), aside.lab).mean(),
        "ynsn": ynsn["verification"]["mean"],
    }


def fidelity(lab: Path, path: Path) -> dict:
    """How the replayed file's patches come back. Repeats are compared by their means."""

    def means(measured: Measurements) -> dict:
        values, group = np.unique(measured.device.round(5), axis=0, return_inverse=True)
        spectra = [measured.spectra[group == place].mean(axis=0) for place in range(len(values))]
        labs = spectra_to_lab(np.array(spectra), measured.wavelengths_nm)
        return dict(zip(map(tuple, values), labs, strict=True))

    devicelab("export", lab, "-o", lab / "back.txt")
    source, back = read_measurements(path), read_measurements(lab / "back.txt")
    returned = means(back)
    errors = [float(delta_e(colour, returned[ink])) for ink, colour in means(source).items()]
    return {
        "source IDs missing": len(set(source.ids) - set(back.ids)),
        "mean": np.mean(errors),
        "max": max(errors),
        "flagged": sum(flag != "ok" for flag in back.columns["FLAG"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replay", type=Path, help="also replay this measurement file")
    parser.add_argument("--seed", default="0")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        lab, replayed = Path(scratch, "physics"), Path(scratch, "replay")
        figures = {"simulated": True, "physics": timed_run(lab, "--seed", arguments.seed)}
        figures |= {"table": table_work(lab), "classic models": hardness(lab)}
        if arguments.replay:
            figures["replay"] = timed_run(replayed, "--replay", arguments.replay)
            figures["replayed patches"] = fidelity(replayed, arguments.replay)
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
