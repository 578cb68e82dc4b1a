"""How closely and how smoothly `separate` inverts models.

    python benchmarks/separation_accuracy.py round-trip [--data NAME...] [--models NAME...]
    python benchmarks/separation_accuracy.py small-charts [--inks N...] [--seeds N...]
    python benchmarks/separation_accuracy.py objectives|gradients

    round-trip   colours predicted from random legal ink values, separated and predicted again
    small-charts the same for default models of 300 patches: of a made-up printer with 3 to 10
                 inks whose heavy ink bronzes, or with --real, of the files in ../shared/data
    objectives   each objective and optimizer on the ColorChecker, by six-ink models
    gradients    the largest step of any ink along gradients, separated as images are

`six` is the simulated rig's default plan, and `juxtaposed` its plan babaei. `--folder` keeps the
labs and models for another run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

import numpy as np
from installed import COMMAND

from devicelab.core.cie_tables import colour_science
from devicelab.core.colorimetry import delta_e, spectra_to_lab, spectral_rms
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements
from devicelab.models.fitting import fit_model
from devicelab.models.model import Model
from devicelab.models.names import JUXTAPOSED_MODELS, MODEL_NAMES
from devicelab.models.store import load_model, save_model
from devicelab.separation.limits import limits_for, own_limits
from devicelab.separation.lists import separate_list, separator_for
from devicelab.separation.names import OBJECTIVES, OPTIMIZERS
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.separation.printers import SMALL_CHART, bronzing_printer

DATA = Path(__file__).resolve().parents[2] / "shared/data"
FILES = {
    "proof": "cmyk-proof-spectroscan.ti3",
    "Barbieri": "cmyk-it874-barbieri.txt",
    "P800": "rgb-epson-p800-matte.txt",
    "APTEC": "cmykogv-aptec-lab.txt",
}
PLANS = {"six": (), "juxtaposed": ("--plan", "babaei")}
OVERPRINTING = tuple(name for name in MODEL_NAMES if name not in JUXTAPOSED_MODELS)
KINDS = {"six": OVERPRINTING, "proof": OVERPRINTING, "juxtaposed": JUXTAPOSED_MODELS}
NM = np.arange(400.0, 701, 10)
GRADIENTS, GRADIENT_STEPS = 60, 256
INK_SETS = {
    3: "C M Y",
    4: "C M Y K",
    5: "C M Y K O",
    6: "C M Y K LC LM",
    7: "C M Y K O G V",
    8: "C M Y K LC LM LK LLK",
    9: "C M Y K LC LM R G B",
    10: "C M Y K LC LM LK O G V",
}


def legal_device_values(model: Model, count: int) -> np.ndarray:
    """Uniform within the limits."""
    limits, random, found = own_limits(model), np.random.default_rng(0), []
    while sum(map(len, found)) < count:
        ink = random.random((100_000, len(limits.upper))) * limits.upper
        found.append(ink[ink.sum(axis=1) <= limits.total])
    return model.space.ink_amounts(np.vstack(found)[:count])


def model_of(data: str, kind: str, folder: Path) -> Model:
    path, lab = folder / f"{data}-{kind}.model", folder / data
    if not path.exists():
        if data in PLANS:
            command = [COMMAND, "characterize", str(lab), "--simulate", *PLANS[data]]
            subprocess.run(command, check=True, capture_output=True)
        if (data, kind) == ("six", "gp"):
            return load_model(lab / "models/run-001.model")
        source = lab / "exports/run-001.txt" if data in PLANS else DATA / FILES[data]
        save_model(fit_model(read_measurements(source), kind, cross_validate=False).model, path)
    return load_model(path)


def separated(
    model: Model, settings: SeparationSettings, **colours
) -> tuple[Measurements, dict, float]:
    """As the command would, with the processor's seconds after baking."""
    count = len(colours.get("spectra", colours.get("stated_lab")))
    listed = Measurements("", tuple(map(str, range(count))), **colours)
    separator, start = separator_for(model, listed, settings, print), time.process_time()
    return *separate_list(separator, listed), time.process_time() - start


def round_trip(options: argparse.Namespace) -> None:
    print("data\tmodel\tbaked: mean\tlargest\tfrom\tmean\tlargest\tRMS %\tCPU s")
    for data in options.data:
        for kind in KINDS.get(data, ("gp",)):
            if kind not in options.models:
                continue
            model = model_of(data, kind, options.folder)
            wanted = model.predict(legal_device_values(model, options.colours))
            inputs = {"Lab": {"stated_lab": wanted.lab}}
            if wanted.spectra is not None:
                spectra = {"spectra": wanted.spectra, "wavelengths_nm": model.wavelengths_nm}
                inputs = {"spectra": spectra, **inputs}
            for name, colours in inputs.items():
                inks, figures, cpu_s = separated(model, SeparationSettings(), **colours)
                given, rms = model.predict(inks.device), "-"
                errors = delta_e(given.lab, wanted.lab)
                if name == "spectra":
                    rms = f"{100 * spectral_rms(given.spectra, wanted.spectra).mean():.3f}"
                baked = (f"{error:.2f}" for error in figures["baked_error"].values())
                cells = f"{errors.mean():.3f}", f"{errors.max():.2f}", rms, f"{cpu_s:.1f}"
                print(data, kind, *baked, name, *cells, sep="\t", flush=True)


