"""Score the default model on real measurements and on the simulated rig.

    python benchmarks/model_accuracy.py COMMAND [--files NAME...] [--train N...] [--seeds N]
                                                [--labs FOLDER] [--constants NAME...]

    accuracy    the yardstick's mean and 95th percentile, and the share inside DE95
    constants   each rival of each constant, then the yardstick with the scored file left out
    greys       every third grey of the P800 held out
    argyll      the same errors, and the time of whole processes, beside ArgyllCMS's
    robustness  with 2 % of the patches swapped or smudged
    choice      chosen patches against farthest-point order
    rig         simulated: errors, DE95, smudges named by size, and the rule for verification
    rig-choice  simulated: chosen patches against the space-filling ones
    large       time and memory for 24,000 six-ink patches, and for 200,000 queries

It reads ../shared. Simulated labs take a minute each to make, and are kept in --labs, as are the
scores of `constants` until the model's code changes. Errors are CIEDE2000 under D50 and the
2 degree observer.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

from installed import COMMAND

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
sys.path.append(str(SHARED))
sys.dont_write_bytecode = True

import numpy as np  # noqa: E402
import yardstick  # noqa: E402
from model_constants import changed, rivals  # noqa: E402

from devicelab import models  # noqa: E402
from devicelab.core.colorimetry import delta_e, spectra_to_lab  # noqa: E402
from devicelab.core.device_space import DeviceSpace  # noqa: E402
from devicelab.core.measurements import Measurements  # noqa: E402
from devicelab.formats.files import read_measurements, write_measurements  # noqa: E402
from devicelab.models.design import choose_patches  # noqa: E402
from devicelab.models.fitting import fit_model  # noqa: E402
from devicelab.models.store import load_model  # noqa: E402
from devicelab.sim.dirt import GRIME, darkening_for  # noqa: E402
from targets import patches  # noqa: E402

FILES = {
    "proof": "cmyk-proof-spectroscan.ti3",
    "Barbieri": "cmyk-it874-barbieri.txt",
    "P800": "rgb-epson-p800-matte.txt",
    "FOGRA51": "cmyk-fogra51.txt",
    "APTEC": "cmykogv-aptec-lab.txt",
    "glossy": "../formats/i1profiler_M2.txt",
}
RAW = ["proof", "Barbieri", "P800"]
LEGAL = patches.LegalInks(6, ink_limit=1.0, total_limit=2.5)
SPOILT_SHARE = 0.02
RGB = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), None)
LEAST_GAIN = 0.005  # of the mean error: a rival must win by so much


def show(*cells):
    print(*(f"{c:.3f}" if isinstance(c, float) else c for c in cells), sep="\t", flush=True)


@cache
def yardstick_split(name):
    """The whole pool in farthest-point order, and the test patches."""
    merged = yardstick.merge_repeats(yardstick.read(SHARED / "data" / FILES[name]))
    return yardstick.split(merged, len(merged.device))


def measurements(part):
    ink = part.device / 100
    return Measurements(
        source="yardstick",
        ids=tuple(map(str, range(len(ink)))),
        space=RGB if ink.shape[1] == 3 else DeviceSpace.of_inks("CMYKOGV"[: ink.shape[1]]),
        device=ink,
        wavelengths_nm=None if part.spectra is None else yardstick.NM * 1.0,
        spectra=part.spectra,
        stated_lab=part.lab,
    )


def pool_and_test(name):
    pool, test = yardstick_split(name)
    return measurements(pool), replace(measurements(test), spectra=None, wavelengths_nm=None)


def errors(model, test):
    return delta_e(model.predict(test.device).lab, test.lab)


def figures(model, test):
    error = errors(model, test)
    return error.mean(), np.percentile(error, 95)


def share_inside(model, test):
    return (errors(model, test) <= model.predict(test.device).de95).mean()


def cost_of(*command, folder=None):
    """Wall seconds, CPU seconds and peak megabytes."""
    start = time.perf_counter()
    words = list(map(str, command))
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(words, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{log.read()}Failed: {' '.join(words)}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def counts_for(pool, args):
    return [count for count in args.train if count <= len(pool)]


def accuracy(args):
    show("file", "train", "mean", "p95", "inside", "named", "CPU s")
    for name in args.files or FILES:
        pool, test = pool_and_test(name)
        for count in counts_for(pool, args):
            start = time.process_time()
            fit = fit_model(pool.select(range(count)))
            seconds = time.process_time() - start
            inside = share_inside(fit.model, test)
            show(name, count, *figures(fit.model, test), inside, len(fit.suspects), seconds)


def small_charts(labs):
    """By each file's name, pairs of patches to fit and to score."""
    charts = {}
    for name in FILES:
        pool, test = pool_and_test(name)
        charts[name] = [(pool.select(range(100)), test)]
    charts["simulated"] = []
    for seed in (1, 2):
        lab, fitted, _ = simulated_run(labs, "quick", seed)
        if not (stored := lab / "truth.txt").exists():
            write_measurements(truth(lab, mixtures(400, np.random.default_rng(seed))), stored)
        charts["simulated"].append((fitted, read_measurements(stored)))
    return charts


