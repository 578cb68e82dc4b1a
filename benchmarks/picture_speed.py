"""Time a photograph from file to job, and weigh the separation of large spectral images.

    python benchmarks/picture_speed.py [--lab LAB] [--only PART] [--megapixels N]

Without a lab it characterizes a simulated one first. It needs Linux and 4 GB of scratch space.
The exit status is 1 if a goal is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from encode_speed import Cost, cost_of
from installed import COMMAND

MOST_PHOTOGRAPH_S = 30
MOST_MEGABYTES = 1000
MOST_TIME_A_PIXEL = 1.25  # of the large cube, over that of the small one
MOST_MEMORY_GROWTH = 1.1  # of a picture of four times the pixels
CUBE_COLUMNS = 4000
FORMS = ("fortran.npy", "packed.npz", "bsq.hdr", "rows.tif", "tiles.tif")

Goal = tuple[str, bool]


def make_photographs(folder: Path) -> None:
    """Smooth colour with sensor noise; and noise alone, which needs every node of the table."""
    import numpy as np
    from PIL import Image

    random = np.random.default_rng(0)
    coarse = Image.fromarray(random.integers(0, 256, (12, 18, 3), np.uint8))
    smooth = np.asarray(coarse.resize((6000, 4000), Image.Resampling.BICUBIC))
    noisy = np.clip(smooth + random.integers(-6, 7, smooth.shape, np.int16), 0, 255)
    Image.fromarray(noisy.astype(np.uint8)).save(folder / "photograph.jpg", quality=92)
    Image.fromarray(random.integers(0, 256, smooth.shape, np.uint8)).save(folder / "noise.tif")
    coarse.save(folder / "small.png")


def make_picture(path: Path, megapixels: int) -> None:
    """One scene, repeated down the picture, so that every size needs the same colours."""
    import numpy as np
    from PIL import Image

    coarse = Image.fromarray(np.random.default_rng(0).integers(0, 256, (6, 18, 3), np.uint8))
    scene = np.asarray(coarse.resize((4000, 1500), Image.Resampling.BICUBIC))
    Image.fromarray(np.tile(scene, (megapixels // 6, 1, 1))).save(path)


def cube_size(megapixels: float) -> tuple[int, int]:
    return max(1, round(1e6 * megapixels / CUBE_COLUMNS)), CUBE_COLUMNS


def make_cube(path: Path, size: tuple[int, int]) -> None:
    """Mixtures of ColorChecker spectra, so that all pixels differ."""
    import colour
    import numpy as np

    patches = colour.SDS_COLOURCHECKERS["BabelColor Average"].values()
    spectra = np.array([patch[np.arange(400, 701, 10)] for patch in patches], np.float32)
    random = np.random.default_rng(0)
    cube = np.lib.format.open_memmap(path, "w+", np.float32, (*size, 31))
    for row in cube:
        first, second = spectra[random.integers(0, len(spectra), (2, size[1]))]
        row[:] = first + (second - first) * random.random((size[1], 1), np.float32)
    cube.flush()


def make_form(path: Path) -> None:
    """Ten megapixels of a few spectra, so that the reading is weighed and not the solving."""
    import numpy as np
    import tifffile
    from spectral.io import envi

    size, nm = cube_size(10), list(range(400, 701, 10))
    spectra = np.linspace(np.linspace(0.1, 0.5, 31), 0.6, 8, dtype=np.float32)
    cube = np.broadcast_to(np.resize(spectra, (size[1], 31)), (*size, 31))
    told, samples = {"wavelength": nm}, {"photometric": "minisblack", "planarconfig": "contig"}
    match path.name:
        case "fortran.npy":
            np.save(path, np.asfortranarray(cube))
        case "packed.npz":
            np.savez_compressed(path, cube=cube, wavelengths=nm)
        case "bsq.hdr":
            envi.save_image(str(path), cube, interleave="bsq", metadata=told)
        case "rows.tif":
            tifffile.imwrite(path, cube, metadata=told)
        case "tiles.tif":
            tifffile.imwrite(
                path, cube, metadata=told, tile=(256, 256), compression="zstd", **samples
            )


def largest_total(path: Path) -> float:
    import tifffile

    return max(int(row.sum(axis=1).max()) for row in tifffile.memmap(path, mode="r")) / 65535


def aside(function, *arguments):
    """In a process of its own, since a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as process:
        return process.submit(function, *arguments).result()


