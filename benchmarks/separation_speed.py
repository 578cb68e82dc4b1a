"""Time `separate` as a whole process, beside scipy's L-BFGS-B and ArgyllCMS's `xicclu`.

    python benchmarks/separation_speed.py [--model SIX_INK_MODEL] [--only image|lab] [--share N]

Without a model it characterizes a simulated lab first. `--share` shrinks the inputs, for a trial.
A first run has an empty cache: it compiles the kernels and bakes the model. The exit status is 1
if a goal is missed.
"""

import argparse
import os
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile
from encode_speed import Cost, cost_of
from installed import COMMAND
from scipy.optimize import minimize
from separation_accuracy import DATA, FILES, legal_device_values

from devicelab.core.cie_tables import colour_science
from devicelab.core.colorimetry import delta_e, spectral_rms
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.model import Model
from devicelab.models.store import load_model
from devicelab.separation.limits import own_limits
from devicelab.separation.separator import Separator

NM = np.arange(400.0, 701, 10)
PEER_PIXELS, JUDGED_COLOURS = 200, 5000
LEAST_OVER_SCIPY, MOST_EXTRA_RMS = 500, 0.001
LEAST_OVER_XICCLU, MOST_MEAN = 3, 0.1

Goal = tuple[str, bool]


def show(title: str, cost: Cost, count: int, error: str = "") -> None:
    cells = f"{cost.wall_s:.2f}", f"{cost.cpu_s:.2f}", f"{count / cost.wall_s:,.0f}", error
    print(title, *cells, sep="\t", flush=True)


def first_run(command: list[str], folder: Path) -> Cost:
    """It leaves the cache that later runs use."""
    os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
    return cost_of(command)


def cubes(model: Model, pixels: int) -> Iterator[tuple[str, np.ndarray]]:
    """All pixels differ. The printer can match the first's, but not the second's."""
    random = np.random.default_rng(0)
    printable = Separator(model).predict_spectra(legal_device_values(model, pixels))
    yield "printable", printable[:, np.isin(model.wavelengths_nm, NM)]
    chart = colour_science().SDS_COLOURCHECKERS["BabelColor Average"]
    spectra = np.array([patch[NM] for patch in chart.values()])
    first, second = spectra[random.integers(0, len(spectra), (2, pixels))]
    yield "ColorChecker blends", first + (second - first) * random.random((pixels, 1))


def by_scipy(model: Model, spectra: np.ndarray) -> np.ndarray:
    """With the model's analytic Jacobian, from a light mixture, and with a wall at the total."""
    limits, bands = own_limits(model), np.isin(model.wavelengths_nm, NM)

    def cost(ink: np.ndarray, wanted: np.ndarray) -> tuple[float, np.ndarray]:
        residual = 100 * (model.predictor.reflectance(ink[None])[0, bands] - wanted)
        slopes = 100 * model.jacobian(ink[None])[0, bands]
        excess = 100 * max(ink.sum() - limits.total, 0)
        return residual @ residual + excess**2, 2 * residual @ slopes + 200 * excess

    start, bounds = np.full(len(limits.upper), 0.1), [(0, most) for most in limits.upper]
    found = [minimize(cost, start, (one,), "L-BFGS-B", True, bounds=bounds).x for one in spectra]
    return limits.confined(np.array(found))


