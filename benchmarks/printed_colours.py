"""Separate, print and measure on the simulated rig: the ColorChecker, and a grey ramp.

    python benchmarks/printed_colours.py [--lab FOLDER]

It works on a copy of a finished simulated lab, and makes one with the default plan if none is
named. Each colour is printed three times, and counts as their median. Errors are CIEDE2000 under
D50 and the 2 degree observer; the metamerism index is from D50 to A.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import colour
import numpy as np
from installed import devicelab

from devicelab.core.colorimetry import delta_e, resample
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.formats.files import read_measurements, write_measurements

NM = np.arange(380.0, 731, 10)
GREYS = np.arange(90.0, 19, -2.5)


def matched(lab, colours, *options):
    """The figures, the measured colours, and what their ink values give with no noise."""
    wanted, inks, truth = (lab.with_name(name) for name in ("in.txt", "inks.txt", "truth.txt"))
    write_measurements(colours, wanted)
    figures = json.loads(devicelab("match", lab, wanted, "-o", inks, "--json", *options))
    devicelab("sim", "truth", lab, inks, "-o", truth)
    return figures, read_measurements(inks), read_measurements(truth)


def colour_checker(lab):
    chart = colour.SDS_COLOURCHECKERS["BabelColor Average"]
    spectra = np.array([np.interp(NM, each.wavelengths, each.values) for each in chart.values()])
    colours = Measurements("ColorChecker", tuple(chart), wavelengths_nm=NM, spectra=spectra)
    print("ColorChecker\trounds\tmean\tlargest\tmean with no noise\tmetamerism index")
    for objective, rounds in (("multistage", 1), ("colorimetric", 1), ("multistage", 3)):
        figures, read, truth = matched(lab, colours, "--objective", objective, "--rounds", rounds)
        printed = resample(read.spectra, read.wavelengths_nm, NM)
        index = metamerism_index(spectra, printed, NM, Viewing()).mean()
        cells = figures["mean"], figures["max"], delta_e(truth.lab, colours.lab).mean(), index
        print(objective, figures["rounds"], *(f"{cell:.2f}" for cell in cells), sep="\t")


def grey_ramp(lab):
    wanted = np.column_stack([GREYS, np.zeros((len(GREYS), 2))])
    colours = Measurements("greys", tuple(f"L{each:g}" for each in GREYS), stated_lab=wanted)
    print(f"L* {GREYS[0]:g} to {GREYS[-1]:g}\tleast fall in L*\tmean chroma\tlargest chroma")
    _, *both = matched(lab, colours, "--rounds", 1)
    for name, each in zip(("measured", "with no noise"), both, strict=True):
        chroma = np.hypot(*each.lab.T[1:])
        cells = -np.diff(each.lab[:, 0]).max(), chroma.mean(), chroma.max()
        print(name, *(f"{cell:.2f}" for cell in cells), sep="\t")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lab", type=Path)
    given = parser.parse_args().lab
    with tempfile.TemporaryDirectory() as scratch:
        lab = Path(scratch, "lab")
        if given:
            shutil.copytree(given, lab)
        else:
            devicelab("characterize", lab, "--simulate")
        colour_checker(lab)
        grey_ramp(lab)


if __name__ == "__main__":
    main()
