"""How often `check` fails on an unchanged simulated rig, and whether it names each change.

    python benchmarks/checks.py unchanged [--checks 200] [--labs 20]
    python benchmarks/checks.py changes [--labs 4] [--rerun]
    python benchmarks/checks.py linearize [--labs 4]

Each takes --plan and --first-seed too, and ends with status 1 if it misses its aim. Everything goes
through the commands. Every other lab has the inks K, C, M, Y, LC, LM.
"""

import argparse
import json
import os
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from click.testing import CliRunner

from devicelab.cli.main import devicelab
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.measurements import Measurements
from devicelab.history.papers import current_version
from devicelab.history.truth import true_colours
from devicelab.lab.curves import curves_in_force
from devicelab.lab.folder import Lab
from devicelab.plans.plan import legal_inks
from targets.patches import candidates

INK_SETS = ("K,C,M,Y,G,O", "K,C,M,Y,LC,LM")
TRUTH_PATCHES = 150
MOST_FALSE_ALARMS = 0.01


def run(*arguments):
    result = CliRunner().invoke(devicelab, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code and not result.stdout:
        raise RuntimeError(result.output)
    return result.stdout


def new_lab(scratch, seed, plan):
    folder, inks = Path(scratch, "lab"), INK_SETS[seed % 2]
    run("init", folder, "--simulate", "--inks", inks)
    run("characterize", folder, "--plan", plan, "--seed", seed)
    return folder, inks.split(",")


def check(folder):
    return json.loads(run("check", folder, "--json"))


def unchanged(options, seed):
    with TemporaryDirectory() as scratch:
        folder, _ = new_lab(scratch, seed, options.plan)
        started = time.process_time()
        results = [check(folder) for _ in range(options.checks // options.labs)]
        return results, time.process_time() - started


def report_unchanged(outcomes):
    results = [result for each, _ in outcomes for result in each]
    inks = [ink for result in results for ink in result["inks"].values()]
    strengths = np.array([ink["strength_percent"] for ink in inks])
    failures = sum(not result["passed"] for result in results)
    print(f"{failures} of {len(results)} checks failed")
    print(f"strength: deviation {strengths.std():.2f} %, largest {np.abs(strengths).max():.2f} %")
    for key in ("colour", "solid"):
        print(f"largest {key}: {max(ink[key] for ink in inks):.2f}")
    for key in ("dot_gain_percent", "paper_colour", "paper_tint_percent"):
        print(f"largest {key}: {max(abs(result[key]) for result in results):.2f}")
    print(f"CPU for a check: {sum(seconds for _, seconds in outcomes) / len(results):.2f} s")
    return failures <= MOST_FALSE_ALARMS * len(results)


def changes(options, seed):
    """With --rerun the changes follow each other in one lab, and each is cured before the next."""
    rows = []
    with TemporaryDirectory() as scratch:
        first, inks = new_lab(scratch, seed, options.plan)
        wanted = {ink: ("change-ink", ink) for ink in inks}
        wanted |= {"paper": ("change-paper",), "instrument": ("dirty-tile",)}
        for cause, (command, *arguments) in wanted.items():
            folder = first if options.rerun else shutil.copytree(first, Path(scratch, cause))
            run("sim", command, folder, *arguments)
            result, cured = check(folder), None
            if options.rerun and cause == "instrument":
                run("sim", command, folder, "--percent", 0)
            elif options.rerun:
                run(
                    "rerun",
                    folder,
                    *(("--changed-ink", cause) if arguments else ("--changed-paper",)),
                )
            if options.rerun:
                cured = check(folder)["passed"]
            rows.append((seed, cause, result["causes"], cured))
    return rows


def report_changes(outcomes):
    rows = [row for each in outcomes for row in each]
    missed = [row for row in rows if row[2] != [row[1]] or row[3] is False]
    for seed, cause, named, cured in missed:
        print(f"seed {seed}: {cause} changed, {named} named, passed once cured: {cured}")
    print(f"{sum(row[2] == [row[1]] for row in rows)} of {len(rows)} changes were named alone")
    if rows[0][3] is not None:
        print(f"{sum(row[3] for row in rows)} of {len(rows)} checks passed after the cure")
    return not missed


def linearize(options, seed):
    """Old ink values against what they printed at first: as they are, and through the curves."""
    rows = {}
    with TemporaryDirectory() as scratch:
        first, inks = new_lab(scratch, seed, options.plan)
        with Lab(first) as lab:
            version = current_version(lab, None)
        legal = legal_inks(version.settings)
        old = 0.9 * candidates(legal, TRUTH_PATCHES, np.random.default_rng(seed))

        def truth(folder, values):
            query = Measurements(
                "query", tuple(map(str, range(len(values)))), version.settings.space, values
            )
            with Lab(folder) as lab:
                true = true_colours(lab, query, None, lambda _: None)
            return spectra_to_lab(true.spectra, true.wavelengths_nm)

        aims = truth(first, old)
        for name, (changed, extra) in {
            "nothing changed": ([], []),
            "three inks in strength": (inks[1:4], ["--shift", 0]),
            "three inks in strength and hue": (inks[1:4], []),
        }.items():
            folder = shutil.copytree(first, Path(scratch, name))
            for ink in changed:
                run("sim", "change-ink", folder, ink, *extra)
            run("linearize", folder)
            with Lab(folder) as lab:
                curved = curves_in_force(lab.journal, version).applied(old)
            errors = [delta_e(aims, truth(folder, values)).mean() for values in (old, curved)]
            rows[name] = [*errors, check(folder)["passed"]]
    return rows


def report_linearize(outcomes):
    for name in outcomes[0]:
        before, after, passed = np.mean([each[name] for each in outcomes], axis=0)
        print(
            f"{name}: mean {before:.2f} without curves, {after:.2f} with; {passed:.0%} pass check"
        )
    return all(after <= before for each in outcomes for before, after, _ in each.values())


PARTS = {
    "unchanged": (unchanged, report_unchanged, 20),
    "changes": (changes, report_changes, 4),
    "linearize": (linearize, report_linearize, 4),
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--checks", type=int, default=200)
    parser.add_argument("--labs", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plan", default="quick")
    parser.add_argument("--rerun", action="store_true")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    work, report, labs = PARTS[options.part]
    options.labs = options.labs or labs
    seeds = range(options.first_seed, options.first_seed + options.labs)
    with ProcessPoolExecutor(options.processes) as pool:
        print("Simulated; CIEDE2000 under D50 and the 2 degree observer.")
        return int(not report(list(pool.map(partial(work, options), seeds))))


if __name__ == "__main__":
    sys.exit(main())