def small_charts(options: argparse.Namespace) -> None:
    print("inks\tseed\tbaked: largest\tlargest from spectra\tfrom Lab\tCPU s")
    for source in options.real or options.inks:
        for seed in options.seeds:
            start = time.process_time()
            if options.real:
                whole = read_measurements(DATA / FILES[source])
                chart = whole.select(
                    np.random.default_rng(seed).permutation(len(whole))[:SMALL_CHART]
                )
            else:
                chart = bronzing_printer(tuple(INK_SETS[source].split()), seed)
            model = fit_model(chart, cross_validate=False).model
            # Half are light, or lack some inks, as the colours of pictures do.
            device = legal_device_values(model, options.colours)
            device[::2] *= (
                np.random.default_rng(seed).uniform(-0.5, 1.5, device[::2].shape).clip(0, 1)
            )
            ink = limits_for(model, SeparationSettings()).confined(model.space.ink_amounts(device))
            wanted, largest = model.predict(model.space.ink_amounts(ink)), []
            spectral = {"spectra": wanted.spectra, "wavelengths_nm": model.wavelengths_nm}
            for colours in (spectral, {"stated_lab": wanted.lab})[wanted.spectra is None :]:
                inks, figures, _ = separated(model, SeparationSettings(), **colours)
                largest.append(delta_e(model.predict(inks.device).lab, wanted.lab).max())
            cells = (
                figures["baked_error"]["max"],
                largest[0],
                largest[-1],
                time.process_time() - start,
            )
            print(source, seed, *(f"{cell:.2f}" for cell in cells), sep="\t", flush=True)


def colour_checker() -> np.ndarray:
    chart = colour_science().SDS_COLOURCHECKERS["BabelColor Average"]
    return np.array([patch[NM] for patch in chart.values()])


def objectives(options: argparse.Namespace) -> None:
    spectra = colour_checker()
    print("model\tobjective\toptimizer\tmean\tlargest\tRMS %\tmetamerism index\tCPU s")
    trials = [("gp", name, "fast") for name in OBJECTIVES]
    trials += [("ynsn", "spectral", name) for name in OPTIMIZERS]
    for kind, objective, optimizer in trials:
        model = model_of("six", kind, options.folder)
        settings = SeparationSettings(objective, optimizer=optimizer)
        _, found, cpu_s = separated(model, settings, spectra=spectra, wavelengths_nm=NM)
        cells = found["mean"], found["max"], 100 * found["spectral_rms"], found["metamerism_index"]
        texts = (f"{cell:.2f}" for cell in (*cells, cpu_s))
        print(kind, objective, optimizer, *texts, sep="\t", flush=True)


def gradients(options: argparse.Namespace) -> None:
    model, random = model_of("six", "gp", options.folder), np.random.default_rng(0)

    def between(values: np.ndarray) -> np.ndarray:
        ends = values[random.integers(0, len(values), (2, GRADIENTS))]
        return np.linspace(*ends, GRADIENT_STEPS, axis=1).reshape(-1, values.shape[1])

    ramps = model.predict(between(legal_device_values(model, 1000) ** 2)).spectra
    blends = between(np.cbrt(colour_checker())) ** 3
    print("gradients\tobjective\tlargest step in %: median\t90th percentile\tlargest")
    for name, spectra, nm in ("ink ramps", ramps, model.wavelengths_nm), ("blends", blends, NM):
        found = {"Lab": Separator(model).from_lab(spectra_to_lab(spectra, nm))}
        for objective in ("multistage", "spectral"):
            found[objective] = Separator(model, SeparationSettings(objective)).from_spectra(
                spectra, nm
            )
        for title, each in found.items():
            inks = 100 * each.device.reshape(GRADIENTS, GRADIENT_STEPS, -1)
            steps = np.percentile(abs(np.diff(inks, axis=1)).max(axis=(1, 2)), (50, 90, 100))
            print(name, title, *(f"{step:.1f}" for step in steps), sep="\t")


def main() -> None:
    commands = {"round-trip": round_trip, "objectives": objectives, "gradients": gradients}
    commands["small-charts"] = small_charts
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inks", nargs="+", type=int, choices=INK_SETS, default=list(INK_SETS))
    parser.add_argument("--real", nargs="+", choices=FILES)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(10))
    parser.add_argument("command", choices=commands)
    parser.add_argument("--data", nargs="+", choices=[*PLANS, *FILES], default=[*PLANS, *FILES])
    parser.add_argument("--models", nargs="+", choices=MODEL_NAMES, default=MODEL_NAMES)
    parser.add_argument("--colours", type=int, default=2000)
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.folder = options.folder or Path(scratch)
        options.folder.mkdir(parents=True, exist_ok=True)
        commands[options.command](options)


if __name__ == "__main__":
    main()
