"""Ink and paper changes on the simulated rig, through the installed command.

python benchmarks/changes.py [--plan quick] [--changes K,C,M,Y,G,O,paper] [--in-a-row] [--seed 0]

A change may also be `O~`, which is gradual, or `O=V`, which puts violet in that head.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from main_job import COMMAND, devicelab

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.lab.folder import Lab
from devicelab.run.history.current import current_model
from devicelab.run.plans.plan import legal_inks
from devicelab.run.truth import true_colours
from targets.patches import random_legal


def state_of(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The Lab of 1000 random legal ink values by the current model, and in truth."""
    with Lab(folder) as lab:
        now = current_model(lab, None, print)
        inks = random_legal(legal_inks(now.settings), 1000, np.random.default_rng(2001))
        query = Measurements("query", tuple(map(str, range(1000))), now.settings.space, inks)
        return now.model.predict(inks).lab, true_colours(lab, query, None, print).lab


def figures(*arguments) -> dict:
    """Of a command that may fail a check, or stop for the operator."""
    done = subprocess.run([COMMAND, *map(str, arguments), "--json"], capture_output=True, text=True)
    if not done.stdout:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout)


def change(folder: Path, what: str) -> list[str]:
    """Make the change, and give the options of `rerun` that name it."""
    if what == "paper":
        devicelab("sim", "change-paper", folder)
        return ["--changed-paper"]
    ink, _, other = what.removesuffix("~").partition("=")
    how = ["--to", other] if other else ["--gradual"] * what.endswith("~")
    devicelab("sim", "change-ink", folder, ink, *how)
    return ["--changed-ink", ink]


def trial(folder: Path, what: str, before: tuple, checks: bool) -> tuple[dict, tuple]:
    options, result = change(folder, what), {"change": what}
    if checks:
        result["check names"] = figures("check", folder)["cause"]
    start = status = figures("status", folder)
    result["declined"] = []
    for _ in range(3):
        status = figures("rerun", folder, *options)
        if status["state"] == "finished":
            break
        result["declined"].append(status["message"][:90])
        if "purge" in status["message"]:
            devicelab("purge", folder, options[1])
    after = state_of(folder)
    result |= {
        "sheets": status["sheets_printed"] - start["sheets_printed"],
        "patches": status["patches_measured"] - start["patches_measured"],
        "verification": round(status["verification"]["mean"], 3),
        "old before": round(delta_e(*before).mean(), 3),
        "old now": round(delta_e(before[0], after[1]).mean(), 3),
        "new": round(delta_e(*after).mean(), 3),
        "warnings": [w["kind"] for w in status["warnings"] if w["run"] == status["run"]["number"]],
    }
    result["met"] = bool(result["old now"] > result["new"] <= result["old before"] + 0.15)
    if checks:
        result["check passes"] = figures("check", folder)["passed"]
    return result, after


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plan", default="default")
    parser.add_argument("--seed", default="0")
    parser.add_argument("--lab", type=Path, help="start from a copy of this finished lab")
    parser.add_argument("--changes", default="K,C,M,Y,G,O,paper")
    parser.add_argument("--in-a-row", action="store_true", help="each on top of the one before")
    parser.add_argument("--checks", action="store_true", help="run `check` before and after")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        first = options.lab or Path(scratch, "first")
        if not options.lab:
            plan = ("--plan", options.plan, "--seed", options.seed)
            devicelab("characterize", first, "--simulate", *plan)
        folder, state = first, state_of(first)
        for number, what in enumerate(options.changes.split(",")):
            copy = shutil.copytree(folder, Path(scratch, str(number)))
            result, after = trial(copy, what, state, options.checks)
            print(json.dumps(result), flush=True)
            if options.in_a_row:
                folder, state = copy, after


if __name__ == "__main__":
    main()
