"""Simulated runs with random placement, faults and kills, held against what is on the paper.

python benchmarks/fault_campaign.py --runs 200 --default-runs 8
"""

import argparse
import hashlib
import json
import os
import signal
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

from devicelab.lab.events import PrintStarted

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from click.testing import CliRunner

from devicelab.cli.main import devicelab
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.history.status import status_of
from devicelab.lab.database import Database
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import live_sheets
from devicelab.rig.readers.spots.meter import Meter
from devicelab.sim.port import SimulatedPort
from devicelab.sim.printing.channel import SimulatedChannel
from devicelab.sim.rig import SimulatedRig
from devicelab.sim.smudges import Thumb

# Listed here, not derived: a new simulated fault must not change what each seed draws.
FAULTS = (
    "timeout",
    "garbled-reply",
    "damaged-digit",
    "stuck-reading",
    "white-drift",
    "unplug",
    "power-cycle",
    "table-offline",
    "turned-sheet",
    "wrong-sheet",
    "slipped-sheet",
    "smudge",
    "dirty-tile",
    "changed-filter",
    "paper-out",
    "short-write",
)
SMUDGE_SIZES = (0.5, 1, 2, 3, 5, np.inf)
# A kill falls on one of these steps: a write to the journal or to either device.
_STEPS = ((Database, "append"), (SimulatedPort, "write"), (SimulatedChannel, "write"))
_STEPS_IN_A_QUICK_RUN = 1900


@dataclass
class Trial:
    seed: int
    plan: str = "quick"
    faults: tuple[str, ...] = ()
    kills_at_step: tuple[int, ...] = ()
    counts: Counter = field(default_factory=Counter)
    worst_reading: float = 0.0
    smudges: list[tuple[float, bool]] = field(default_factory=list)  # size, and whether flagged
    last_message: str = ""

    @classmethod
    def drawn(cls, seed: int) -> "Trial":
        rng = np.random.default_rng(seed)
        if seed % 5 == 0:
            return cls(seed)
        faults = rng.choice(FAULTS, rng.integers(1, 4), replace=False).tolist()
        kills = rng.integers(1, _STEPS_IN_A_QUICK_RUN, rng.integers(0, 3)).tolist()
        return cls(seed, faults=tuple(faults), kills_at_step=tuple(kills))


def carry_out(trial: Trial) -> Trial:
    with tempfile.TemporaryDirectory() as scratch:
        folder, ledger = Path(scratch, "lab"), Path(scratch, "ledger")
        ledger.touch()
        for kill_at in (*trial.kills_at_step, None):
            status = _run_in_a_child(trial, folder, ledger, kill_at)
            trial.counts["kills"] += status == -signal.SIGKILL
        trial.last_message = ledger.with_suffix(".txt").read_text()[-600:]
        with Lab(folder) as lab:
            _judge(trial, lab, set(ledger.read_text().split()))
    return trial


