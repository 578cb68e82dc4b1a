"""Small work for each compiled loop. As a program, it saves the results in the file named."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from devicelab.jobs.resampling import resampled
from devicelab.models.support import Support
from devicelab.separation.forms import Forms
from devicelab.separation.images.table import ColourTable
from devicelab.separation.lights import Lights
from devicelab.separation.limits import Limits
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver import engine
from devicelab.sim.dots import FreshDots, SheetDots
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import COATED_PAPER, INKS
from devicelab.sim.physics.surface import InkOnPaper
from devicelab.sim.physics.wetness import CELL_SITES
from devicelab.sim.printing.commands import Splitter
from drivers.escp2.printers import printer_named
from drivers.escp2.reader import Raster
from drivers.escp2.writer import encode_page
from drivers.halftone import blue_noise, halftoner
from drivers.halftone.limits import FloodGauge, InkLimits, Limiter
from drivers.modes import Mode
from drivers.pages import Page
from tests.drivers.escp2.decoded import decode_pages
from tests.separation.printers import CMYK, legal, model_of


def printing():
    (band,) = resampled(
        [np.random.default_rng(0).integers(0, 256, (5, 9, 6), np.uint8)],
        (5, 9),
        (8, 20),
        smooth=True,
    )
    values = Limiter(InkLimits(2.5, (0.9,) * 6)).limited(band)
    yield "limited", values
    for name in ("juxtaposed", "floyd"):
        yield name, (dots := halftoner(name, 20, 6, full_scale=0.8).dots(values))
    dots = np.ascontiguousarray(dots)
    yield "flood", FloodGauge(20, (0.3, 0.6, 1), InkLimits(0.05, (1,) * 6)).first_flood(dots).limit
    printer = printer_named("photo-1200")
    job = b"".join(
        encode_page([dots], printer, Page.of_dots(1440, 1440, 720), left_dots=0, top_dots=0)
    )
    yield "job", np.frombuffer(job, np.uint8)
    yield "decoded", next(iter(decode_pages([job], printer)))[:8, :20]


def separating():
    pixels = np.random.default_rng(0).integers(0, 256, (30, 3), np.uint8)
    yield "table", ColourTable([np.linspace(0, 1, 3)] * 3, 3, lambda at: at**2 * 65535)(pixels)
    forms = Forms(model := model_of(CMYK), Lights(SeparationSettings()))
    coverage = legal(model, 12)
    aim = engine.predicted(forms.spectral, coverage)
    yield "predicted", aim.lab
    limits = Limits(model.space, np.ones(4), 2.0, Support(np.eye(4)[:1], np.array([0.3])))
    solver, start = engine.Engine(forms.baked.curves, limits), np.full((12, 4), 0.2)
    stage = engine.Stage(forms.spectral, np.full(aim.spectra.shape[1], 0.2), (1,), steps=3)
    bias = engine.Bias(start, np.ones(4), np.zeros(4))
    yield "descended", solver.descend(stage, aim, start, bias, solver.bounds)
    hessian, reach = np.tile(np.eye(4), (12, 1, 1)), (-start, 1 - start)
    yield "steps", engine.quadratic_steps(hessian, -coverage, 5 * start, reach, start, limits)


def simulating():
    codes = np.random.default_rng(0).integers(0, 4, (8, 20, 6), np.uint8)
    job = b"".join(encode_page([codes], printer_named("photo-1200"), Page.of_dots(1440, 1440, 720)))
    splitter, sizes = Splitter(), []
    splitter.add(job)
    while command := splitter.peek(in_packet_mode=False):
        splitter.take(command)
        sizes.append(len(command.data))
    yield "commands", sizes
    fresh = FreshDots()
    fresh.place(Raster(5, 3, 2, 2, 6, codes[..., 0]))
    with TemporaryDirectory() as folder:
        fresh.write(path := Path(folder, "sheet.dots"))
        yield "placed", SheetDots(path, (0.25, 0.5, 1), 6, Lattice(1, 1, 2)).drops(0, 0, 20)
    drops = np.zeros((6, 7 * CELL_SITES, 7 * CELL_SITES), np.float32)
    drops[0, ::5, ::3] = 1
    mode = printer_named("photo-1200").mode
    yield "spectrum", InkOnPaper([INKS["C"]], COATED_PAPER, mode, 0).flat_spectrum(drops)
    mode, inks = Mode(tuple("ABCDEFG"), 720, 1440), [INKS["C"]] * 7
    drops = np.tile(drops[:1], (7, 1, 2))
    yield "four layers", InkOnPaper(inks, COATED_PAPER, mode, 0).flat_spectrum(drops)


def results():
    return dict([*printing(), *separating(), *simulating()])


if __name__ == "__main__":
    blue_noise._SIDE = 32  # the whole screen takes Python a minute
    grey = np.full((32, 32, 1), 65535 // 4, np.uint16)
    screened = halftoner("blue-noise", 32, 1, full_scale=1).dots(grey)
    np.savez(sys.argv[1], screened=screened, **results())
