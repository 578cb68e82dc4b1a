"""Agar's search against the one-dimensional curves, by what the simulated CMYKcm rig would print.

python benchmarks/light_inks.py [LAB]

LAB has finished the plan agar; without it, one is made. The test patches are a grid like that of
IT8.7/3, which the paper used.
"""

import subprocess
import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from installed import COMMAND

from devicelab.core.measurements import Measurements
from devicelab.history.in_use import model_at
from devicelab.history.truth import true_colours
from devicelab.lab.folder import Lab
from devicelab.separation.light_inks.comparison import errors_of, lightness_rises
from devicelab.separation.light_inks.conversion import LightInks
from devicelab.separation.separator import Separator

SIX, FIVE, FOUR = (0, 10, 20, 40, 70, 100), (0, 20, 40, 70, 100), (0, 40, 70, 100)
LEVELS_BY_BLACK = {0: SIX, 20: SIX, 40: FIVE, 60: FIVE, 80: FOUR}
CMYK = (
    np.array(
        [(*cmy, k) for k, levels in LEVELS_BY_BLACK.items() for cmy in product(levels, repeat=3)]
    )
    / 100
)


def compare(lab):
    model = model_at(lab.folder, None, print)
    separator = Separator(model)

    def printed(device):
        ids = tuple(map(str, range(len(device))))
        return true_colours(lab, Measurements("test", ids, model.space, device), None, print).lab

    agar, keeping = LightInks(separator), LightInks(separator, keep_black=True)
    methods = {
        "search": agar.by_search,
        "search, keeping black": keeping.by_search,
        "curves": agar.by_curves,
        "plain CMYK": agar.plain,
    }
    wanted, rms = printed(agar.plain(CMYK)), {}
    print(f"{len(CMYK)} patches       RMS CIE76  mean   max  rise of L*: model, printed; dark C+M")
    for name, convert in methods.items():
        device = convert(CMYK)
        errors = errors_of(wanted, wanted if name == "plain CMYK" else printed(device))
        modelled = lightness_rises(lambda cmyk, f=convert: separator.predict_lab(f(cmyk)))
        true = lightness_rises(lambda cmyk, f=convert: printed(f(cmyk)))
        dark = device[:, [model.space.names.index(ink) for ink in "CM"]].sum(axis=1).mean()
        rms[name] = errors["rms_cie76"]
        print(
            f"{name:22}{rms[name]:5.2f}{errors['mean']:6.2f}{errors['max']:6.2f}"
            f"{max(modelled.values()):19.2f}{max(true.values()):9.2f}{dark:10.0%}",
            {ramp: round(rise, 2) for ramp, rise in true.items() if rise > 0},
        )
    return int(rms["search"] >= rms["curves"])


def main():
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(scratch, "lab")
        if len(sys.argv) == 1:
            command = [COMMAND, "characterize", folder, "--simulate", "--plan", "agar"]
            subprocess.run(command, check=True, capture_output=True)
        with Lab(folder) as lab:
            return compare(lab)


if __name__ == "__main__":
    sys.exit(main())