def remembered_error(labs, choices, fitted, test):
    """The mean error of a fit with these choices of constants."""
    sources = [*sorted(Path(models.__file__).parent.glob("*.py")), HERE / "model_constants.py"]
    digest = hashlib.sha256(repr(choices).encode() + fitted.lab.tobytes() + test.lab.tobytes())
    digest.update(b"".join(path.read_bytes() for path in sources))
    if not (stored := labs / f"score-{digest.hexdigest()[:20]}").exists():
        with changed(choices):
            stored.write_text(str(errors(fit_model(fitted).model, test).mean()))
    return float(stored.read_text())


def constants(args):
    """Choose each constant for a file by the small charts of all the others."""
    charts = small_charts(args.labs)

    def log_errors(choices):
        each = [[remembered_error(args.labs, choices, *c) for c in own] for own in charts.values()]
        return np.array([np.log(own).mean() for own in each])

    show("% more error", "rival", *charts, "mean")
    ours, rises = log_errors({}), {}
    for name in args.constants or rivals():
        rises[name] = {label: log_errors({name: label}) - ours for label in rivals()[name]}
        for label, rise in rises[name].items():
            show(name, label, *(f"{100 * each:+.1f}" for each in (*rise, rise.mean())))

    def choices_by(voters):
        means = {name: {k: v[voters].mean() for k, v in own.items()} for name, own in rises.items()}
        best = {name: min(own, key=own.get) for name, own in means.items()}
        return {name: label for name, label in best.items() if means[name][label] < -LEAST_GAIN}

    show("all files would change", choices_by(slice(None)))
    show("left out", *args.train, "the others change")
    for name in args.files or FILES:
        choices = choices_by([other != name for other in charts])
        pool, test = pool_and_test(name)
        fitted = (pool.select(range(count)) for count in counts_for(pool, args))
        show(name, *(remembered_error(args.labs, choices, each, test) for each in fitted), choices)


def greys(args):
    chart = read_measurements(SHARED / "data" / FILES["P800"])
    is_grey = np.ptp(chart.device, axis=1) == 0
    levels = np.unique(chart.device[is_grey, 0])
    show("first held out", "greys", "mean", "largest", "at", "next", "greys named", "others named")
    for first in range(3):
        aside = is_grey & np.isin(chart.device[:, 0], levels[first::3])
        fit, test = (
            fit_model(chart.select(np.flatnonzero(~aside))),
            chart.select(np.flatnonzero(aside)),
        )
        error, named = errors(fit.model, test), is_grey[~aside][list(fit.suspects)]
        worst = round(255 * test.device[error.argmax(), 0])
        misses = error.mean(), error.max(), worst, np.sort(error)[-2]
        show(first, len(levels[first::3]), *misses, named.sum(), (~named).sum())


def argyll(args):
    show("file", "train", "model", "mean", "p95", "wall s", "CPU s")
    for name in args.files or FILES:
        pool, test = yardstick_split(name)
        for count in args.train:
            with tempfile.TemporaryDirectory() as path:
                folder = Path(path)
                yardstick.write_ti3(folder / "train.ti3", pool[:count])
                yardstick.write_ti3(folder / "query.ti3", test, measured=False)
                for model, fit, predict in yardstick.contenders(COMMAND, True, folder, test):
                    seconds = cost_of(*fit.split(), folder=folder)[:2]
                    error = delta_e(test.lab, predict())
                    show(name, count, model, error.mean(), np.percentile(error, 95), *seconds)


def spoilt(clean, rows, sizes=None):
    """The rows smudged by `sizes` or else swapped in pairs, and how far that moves them."""
    spectra = clean.spectra.copy()
    if sizes is None:
        spectra[rows] = spectra[rows[::-1]]
    else:
        for row, size in zip(rows, sizes, strict=True):
            spectra[row] *= np.exp(-darkening_for(spectra[row], GRIME, size, 3) * GRIME)
    bad = replace(clean, spectra=spectra)
    return bad, delta_e(bad.lab[rows], clean.lab[rows])


def trial(clean, test, rows, sizes=None):
    """The mean error, each spoilt row's shift and whether it is named, and the others named."""
    bad, shifts = spoilt(clean, rows, sizes)
    fit = fit_model(bad)
    named = np.isin(rows, fit.suspects)
    return errors(fit.model, test).mean(), shifts, named, len(fit.suspects) - named.sum()