def image(model_path: Path, folder: Path, share: float) -> Iterator[Goal]:
    model, rows = load_model(model_path), round(1000 * share)
    cube, inks, pixels = folder / "cube.npy", folder / "inks.tif", 1000 * rows
    command = [COMMAND, "separate", str(model_path), str(cube), "-o", str(inks)]
    command += ["--wavelengths", "400:700:10"]
    sample = np.linspace(0, pixels - 1, max(round(PEER_PIXELS * share), 20)).astype(int)
    for number, (name, spectra) in enumerate(cubes(model, pixels)):
        np.save(cube, spectra.astype(np.float32).reshape(rows, 1000, -1))
        wanted = spectra[sample]

        def rms(device: np.ndarray, wanted: np.ndarray = wanted) -> float:
            given = model.predict(device).spectra[:, np.isin(model.wavelengths_nm, NM)]
            return float(spectral_rms(given, wanted).mean())

        print(f"{pixels:,} pixels, {name}\twall s\tCPU s\tpixels a second\tmean spectral RMS")
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        theirs = rms(by_scipy(model, wanted))
        peer = Cost(time.perf_counter() - wall_s, time.process_time() - cpu_s, 0)
        show(f"L-BFGS-B, {len(sample)} pixels", peer, len(sample), f"{theirs:.5f}")
        if not number:
            show("multistage, first run", first_run(command, folder), pixels)
        for objective in ("multistage", "spectral"):
            cost = cost_of([*command, "--objective", objective])
            ours = rms(tifffile.imread(inks).reshape(pixels, -1)[sample] / 65535)
            show(objective, cost, pixels, f"{ours:.5f}")
            ratio = pixels / cost.wall_s * peer.wall_s / len(sample)
            yield f"{name}, {objective}: {ratio:,.0f} times L-BFGS-B", ratio >= LEAST_OVER_SCIPY
            if objective == "spectral" or not number:  # multistage trades spectrum for colour
                extra = ours - theirs
                yield f"{name}, {objective}: RMS {extra:+.5f} from it", extra <= MOST_EXTRA_RMS


def lab(folder: Path, share: float) -> Iterator[Goal]:
    data, model_path = shutil.copy(DATA / FILES["proof"], folder / "proof.ti3"), folder / "proof"
    cost_of([COMMAND, "fit", str(data), "-o", str(model_path)])
    cost_of(["colprof", "-qm", "-bn", str(model_path)])  # xicclu -fif inverts the forward table
    model, count = load_model(model_path), round(100_000 * share)
    wanted = Separator(model).predict_lab(legal_device_values(model, count))
    colours, plain, inks = folder / "colours.txt", folder / "plain.txt", folder / "inks.txt"
    ids = tuple(map(str, range(count)))
    write_measurements(Measurements("", ids, stated_lab=wanted), colours)
    np.savetxt(plain, wanted, "%.4f")
    print(f"{count:,} Lab values, proof file\twall s\tCPU s\tcolours a second\tround-trip mean")
    command = [COMMAND, "separate", str(model_path), str(colours), "-o", str(inks)]
    first, later = first_run(command, folder), cost_of(command)
    printed = model.predict(read_measurements(inks).device[:JUDGED_COLOURS]).lab
    mean = delta_e(printed, wanted[:JUDGED_COLOURS]).mean()
    show("separate, first run", first, count)
    show("separate", later, count, f"{mean:.3f}")
    yield f"the round-trip mean is {mean:.3f}", mean <= MOST_MEAN
    profile, source = (shlex.quote(str(path)) for path in (folder / "proof.icc", plain))
    peer = cost_of(["sh", "-c", f"xicclu -v0 -fif -ia -pl {profile} < {source}"])
    show("xicclu -fif", peer, count)
    for title, cost in (("a first run", first), ("a later run", later)):
        ratio = peer.wall_s / cost.wall_s
        yield f"{title} is {ratio:.1f} times as fast as xicclu", ratio >= LEAST_OVER_XICCLU


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--only", choices=("image", "lab"))
    parser.add_argument("--share", type=float, default=1)
    options, goals = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if options.only != "lab":
            if not options.model:
                cost_of([COMMAND, "characterize", str(folder / "lab"), "--simulate"])
            model_path = options.model or folder / "lab/models/run-001.model"
            goals += image(model_path, folder, options.share)
        if options.only != "image":
            goals += lab(folder, options.share)
    for text, met in goals:
        print("met   " if met else "MISSED", text)
    sys.exit(not all(met for _, met in goals))


if __name__ == "__main__":
    main()