def timed(name: str, *arguments: object) -> Cost:
    cost = cost_of([COMMAND, *map(str, arguments)])
    print(f"{name:<28}{cost.wall_s:>7.1f} s{cost.cpu_s:>7.1f} s of CPU{cost.megabytes:>6.0f} MB")
    return cost


def photograph(folder: Path, lab: Path) -> Iterator[Goal]:
    aside(make_photographs, folder)
    options = "--fit", "--rotate", 90, "--image-profile", "srgb", "-o", folder / "page.prn"
    timed("first use, 216 pixels", "print", lab, folder / "small.png", *options)
    for name in ("photograph.jpg", "noise.tif"):
        cost = timed(f"24 megapixels, {name}", "print", lab, folder / name, *options)
        yield (
            f"{name} goes to a full page's job in {cost.wall_s:.1f} s",
            cost.wall_s < MOST_PHOTOGRAPH_S,
        )


def memory(folder: Path, model: Path) -> Iterator[Goal]:
    for suffix in ("tif", "jpg", "png"):
        peaks = []
        for size in (6, 6, 24):  # the first compiles
            aside(make_picture, picture := folder / f"scene.{suffix}", size)
            options = "--image-profile", "srgb", "-o", folder / "inks.tif"
            cost = timed(f"{size} megapixels, {suffix}", "separate", model, picture, *options)
            peaks.append(cost.megabytes)
        yield (
            f"a {suffix} takes {peaks[1]:.0f} MB at 6 megapixels and {peaks[2]:.0f} MB at 24",
            peaks[2] < MOST_MEMORY_GROWTH * peaks[1],
        )


def spectral(folder: Path, model: Path, megapixels: float) -> Iterator[Goal]:
    cube, inks, costs = folder / "cube.npy", folder / "inks.tif", []
    options = "--wavelengths", "400:700:10", "--ink-limit", 180, "-o", inks
    for size in (0, 0, megapixels / 10, megapixels):  # the first compiles
        aside(make_cube, cube, cube_size(size))
        costs.append(timed(f"{size:g} megapixels, 31 bands", "separate", model, cube, *options))
    start_s, small_s, large_s = (cost.cpu_s for cost in costs[1:])
    growth, peak = (large_s - start_s) / (small_s - start_s), costs[-1].megabytes
    yield f"{megapixels:g} megapixels take {peak:.0f} MB", peak < MOST_MEGABYTES
    yield f"ten times the pixels take {growth:.1f} times the CPU", growth < 10 * MOST_TIME_A_PIXEL
    total = aside(largest_total, inks)
    yield f"under a limit of 180 %, the largest total in the TIFF is {total:.4%}", total <= 1.8


def forms(folder: Path, model: Path) -> Iterator[Goal]:
    for name in FORMS:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            aside(make_form, cube := Path(scratch, name))
            cost = timed(
                f"10 megapixels, {name}", "separate", model, cube, "-o", folder / "inks.tif"
            )
        yield f"{name} takes {cost.megabytes:.0f} MB", cost.megabytes < MOST_MEGABYTES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lab", type=Path)
    parser.add_argument("--only", choices=("photograph", "memory", "spectral", "forms"))
    parser.add_argument("--megapixels", type=float, default=10, help="of the spectral part")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lab = chosen.lab or folder / "lab"
        if not chosen.lab:
            timed("characterizing", "characterize", lab, "--simulate")
        status = subprocess.check_output([COMMAND, "status", str(lab), "--json"])
        model = lab / json.loads(status)["model"]
        parts = {
            "photograph": lambda: photograph(folder, lab),
            "memory": lambda: memory(folder, model),
            "spectral": lambda: spectral(folder, model, chosen.megapixels),
            "forms": lambda: forms(folder, model),
        }
        goals = [goal for name in parts if chosen.only in (None, name) for goal in parts[name]()]
    for text, met in goals:
        print(f"{'met' if met else 'MISSED':<7}{text}")
    sys.exit(not all(met for _, met in goals))


if __name__ == "__main__":
    main()
