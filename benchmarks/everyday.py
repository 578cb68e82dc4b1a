"""What a plan gives on the colours that people print, through the installed command.

python benchmarks/everyday.py [--plan quick] [--seeds 101 102] [--init "--printer pro-5500"]
python benchmarks/everyday.py --plan quick --replay ../shared/data/*.t*

An everyday colour's error is from the wanted Lab, through `separate`, to what `sim truth` prints.
A replay is scored on the patches of its file that the run did not measure.
"""

import argparse
import json
import shlex
import tempfile
from pathlib import Path

import numpy as np
from installed import devicelab

from devicelab.core.colorimetry import delta_e
from devicelab.core.everyday import EVERYDAY_DEVIATIONS_AB, EVERYDAY_L
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.store import load_model
from targets.patches import LegalInks, random_legal

WANTED_COLOURS = 500
LEGAL_MIXTURES = 200
PRINTABLE_DE = 0.1  # what `separate` may leave of a colour that the printer can make


def numbered(count):
    return tuple(map(str, range(1, count + 1)))


def truth(lab, space, device):
    write_measurements(Measurements("", numbered(len(device)), space, device), lab / "inks.txt")
    devicelab("sim", "truth", lab, lab / "inks.txt", "-o", lab / "true.txt")
    return read_measurements(lab / "true.txt").lab


def against_the_truth(lab, model, limits, rng):
    wanted = np.column_stack(
        [
            rng.uniform(*EVERYDAY_L, WANTED_COLOURS),
            rng.normal(0, EVERYDAY_DEVIATIONS_AB, (WANTED_COLOURS, 2)),
        ]
    )
    colours = Measurements("", numbered(len(wanted)), None, None, stated_lab=wanted)
    write_measurements(colours, lab / "wanted.txt")
    devicelab("separate", lab, lab / "wanted.txt", "-o", lab / "separated.txt")
    separated = read_measurements(lab / "separated.txt")
    printable = np.array(separated.columns["DE"], float) <= PRINTABLE_DE
    upper = tuple(percent / 100 for percent in limits["ink_percent"].values())
    legal = LegalInks(len(upper), min(upper), limits["total_percent"] / 100, upper)
    mixtures = random_legal(legal, LEGAL_MIXTURES, rng)
    printed = truth(lab, model.space, np.vstack([separated.device[printable], mixtures]))
    everyday = delta_e(wanted[printable], printed[:-LEGAL_MIXTURES])
    any_legal = delta_e(model.predict(mixtures).lab, printed[-LEGAL_MIXTURES:])
    return {"everyday": everyday.mean(), "largest": everyday.max(), "any legal": any_legal.mean()}


def on_the_rest(path, model, measured):
    file = read_measurements(path)
    seen = set(map(tuple, measured.device.round(3).tolist()))
    rest = [row for row, values in enumerate(file.device.round(3)) if tuple(values) not in seen]
    errors = delta_e(model.predict(file.device[rest]).lab, file.lab[rest])
    return {"the rest": errors.mean(), "largest": errors.max()}


def trial(lab, seed, replay, options):
    if options.init:
        devicelab("init", lab, "--simulate", *shlex.split(options.init))
    command = ["characterize", lab, "--simulate", "--plan", options.plan, "--seed", seed, "--json"]
    command += [*shlex.split(options.more), *(["--replay", replay] if replay else [])]
    expected = json.loads(devicelab(*command, "--dry-run"))["expected_mean"]
    status = json.loads(devicelab(*command))
    model, measured = load_model(lab / status["model"]), read_measurements(lab / status["export"])
    lightness = measured.lab[np.array(measured.columns["ROLE"]) == "verify", 0]
    figures = {key: status[key] for key in ("sheets_printed", "patches_measured", "readings")}
    figures |= {"expected, from": expected[0], "to": expected[1]}
    figures |= {"headline": status["verification"]["mean"], "above L* 50": (lightness > 50).mean()}
    if replay:
        return figures | on_the_rest(replay, model, measured)
    [limits] = status["limits"].values()
    figures["total limit"] = limits["total_percent"]
    return figures | against_the_truth(lab, model, limits, np.random.default_rng(seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plan", default="default")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 106))
    parser.add_argument("--replay", type=Path, nargs="+", default=[None])
    parser.add_argument("--init", help="options for `init`")
    parser.add_argument("--more", default="", help="further options for `characterize`")
    options = parser.parse_args()
    for replay in options.replay:
        rows = []
        for seed in options.seeds:
            with tempfile.TemporaryDirectory() as scratch:
                figures = trial(Path(scratch, "lab"), seed, replay, options)
            if not rows:
                print(replay.name if replay else "simulated", *figures, sep="\t")
            rows.append(list(figures.values()))
            print(seed, *(f"{value:.3g}" for value in rows[-1]), sep="\t", flush=True)
        print("mean", *(f"{value:.3g}" for value in np.mean(rows, axis=0)), sep="\t")


if __name__ == "__main__":
    main()