def _run_in_a_child(trial: Trial, folder: Path, ledger: Path, kill_at: int | None) -> int:
    """Forked, so that imports and compiled code are loaded once."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        _keep_a_ledger(ledger)
        if trial.plan == "default":
            _smudge_more()
        if kill_at:
            _die_at(kill_at)
        options = ["--simulate", "--plan", trial.plan, "--seed", str(trial.seed)]
        options += [f"--fault={fault}" for fault in trial.faults]
        result = CliRunner().invoke(devicelab, ["characterize", str(folder), *options])
        ledger.with_suffix(".txt").write_text(f"{result.stderr}{result.exception!r}")
    finally:
        os._exit(0)


def _keep_a_ledger(ledger: Path) -> None:
    """Note each reading, outside the journal, at the moment that the run starts to rely on it."""
    read, descriptor = Meter.read, os.open(ledger, os.O_WRONLY | os.O_APPEND)

    def noted(*arguments):
        reading = read(*arguments)
        os.write(descriptor, f"{_fingerprint(reading)}\n".encode())
        return reading

    Meter.read = noted


def _smudge_more() -> None:
    """Five thumbs instead of one, for enough smudges of each size to count."""
    once = Thumb.smudges
    Thumb.smudges = lambda *arguments: sum((once(*arguments) for _ in range(5)), ())


def _die_at(step: int) -> None:
    left = [step]

    def mortal(method):
        def call(*arguments, **options):
            result = method(*arguments, **options)
            left[0] -= 1
            if not left[0]:
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        return call

    for owner, name in _STEPS:
        setattr(owner, name, mortal(getattr(owner, name)))


def _fingerprint(reading) -> str:
    return f"{reading.number}:{hashlib.sha256(reading.reflectance.tobytes()).hexdigest()[:12]}"


def _judge(trial: Trial, lab: Lab, ledger: set[str]) -> None:
    journal, counts, rig = lab.journal, trial.counts, SimulatedRig(lab.folder / "sim")
    [run] = journal.runs()
    sheets, measured = live_sheets(journal, run), measured_in(journal, run)
    counts["runs"] = 1
    counts["unfinished"] = status_of(lab)["state"] != "finished"
    counts["readings"] = len(ledger)
    counts["lost readings"] = len(ledger - set(map(_fingerprint, journal.readings())))
    counts["sheets printed twice"] = sum(s.whole for s in rig.tray.sheets()) - len(sheets)
    counts["patches"] = len(measured)
    counts["patches missing"] = len(journal.patches(run.number)) - len(measured)
    counts["patches flagged"] = sum(bool(each.flags) for each in measured)
    for sheet in sheets:
        job = journal.last_event(run.number, PrintStarted, sheet.number).job_sha256
        here = [each for each in measured if each.sheet == sheet.number]
        centres_mm = {patch.name: cell.centre_mm for cell, patch in sheet.patches.items()}

        def paper_lab(points_mm, job=job, **options):
            spectra = rig.paper_spectra(job, np.reshape(points_mm, (-1, 2)), **options)
            return spectra_to_lab(spectra, rig.wavelengths_nm)

        accepted = [reading for each in here if not each.flags for reading in each.readings]
        errors = delta_e(
            np.reshape([reading.lab for reading in accepted], (-1, 3)),
            paper_lab([reading.spot.sheet_mm for reading in accepted]),
        )
        counts["wrong readings accepted"] += int((errors > 1).sum())
        trial.worst_reading = max(trial.worst_reading, errors.max(initial=0))
        if "smudge" in trial.faults:
            points_mm = [centres_mm[each.patch.name] for each in here]
            sizes = delta_e(paper_lab(points_mm), paper_lab(points_mm, smudged=False))
            trial.smudges += [
                (size, bool(each.flags))
                for size, each in zip(sizes.tolist(), here, strict=True)
                if size >= SMUDGE_SIZES[0]
            ]


def _summary(trials: list[Trial]) -> dict:
    totals = Counter()
    for trial in trials:
        totals.update(trial.counts)
    smudges = [smudge for trial in trials for smudge in trial.smudges]
    found = {}
    for low, high in pairwise(SMUDGE_SIZES):
        flagged = [flag for size, flag in smudges if low <= size < high]
        found[f"{low} to {high}"] = f"{sum(flagged)} of {len(flagged)}"
    worst = round(max((trial.worst_reading for trial in trials), default=0), 2)
    return {**totals, "worst accepted reading": worst, "smudges flagged, by size": found}


def failures(trial: Trial) -> list[str]:
    names = ("unfinished", "lost readings", "sheets printed twice", "wrong readings accepted")
    found = [name for name in (*names, "patches missing") if trial.counts[name]]
    if trial.plan == "default" and any(size > 3 and not flag for size, flag in trial.smudges):
        found.append("a smudge above 3.0 was missed")
    return found


def _warm_up() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        CliRunner().invoke(devicelab, ["characterize", scratch, "--simulate", "--plan", "quick"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=200, help="of the quick plan; a fifth are clean"
    )
    parser.add_argument("--default-runs", type=int, default=8, help="with smudges")
    parser.add_argument("--seeds", type=int, nargs="+", help="these quick runs, not 1 to RUNS")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    trials = [Trial(n + 1, "default", ("smudge",)) for n in range(arguments.default_runs)]
    trials += [Trial.drawn(seed) for seed in arguments.seeds or range(1, arguments.runs + 1)]
    _warm_up()
    done = []
    with ProcessPoolExecutor(arguments.workers, get_context("fork")) as pool:
        for trial in pool.map(carry_out, trials):
            done.append(trial)
            if found := failures(trial):
                print(f"FAILED, {', '.join(found)}: {trial}", file=sys.stderr, flush=True)
    groups = {
        "quick, with faults and kills": [t for t in done if t.plan == "quick" and t.faults],
        "quick, clean": [t for t in done if not t.faults],
        "default, with smudges": [t for t in done if t.plan == "default"],
    }
    print(json.dumps({"simulated": True} | {k: _summary(v) for k, v in groups.items()}, indent=2))
    return int(any(map(failures, done)))


if __name__ == "__main__":
    sys.exit(main())
