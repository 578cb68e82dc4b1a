"""Time the solver on 16 colours at once against the same code on one colour at a time.

    python benchmarks/lanes_speed.py MODEL [--colours N]

`drivers.lanes` is worth its code only while it wins 1.5 times. The exit status is 1 if it does not.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from drivers import lanes

LEAST_SPEEDUP = 1.5


def cpu_seconds(model_path: Path, colours: int, width: int) -> list[float]:
    """From Lab and from spectra, the best of three."""
    lanes.WIDTH, lanes.DTYPE = width, np.dtype([("lanes", np.float32, (width,))])
    from devicelab.models.store import load_model  # only now, as modules keep the width they find
    from devicelab.separation.separator import Separator

    separator = Separator(model := load_model(model_path), exact=False)
    ink = separator.limits.confined(np.random.default_rng(0).random((colours, len(model.space))))
    device = model.space.ink_amounts(ink)
    lab, spectra = separator.predict_lab(device), separator.predict_spectra(device)
    jobs = (
        lambda: separator.from_lab(lab),
        lambda: separator.from_spectra(spectra, model.wavelengths_nm),
    )
    return [min(timeit.repeat(job, timer=time.process_time, repeat=3, number=1)) for job in jobs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a model with spectra")
    parser.add_argument("--colours", type=int, default=10_000)
    parser.add_argument("--width", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.width:
        print(*cpu_seconds(options.model, options.colours, options.width))
        return
    seconds = []
    for width in (1, lanes.WIDTH):
        with tempfile.TemporaryDirectory() as cache:  # the code for one width is not the other's
            command = [sys.executable, *sys.argv, "--width", str(width)]
            text = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
        seconds.append([float(each) for each in text.split()])
    print(f"{options.colours:,} colours\tone, CPU s\t{lanes.WIDTH}, CPU s\ttimes")
    for name, one, many in zip(("Lab", "spectra"), *seconds, strict=True):
        print(f"{name}\t{one:.2f}\t{many:.2f}\t{one / many:.1f}")
    sys.exit(int(np.divide(*seconds).min() < LEAST_SPEEDUP))


if __name__ == "__main__":
    main()
