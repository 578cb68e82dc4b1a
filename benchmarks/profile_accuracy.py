"""Score ICC profiles through LittleCMS, and gamut volumes against ArgyllCMS.

    python benchmarks/profile_accuracy.py COMMAND [--files NAME...] [--models FOLDER]

    accuracy  forward and round-trip errors, ink limits, paper white and the greys, by `transicc`
    speed     `profile` on a model's first use and after it, and `gamut`
    colprof   time, errors and the scores of ../shared/profile_quality.py beside `colprof -qm`
    gamut     volumes beside those of `iccgamut` and `viewgam`, and beside a count of cubes

It reads ../shared/data; `six` is the simulated lab. Models take up to a minute each to make, and
are kept in --models. Errors are CIEDE2000 under D50 and the 2 degree observer.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
sys.path.append(str(Path(__file__).resolve().parents[1]))

import numpy as np
from installed import COMMAND
from model_accuracy import FILES, SHARED, show

from devicelab.core.colorimetry import delta_e
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.store import load_model, save_model
from devicelab.separation.limits import own_limits
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.separation.gamut.cubes import reached_volume
from tests.separation.icc.littlecms import RELATIVE, to_device, to_lab

COLOURS = 2000
CUBE = 3.0  # CIELAB units


def run(*command):
    """Its output, and its seconds of wall time and of CPU."""
    began, before = time.perf_counter(), os.times()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    return done.stdout, time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])


def sources(name, folder):
    """The model's file and the measurements."""
    path = folder / f"{name}.model"
    data = folder / "six.txt" if name == "six" else SHARED / "data" / FILES[name]
    if not data.exists():
        run(COMMAND, "characterize", folder / "lab", "--simulate")
        status = json.loads(run(COMMAND, "status", folder / "lab", "--json")[0])
        shutil.copy(folder / "lab" / status["model"], path)
        run(COMMAND, "export", folder / "lab", "-o", data)
    if not path.exists():
        run(COMMAND, "fit", data, "-o", path)
    return path, read_measurements(data)


def trials(model, measured):
    limits, random = own_limits(model), np.random.default_rng(1)
    anywhere = random.random((COLOURS, len(model.space)))
    sparse = random.random(anywhere.shape) * (random.random(anywhere.shape) < 0.5)
    ink = model.space.ink_amounts(measured.device)
    yield "random", model.space.ink_amounts(limits.confined(anywhere))
    yield "half the inks", model.space.ink_amounts(limits.confined(sparse))
    yield "measured", measured.device[ink.sum(axis=1) <= limits.total + 0.005]
    if limits.total < len(model.space):
        yield "past the limit too", anywhere


def errors(lab, other):
    found = delta_e(lab, other)
    return found.mean(), found.max()


def round_trip(profile, lab):
    return to_lab(profile, to_device(profile, lab))


def accuracy(name, path, measured, scratch):
    model, profile, rgb = load_model(path), scratch / "ours.icc", scratch / "rgb.icc"
    run(COMMAND, "profile", path, "-o", profile, "--rgb", rgb)
    show(name, "MB", profile.stat().st_size / 1e6)
    show("", "mean and largest: forward; round trip; printed by the model; RGB round trip")
    for title, device in trials(model, measured):
        lab = model.predict(device).lab
        printed = model.predict(to_device(profile, lab)).lab
        found = to_lab(profile, device), round_trip(profile, lab), printed, round_trip(rgb, lab)
        show("", f"{title:18}", *(figure for each in found for figure in errors(lab, each)))
    anywhere = np.random.default_rng(2).uniform([0, -100, -100], [100, 100, 100], (20_000, 3))
    greys = np.outer(np.linspace(100, 0, 201), [1, 0, 0])
    for intent in range(3):
        ink = model.space.ink_amounts(to_device(profile, np.vstack([greys, anywhere]), intent))
        ramp = to_lab(profile, model.space.ink_amounts(ink[: len(greys)]), RELATIVE)
        show(
            "",
            f"intent {intent}: most ink, limit",
            *(100 * ink.sum(axis=1).max(), 100 * own_limits(model).total),
            *("on white", ink[0].sum()),
            *("greys: chroma", np.hypot(*ramp.T[1:]).max(), "rise", np.diff(ramp[:, 0]).max()),
            *("ink step, %", 100 * np.abs(np.diff(ink[: len(greys)], axis=0)).max()),
        )


