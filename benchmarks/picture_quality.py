"""Hue, shadows and smoothness of separated pictures, and their colours beside LittleCMS's.

    python benchmarks/picture_quality.py [--model MODEL] [--profile FILE.icc]

Without a model it characterizes a simulated lab first. `--profile` saves making the model's
profile again; its RGB profile must lie beside it. The exit status is 1 if a goal is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import colour
import numpy as np
import tifffile
from installed import devicelab

from devicelab.core.colorimetry import delta_e, lab_to_xyz
from devicelab.formats.pictures.colour_spaces import space_named
from devicelab.models.store import load_model
from devicelab.separation.images.aiming import Aim
from devicelab.separation.images.choices import Rendering
from devicelab.separation.separator import Separator

GRADIENTS, GRADIENT_STEPS = 100, 1024
MOST_INK_STEP = 0.03
COLOURS = 5000
LEAST_CHROMA_OF_A_HUE = 20
SRGB = "--image-profile", "srgb"

Goal = tuple[str, bool]


class Bench:
    def __init__(self, folder: Path, model_path: Path) -> None:
        self.folder, self.model_path, self.model = folder, model_path, load_model(model_path)
        self.random = np.random.default_rng(0)

    def saved_rgb(self, rgb: np.ndarray) -> Path:
        pixels = np.rint(np.array(rgb, ndmin=3) * 65535).astype(np.uint16)
        tifffile.imwrite(path := self.folder / "rgb.tif", pixels, photometric="rgb", metadata=None)
        return path

    def inks(self, image: Path, *options: object) -> np.ndarray:
        devicelab("separate", self.model_path, image, "-o", self.folder / "inks.tif", *options)
        return tifffile.imread(self.folder / "inks.tif") / 65535

    def lab(self, inks: np.ndarray) -> np.ndarray:
        return self.model.predict(inks.reshape(-1, inks.shape[-1])).lab

    def blends(self, ends: np.ndarray) -> np.ndarray:
        pairs = np.transpose(np.triu_indices(len(ends), 1))
        first, last = ends[self.random.permutation(pairs)[:GRADIENTS].T]
        return np.linspace(first, last, GRADIENT_STEPS, axis=1)


def spread(values: np.ndarray) -> str:
    return f"mean {values.mean():.2f}, p95 {np.percentile(values, 95):.2f}, max {values.max():.2f}"


def smoothness(bench: Bench) -> Iterator[Goal]:
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    rgb = bench.saved_rgb(bench.blends(np.vstack([corners, bench.random.random((7, 3))])))
    nm, lab, cube = np.arange(400, 701, 10), bench.folder / "lab.tif", bench.folder / "cube.npz"
    checker = np.array(
        [each[nm] for each in colour.SDS_COLOURCHECKERS["BabelColor Average"].values()]
    )
    np.savez(cube, cube=bench.blends(checker).astype(np.float32), wavelengths=nm)
    ends = bench.lab(bench.random.uniform(0, 0.4, (24, len(bench.model.space))))
    tifffile.imwrite(lab, bench.blends(ends).astype(np.float32), photometric="cielab")
    for name, *given in (("sRGB", rgb, *SRGB), ("Lab", lab), ("ColorChecker spectra", cube)):
        steps = abs(np.diff(bench.inks(*given), axis=1)).max(axis=(1, 2))
        yield (
            f"largest step of an ink in a gradient of {name}: median {np.median(steps):.2%}, max "
            f"{steps.max():.2%}; {(steps > MOST_INK_STEP).sum()} of {len(steps)} pass "
            f"{MOST_INK_STEP:.0%}",
            steps.max() <= MOST_INK_STEP,
        )


def hue_degrees(lab: np.ndarray, white_lab: np.ndarray) -> np.ndarray:
    """Return the hues in Oklab, by colour-science."""
    d65 = colour.xy_to_XYZ([0.3127, 0.3290])
    xyz = colour.chromatic_adaptation(lab_to_xyz(lab), lab_to_xyz(white_lab), d65)
    _, a, b = colour.XYZ_to_Oklab(xyz).T
    return np.degrees(np.arctan2(b, a))


def photographs(bench: Bench) -> Iterator[Goal]:
    greys = np.linspace(0, np.ones(3), 256)
    rgb = np.vstack([greys, bench.random.random((COLOURS, 3))])
    wanted, printed = (
        space_named("srgb").lab(rgb),
        bench.lab(bench.inks(bench.saved_rgb(rgb), *SRGB)),
    )
    turn = hue_degrees(printed, printed[255]) - hue_degrees(wanted, wanted[255])
    turn = abs((turn + 180) % 360 - 180)[np.hypot(*wanted.T[1:]) > LEAST_CHROMA_OF_A_HUE]
    yield f"degrees by which a hue of sRGB turns: {spread(turn)}", turn.mean() < 3
    rises = np.diff(printed[:256, 0])
    kept = np.ptp(printed[:33, 0]) / np.ptp(wanted[:33, 0])
    yield (
        f"{(rises > 0).sum()} of the 255 steps of grey rise in L*, from {printed[0, 0]:.1f}; the "
        f"darkest 32 keep {kept:.0%} of their contrast",
        (rises > 0).all(),
    )
    direct = Aim(Separator(bench.model), "perceptual", Rendering()).inks(wanted) / 65535
    errors = delta_e(bench.lab(direct), printed)
    yield f"the table against separating each colour: {spread(errors)}", errors.mean() < 0.1


def littlecms(bench: Bench, profile: Path) -> Iterator[Goal]:
    """`tificc` takes the same picture through the model's profiles."""
    image, theirs = bench.saved_rgb(bench.random.random((COLOURS, 3))), bench.folder / "theirs.tif"

    def tificc(*options: object) -> Path:
        command = ["tificc", "-w16", "-c0", *map(str, options), image, theirs]
        subprocess.run(command, check=True, capture_output=True)
        return theirs

    rgb_profile = profile.with_stem(f"{profile.stem}-rgb")
    for name, flags, options in (
        ("perceptual", ("-t0",), ()),
        ("relative", ("-t1",), ("--intent", "relative")),
        ("relative with compensation", ("-t1", "-b"), ("--bpc",)),
    ):
        ours = bench.lab(bench.inks(image, *SRGB, *options))
        ways = {"RGB": bench.inks(tificc(f"-o{rgb_profile}", "-e", *flags))}
        if "-b" not in flags:  # LittleCMS finds no black point in a profile of six inks
            ways["ink"] = tifffile.imread(tificc(f"-o{profile}", *flags)) / 65535
        for way, inks in ways.items():
            errors = delta_e(ours, bench.lab(inks))
            yield f"{name}, by LittleCMS and the {way} profile: {spread(errors)}", errors.mean() < 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--profile", type=Path)
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, model, profile = Path(scratch), chosen.model, chosen.profile
        if not model:
            devicelab("characterize", lab := folder / "lab", "--simulate")
            model = lab / json.loads(devicelab("status", lab, "--json"))["model"]
        if not profile:
            devicelab("profile", model, "-o", profile := folder / "inks.icc", "--rgb")
        bench = Bench(folder, model)
        goals = [*smoothness(bench), *photographs(bench), *littlecms(bench, profile)]
    for text, met in goals:
        print(f"{'met' if met else 'MISSED':<7}{text}")
    sys.exit(not all(met for _, met in goals))


if __name__ == "__main__":
    main()
