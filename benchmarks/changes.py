"""Ink and paper changes on the simulated rig, through the installed command.

python benchmarks/changes.py [--plan quick] [--seed 0] [--changes K,C,M,Y,G,O,paper] [--in-a-row]

A change may also be `O~`, which is gradual, `O=V`, which puts violet in that head, or several
joined by `+`. It prints one row a change, and ends with status 1 if any misses its aim.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from installed import COMMAND, devicelab

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.history.model_files import model_of
from devicelab.history.papers import current_version
from devicelab.history.truth import true_colours
from devicelab.lab.folder import Lab
from devicelab.plans.plan import legal_inks
from targets.patches import random_legal

ALLOWED_LOSS = 0.15
INK_VALUES = 1000
MOST_TRIES = 3
COLUMNS = (
    *("Change", "`check` names", "Declined", "Patches", "To verify"),
    *("Old, before", "Old, now", "New", "Loss", "`check` passes", "Met"),
)


class State(NamedTuple):
    """The Lab of the same random legal ink values."""

    model: np.ndarray
    truth: np.ndarray


def state_of(folder: Path) -> State:
    with Lab(folder) as lab:
        now = current_version(lab, None)
        inks = random_legal(legal_inks(now.settings), INK_VALUES, np.random.default_rng(2001))
        query = Measurements("query", tuple(map(str, range(len(inks)))), now.settings.space, inks)
        return State(
            model_of(lab, now, print).predict(inks).lab, true_colours(lab, query, None, print).lab
        )


def figures(*arguments) -> dict:
    """Of a command that may fail a check, or stop for the operator."""
    done = subprocess.run([COMMAND, *map(str, arguments), "--json"], capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def change(folder: Path, what: str) -> str:
    """Make the change, and give its name."""
    if what == "paper":
        devicelab("sim", "change-paper", folder)
        return what
    ink, _, other = what.removesuffix("~").partition("=")
    how = ["--to", other] if other else ["--gradual"] * what.endswith("~")
    devicelab("sim", "change-ink", folder, ink, *how)
    return ink


def rerun(folder: Path, names: list[str]) -> tuple[dict, list[str]]:
    """As an owner who does what it says. Gives the last status, and why each try declined."""
    inks = [name for name in names if name != "paper"]
    options = [f"--changed-ink={ink}" for ink in inks] + ["--changed-paper"] * ("paper" in names)
    declined = []
    for _ in range(MOST_TRIES):
        status = figures("rerun", folder, *options)
        if status["state"] == "finished":
            break
        declined += [w["kind"] for w in status["warnings"] if w["text"] == status["message"]][-1:]
        if declined[-1] == "mixture":
            devicelab("purge", folder, *inks)
    return status, declined


def trial(folder: Path, what: str, before: State, checks: bool) -> tuple[list, State]:
    names = [change(folder, each) for each in what.split("+")]
    cause = figures("check", folder)["cause"] if checks else "-"
    status, declined = rerun(folder, names)
    passes = figures("check", folder)["passed"] if checks else "-"
    after = state_of(folder)
    was, is_now, new = (
        delta_e(*pair).mean() for pair in (before, (before.model, after.truth), after)
    )
    met = new < is_now and new <= was + ALLOWED_LOSS and passes is not False
    if "~" in what:  # the check's strip sees little of the new ink yet
        met &= declined[:1] == ["mixture"]
    elif "=" not in what:
        met &= not declined and cause in ("-", *names)
    row = [what, cause, ", ".join(declined) or "-"]
    row += [status["run"]["sheets"][-1]["patches"], status["verification"]["patches"]]
    return [
        *row,
        f"{was:.2f}",
        f"{is_now:.2f}",
        f"{new:.2f}",
        f"{new - was:+.2f}",
        passes,
        met,
    ], after


def show(cells) -> None:
    words = {"True": "yes", "False": "no", "None": "nothing"}
    print(f"| {' | '.join(words.get(str(cell), str(cell)) for cell in cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plan", default="default")
    parser.add_argument("--seed", default="0")
    parser.add_argument("--lab", type=Path, help="start from a copy of this finished lab")
    parser.add_argument("--changes", default="K,C,M,Y,G,O,paper")
    parser.add_argument("--in-a-row", action="store_true", help="each on top of the one before")
    parser.add_argument("--no-checks", action="store_true", help="run no `check` before and after")
    parser.add_argument("--keep", type=Path, help="leave the labs in this folder")
    options, all_met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        labs = options.keep or Path(scratch)
        folder = options.lab or labs / "first"
        if not options.lab:
            plan = ("--plan", options.plan, "--seed", options.seed)
            devicelab("characterize", folder, "--simulate", *plan)
        state = state_of(folder)
        show(COLUMNS)
        show(["---"] * len(COLUMNS))
        for number, what in enumerate(options.changes.split(","), 1):
            copy = shutil.copytree(folder, labs / f"{number}-{what}")
            row, after = trial(copy, what, state, not options.no_checks)
            show(row)
            all_met &= row[-1]
            if options.in_a_row:
                folder, state = copy, after
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
