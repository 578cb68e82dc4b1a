"""Runs with a careless hand, and kills: python benchmarks/strip_campaign.py --seeds 0 100

Each run has a strip reader, a printer and one or two pages, all chosen by its seed, and every fault
of the hand armed. It is killed with SIGKILL twice, within a strip or between two, and resumed.
A strip is lost if it was announced as saved and then has no readings. A patch is misplaced if its
colour is further from the simulator's truth than print noise explains. A run ends
where its final fit would begin, since that reads nothing. `--replay` of an RGB file is faster.
"""

import argparse
import os
import re
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from devicelab.cli.main import devicelab
from devicelab.core.colorimetry import delta_e
from devicelab.history.truth import true_colours
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import pages_with
from devicelab.rig.layouts.strips import strip_name
from devicelab.sim.operator import SimulatedOperator
from devicelab.workflows.characterize import workflow

FAULTS = (
    *("reversed-strip", "repeated-strip", "skipped-strip", "fast-swipe", "strayed-swipe"),
    *("wrong-sheet", "expired-calibration", "child-dies"),
)
# Each with a count of patches for one page, and one for two.
READERS = (("colormunki", 78, 208), ("dtp41", 92, 207), ("i1pro", 105, 504))
MOST_NOISE = 1.5  # CIEDE2000; neighbouring patches differ by ten times as much
KILLS = 2


def misplaced(folder):
    """Return the patches with a reading that counts and is not of their own colour."""
    with Lab(folder) as lab:
        run = lab.journal.runs()[-1]
        measured = measured_in(lab.journal, run)
        truth = true_colours(lab, as_measurements(lab, run, measured), None, lambda _: None).lab
    return [
        each.patch.name
        for each, lab in zip(measured, truth, strict=True)
        if max(delta_e(reading.lab, lab) for reading in each.readings) > MOST_NOISE
    ]


def unread_strips(folder):
    with Lab(folder) as lab:
        run = lab.journal.runs()[-1]
        read = {each.patch.name for each in measured_in(lab.journal, run)}
        return {
            strip_name(cell.column, sheet, pages_with(lab.journal, run, sheet))
            for sheet in lab.journal.sheets(run.number)
            for cell, patch in sheet.patches.items()
            if patch.name not in read
        }


def command(words, log, killed_in=None, after=0):
    """Run the command in a child, which is killed at so many calls of a method."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with log.open("w") as file:
        os.dup2(file.fileno(), 1), os.dup2(file.fileno(), 2)
    if killed_in:
        method, calls = getattr(*killed_in), iter(range(after))

        def doomed(*given, **named):
            if next(calls, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
            return method(*given, **named)

        setattr(*killed_in, doomed)
    status = devicelab.main(list(map(str, words)), standalone_mode=False)
    sys.stdout.flush()
    os._exit(status or 0)


def one_run(seed, folder, replay):
    rng, lab, log = np.random.default_rng(seed), folder / "lab", folder / "log"
    instrument, *sizes = READERS[seed % len(READERS)]
    patches = sizes[seed % 7 == 0]
    printer = ("--printer", "rgb-driver") if seed % 10 or replay else ()
    printer += ("--replay", replay) if replay else ()
    command(["init", lab, "--simulate", "--instrument", instrument, *printer], log)
    words = ["characterize", lab, "--max-patches", patches, "--seed", seed]
    words += [word for fault in FAULTS for word in ("--fault", fault)]
    counts = Counter(runs=1)
    for kill in range(KILLS + 1):
        places = [((Journal, "add_reading"), patches // 2), ((SimulatedOperator, "swipe"), 4)]
        method, most = places[rng.integers(2)]
        status = command(words, log, method if kill < KILLS else None, rng.integers(most))
        counts["kills"] += status == -signal.SIGKILL
        said = log.read_text()
        saved = re.findall(r"Strip (\w+) is saved|was strip (\w+)[^.]*\. It is saved", said)
        counts["lost"] += len({"".join(each) for each in saved} & unread_strips(lab))
        counts["saved"] += len(saved)
    counts["unfinished"] += status != 0
    counts["unread"] += len(unread_strips(lab))
    counts["misplaced"] += len(misplaced(lab))
    with Lab(lab) as opened:
        counts.update(each.kind for each in opened.journal.warnings())
    print(f"seed {seed}: {dict(counts)}", flush=True)
    if counts["unfinished"] or counts["lost"] or counts["misplaced"]:
        print(said[-600:], flush=True)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(0, 100), metavar=("FROM", "TO"))
    parser.add_argument("--replay", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:  # so that each child starts with all loaded
        rig = ["--simulate", "--instrument", "i1pro", "--printer", "rgb-driver"]
        for words in (["init", *rig], ["characterize", "--max-patches", "63"]):
            devicelab.main([*words, scratch + "/lab"], standalone_mode=False)
    workflow.verified_model = lambda *_, **__: (sys.stdout.flush(), os._exit(0))
    total = Counter()
    for seed in range(*options.seeds):
        with tempfile.TemporaryDirectory() as scratch:
            total.update(one_run(seed, Path(scratch), options.replay))
    print(dict(total))


if __name__ == "__main__":
    main()