def show_trials(label, clean_means, trials):
    means, shifts, named, others = zip(*trials, strict=True)
    rise, missed = np.divide(means, clean_means) - 1, np.hstack(shifts)[~np.hstack(named)]
    found = f"{np.hstack(named).sum()}/{np.hstack(named).size}"
    show(*label, rise.mean(), rise.max(), found, missed.max(initial=0), sum(others))


TRIAL_COLUMNS = ("fault", "rise", "worst", "named", "largest missed", "others named")


def robustness(args):
    show("file", "train", *TRIAL_COLUMNS)
    for name in args.files or RAW:
        pool, test = pool_and_test(name)
        for count in args.train:
            clean, bad = pool.select(range(count)), round(SPOILT_SHARE * count)
            mean = errors(fit_model(clean).model, test).mean()
            for fault in ("swap", "smudge 4-12"):
                trials = []
                for rng in map(np.random.default_rng, range(args.seeds)):
                    rows = rng.choice(count, bad, replace=False)
                    sizes = None if fault == "swap" else rng.uniform(4, 12, bad)
                    trials.append(trial(clean, test, rows, sizes))
                show_trials((name, count, fault), mean, trials)


def choice(args):
    show("file", "train", "order", "mean", "p95")
    for name in args.files or RAW:
        pool, test = pool_and_test(name)
        ink = pool.space.ink_amounts(pool.device)

        def after(taken, count, model=None, ink=ink):
            rest = np.setdiff1d(range(len(ink)), taken)
            return [*taken, *rest[choose_patches(ink[rest], count - len(taken), ink[taken], model)]]

        first = after([0], 100)
        model = fit_model(pool.select(first)).model
        for order, rows in (
            ("farthest-point", range(100)),
            ("up front", first),
            ("farthest-point", range(300)),
            ("up front", after([0], 300)),
            ("adaptive", after(first, 300, model)),
        ):
            show(name, len(rows), order, *figures(fit_model(pool.select(rows)).model, test))


def simulated_run(labs, plan, seed):
    """The lab, and its patches for the fit and for verification."""
    lab = labs / f"{plan}-{seed}"
    if not (export := lab / "exports" / "run-001.txt").exists():
        cost_of(COMMAND, "characterize", lab, "--simulate", "--plan", plan, "--seed", seed)
    run = read_measurements(export)
    roles = np.array(run.columns["ROLE"])
    return lab, *(run.select(np.flatnonzero(roles == role)) for role in ("fit", "verify"))


def rig(args):
    default = [simulated_run(args.labs, "default", seed)[1:] for seed in (1, 2)]
    quick = [simulated_run(args.labs, "quick", seed)[1] for seed in (1, 2, 3, 4)]
    sheets = [(fit, np.array(fit.columns["SHEET"]), test) for fit, test in default]
    cases = {
        "quick": [(fit, default[seed % 2][1]) for seed, fit in enumerate(quick)],
        "1 sheet": [(fit.select(np.flatnonzero(on == on[0])), test) for fit, on, test in sheets],
        "2 sheets": default,
    }
    for plan, runs in cases.items():
        fits = [fit_model(clean) for clean, _ in runs]
        show("simulated", "train", "mean", "p95", "inside", "named", "largest", "over DE95")
        for fit, (clean, test) in zip(fits, runs, strict=True):
            error, de95 = errors(fit.model, test), fit.model.predict(test.device).de95
            checks = (error <= de95).mean(), len(fit.suspects), error.max(), (error / de95).max()
            show(plan, len(clean), *figures(fit.model, test), *checks)
        show("simulated", *TRIAL_COLUMNS)
        for size in (2, 4, 6, 10) if plan == "quick" else (3,):
            means, trials = [], []
            for at, (fit, (clean, test)) in enumerate(zip(fits, runs, strict=True)):
                for seed in range(args.seeds):
                    count = round(SPOILT_SHARE * len(clean))
                    rows = np.random.default_rng([at, seed]).choice(len(clean), count, False)
                    means.append(errors(fit.model, test).mean())
                    trials.append(trial(clean, test, rows, [size] * count))
            show_trials((plan, f"smudge {size}"), means, trials)
        show_verification_rule(fits, [test for _, test in runs], 6 if plan == "quick" else 3)


def show_verification_rule(fits, tests, size):
    """How often an error above both 1.5 and twice DE95 flags a clean and a smudged patch."""
    clean, smudged = [], []
    for fit, test in zip(fits, tests, strict=True):
        limit = np.maximum(1.5, 2 * fit.model.predict(test.device).de95)
        dirty, _ = spoilt(test, range(len(test)), [size] * len(test))
        clean += list(errors(fit.model, test) > limit)
        smudged += list(errors(fit.model, dirty) > limit)
    show(f"flagged of {len(clean)}: {sum(clean)} clean, {sum(smudged)} with smudge {size}\n")