def speed(name, path, measured, scratch):
    """A model's first use bakes it. Cutting its limit by a hair makes it a new one."""
    model, fresh = load_model(path), scratch / "fresh.model"
    total = own_limits(model).total - 1e-6 * (1 + np.random.default_rng().random())
    save_model(replace(model, largest_total_ink=total), fresh)
    profile = "profile", fresh, "-o", scratch / "ours.icc"
    commands = {"profile, first": profile, "profile, again": profile, "gamut": ("gamut", fresh)}
    for title, command in commands.items():
        show(name, f"{title:14}", "seconds: wall, CPU", *run(COMMAND, *command)[1:])


def colprof(name, path, measured, scratch):
    """The peer's profile is kept beside the model, with its seconds of CPU and a picture."""
    import profile_quality

    model = load_model(path)
    if len(model.space) > 4:
        return
    data, ours = scratch / "data.ti3", path.with_suffix(".icc")
    theirs, seconds = (path.with_name(f"{name}-argyll{end}") for end in (".icc", ".txt"))
    write_measurements(measured, data)
    our_limit, their_limit = (
        ([], []) if model.space.is_rgb else (["--ink-limit", 300], ["-l300", "-kr"])
    )
    if not seconds.exists():
        flags = "-qm", "-S", profile_quality.SRGB, "-cmt", "-dpp", *their_limit, f"-O{theirs}"
        seconds.write_text(str(run("colprof", *flags, data.with_suffix(""))[2]))
    cpu = run(COMMAND, "profile", path, "-o", ours, *our_limit)[2], float(seconds.read_text())
    show(name, "seconds of CPU: ours, colprof", *cpu)
    profile_quality.rainbows([ours, theirs], path.with_name(f"{name}-rainbows.png"))
    limits = replace(own_limits(model), total=3.0)
    ink = limits.confined(np.random.default_rng(1).random((COLOURS, len(model.space))))
    for profile in (ours, theirs):
        own = to_lab(profile, model.space.ink_amounts(ink))
        show("", profile.stem, "round trip", *errors(own, round_trip(profile, own)))
        for intent in ("perceptual", "relative+bpc"):
            scores = profile_quality.scores(profile, intent)
            flags = profile_quality.INTENTS[intent]
            black = profile_quality.look_up(profile_quality.SRGB, profile, [[0, 0, 0]], flags)
            scores["black by the model"] = model.predict(
                black / (255 if model.space.is_rgb else 100)
            ).lab[0, 0]
            show("", "", intent, *(f"{key} {value:.2f}" for key, value in scores.items()))


def gamut(name, path, measured, scratch):
    figures = json.loads(run(COMMAND, "gamut", path, "--json")[0])
    show(name, "ours: boundary, hull", round(figures["volume"]), round(figures["hull_volume"]))
    separator = Separator(load_model(path))
    show("", "cubes that the separator reaches", round(reached_volume(separator, CUBE)))
    if len(separator.model.space) > 4:
        return
    run(COMMAND, "profile", path, "-o", scratch / "0.icc")
    shutil.copy(scratch / "0.icc", scratch / "1.icc")
    limits = [None] if figures["ink_limit"] is None else [figures["ink_limit"], 150]
    for at, limit in enumerate(limits):
        profile = scratch / f"{at}.icc"
        text = run("iccgamut", "-v", "-ia", "-d4", *([f"-l{limit}"] if limit else []), profile)[0]
        show("", f"iccgamut, limit {limit}", re.search(r"volume of gamut is (\d+)", text)[1])
    if len(limits) > 1:
        both = json.loads(run(COMMAND, "gamut", path, "--compare-limit", 150, "--json")[0])
        tight = both["gamuts"][1]
        show("", "ours at 150", round(tight["volume"]), "% covered", 100 * tight["covers_first"])
        separator = Separator(separator.model, SeparationSettings(total_limit=1.5))
        show("", "cubes at 150", round(reached_volume(separator, CUBE)))
        text = run("viewgam", "-i", scratch / "0.gam", scratch / "1.gam", scratch / "both")[0]
        show("", "viewgam", "% covered", re.search(r"intersect = ([\d.]+)", text)[1])


def main():
    commands = {each.__name__: each for each in (accuracy, speed, colprof, gamut)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("command", choices=commands)
    parser.add_argument("--files", nargs="+", choices=[*FILES, "six"])
    parser.add_argument("--models", type=Path, default=Path(tempfile.gettempdir(), "devicelab-icc"))
    options = parser.parse_args()
    options.models.mkdir(exist_ok=True)
    usual = ["proof", "P800", "six", "APTEC"]
    if options.command == "colprof":
        usual = ["P800", "Barbieri", "proof", "FOGRA51"]
    for name in options.files or usual:
        with tempfile.TemporaryDirectory() as scratch:
            commands[options.command](name, *sources(name, options.models), Path(scratch))


if __name__ == "__main__":
    main()