def mixtures(count, rng):
    """Legal ink values: a half uniform, a quarter with few inks and a quarter tints."""
    ink = patches.random_legal(LEGAL, count, rng)
    few_inks, tints, _, _ = np.array_split(ink, 4)
    few_inks *= rng.random(few_inks.shape) < 0.6
    tints *= rng.random((len(tints), 1))
    return ink


def six_inks(ink, **colour):
    ids = tuple(map(str, range(len(ink))))
    return Measurements("simulated", ids, DeviceSpace.of_inks("KCMYGO"), ink, **colour)


def truth(lab, ink):
    with tempfile.TemporaryDirectory() as folder:
        query, answer = Path(folder, "query.txt"), Path(folder, "answer.txt")
        write_measurements(six_inks(ink), query)
        cost_of(COMMAND, "sim", "truth", lab, query, "-o", answer)
        return read_measurements(answer)


def with_print_noise(ink, true, rng):
    """About as much as the rig's: densities vary by 0.6 % and the paper's light by 0.5 %."""
    power, gain = 1 + rng.normal(0, [[[0.006]], [[0.005]]], (2, len(ink), 1))
    return six_inks(ink, wavelengths_nm=true.wavelengths_nm, spectra=gain * true.spectra**power)


def rig_choice(args):
    lab, rng = simulated_run(args.labs, "quick", 1)[0], np.random.default_rng(0)
    tests = truth(lab, mixtures(600, rng))
    light, uniform = tests.select(range(300)), tests.select(range(300, 600))

    def printed(ink):
        return with_print_noise(ink, truth(lab, ink), rng)

    show("simulated", "train", "choosing s", "uniform", "p95", "light", "p95")
    for count in args.train:
        ramps = patches.ramps(LEGAL, 2 if count < 500 else 12)
        taken = np.vstack([patches.paper(LEGAL), patches.solids(LEGAL), ramps])
        more, candidates = count - len(taken), mixtures(12_000, rng)
        for order in ("space-filling", "up front"):
            start = time.process_time()
            if order == "up front":
                ink = candidates[choose_patches(candidates, more, taken)]
            else:
                ink = patches.space_filling(LEGAL, more, taken, rng)
            seconds = time.process_time() - start
            model = fit_model(printed(np.vstack([taken, ink]))).model
            show(order, count, seconds, *figures(model, uniform), *figures(model, light))


def large(args):
    """The rig would take long over so many patches, so a model of it stands in."""
    rig_model = fit_model(simulated_run(args.labs, "default", 1)[1]).model
    rng, nm = np.random.default_rng(0), rig_model.wavelengths_nm
    ink, query = mixtures(24_000, rng), mixtures(200_000, rng)
    true = six_inks(ink, wavelengths_nm=nm, spectra=rig_model.predict(ink).spectra)
    rows = rng.choice(len(ink), 100, replace=False)
    data, _ = spoilt(with_print_noise(ink, true, rng), rows, rng.uniform(4, 12, len(rows)))
    with tempfile.TemporaryDirectory() as folder:
        source, stored = Path(folder, "large.txt"), Path(folder, "large.model")
        write_measurements(data, source)
        show("24,000: wall s, CPU s, MB", *cost_of(COMMAND, "fit", source, "-o", stored))
        model = load_model(stored)
        show("model MB", stored.stat().st_size / 1e6)
    named = set(map(int, model.provenance["suspect_ids"]))
    show("of 100 smudges named, and others", len(named & set(rows)), len(named - set(rows)))
    fresh = query[-2000:]
    test = six_inks(fresh, wavelengths_nm=nm, spectra=rig_model.predict(fresh).spectra)
    show("mean, p95 from the truth", *figures(model, test))
    show("inside", share_inside(model, with_print_noise(fresh, test, rng)))
    start = time.process_time()
    predicted = model.predict(query)
    middle = time.process_time()
    show("largest DE95", predicted.de95.max())
    show("200,000: CPU s for colour and DE95", middle - start, time.process_time() - middle)


def main():
    commands = (accuracy, constants, greys, argyll, robustness, choice, rig, rig_choice, large)
    by_name = {command.__name__.replace("_", "-"): command for command in commands}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=by_name)
    parser.add_argument("--files", nargs="+", choices=FILES)
    parser.add_argument("--train", nargs="+", type=int, default=[100, 300, 1000])
    parser.add_argument("--constants", nargs="+", choices=rivals())
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--labs", type=Path, default=Path(tempfile.gettempdir(), "model-labs"))
    args = parser.parse_args()
    args.labs.mkdir(exist_ok=True)
    spectra_to_lab(np.ones(36), yardstick.NM * 1.0)  # so that no timing pays for its tables
    by_name[args.command](args)


if __name__ == "__main__":
    main()
