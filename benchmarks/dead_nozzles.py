"""How often the nozzle pattern names dead nozzles, and how often a healthy head is accused.

Only the pattern is printed, straight onto the simulator's paper, and read by its sensor with the
table's aim a little off. The dead nozzles are drawn from those in use, in a head drawn at random.
"""

import argparse
from collections import Counter
from functools import cache

import numpy as np

from devicelab.analysis.nozzles import inspect_nozzles
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.sim.drops import UNIT_DROP_PL, large_drop_pl
from devicelab.sim.physics.materials import INKS, PAPERS
from devicelab.sim.physics.surface import InkOnPaper
from devicelab.sim.printing.heads import HIDDEN_NOZZLES
from devicelab.sim.sensing.sensor import Sensor
from devicelab.sim.surface import Spot
from drivers.escp2.printers import printer_named, printer_names
from targets.layout import Grid
from targets.render import Artwork

INK_SETS = ("K,C,M,Y,G,O", "K,C,M,Y,LC,LM")
GRIDS = (Grid(15, 17), Grid(17, 17), Grid(19, 21), Grid(23, 25), Grid(29, 35))
AIM_MM = 0.1  # how far off the whole sheet is found, as a standard deviation
DRY_S = 36000


class Foot:
    """The last rows of a sheet. A dead nozzle is a head, and a first row and column with steps."""

    def __init__(self, top, dots, dead=()):
        self.top, self.dots, self.dead = top, dots, dead

    def drops(self, top, left, size):
        drops = np.zeros((6, size, size), np.float32)
        part = self.dots[:, max(0, top - self.top) : max(0, top - self.top + size), left:]
        part = part[:, :, :size]
        drops[:, max(0, self.top - top) :][:, : part.shape[1], : part.shape[2]] = part > 0
        for head, row, period, column, passes in self.dead:
            drops[head, (row - top) % period :: period, (column - left) % passes :: passes] = 0
        return drops


@cache
def printed(pattern, grid, dpi):
    artwork = Artwork(grid, {}, np.zeros(6), 0, [], dpi)
    width, height = artwork.size_dots
    (dots,) = pattern.drawn_on([np.zeros((height, width, 6), np.uint8)], artwork)
    top = artwork.box_dots(grid.nozzle_cells[0])[1]
    return artwork.centre_dots, top, np.moveaxis(dots[top:], 2, 0).copy()


def trial(printer, paper, seed, dead_count):
    """The heads that are accused, and the one with that many dead nozzles."""
    chance, pattern, grid = (
        np.random.default_rng(seed),
        Escp2Printer(printer.name).nozzle_pattern,
        GRIDS[seed % 5],
    )
    names, size = INK_SETS[seed % 2].split(","), large_drop_pl(printer) / UNIT_DROP_PL
    surface = InkOnPaper([INKS[name] for name in names], PAPERS[paper], printer.mode, seed, size)
    centre, top, dots = printed(pattern, grid, printer.mode.dpi)
    off_mm, head, passes = chance.normal(0, AIM_MM, 2), int(chance.integers(6)), printer.passes
    period = HIDDEN_NOZZLES if printer.printer_weaves else pattern.period_rows
    nozzles = chance.choice(period * passes, dead_count, replace=False)
    sheet = Foot(top, dots, [(head, n // passes, period, n % passes, passes) for n in nozzles])

    def look(spot_mm):
        x, y = centre + np.round(spot_mm + off_mm, 1) * printer.mode.dots_per_mm
        spectrum = surface.spot_spectrum(sheet, Spot(1, y, x, DRY_S))
        return Sensor(seed, False).expose(spectrum, int(chance.integers(1 << 30)))

    found = inspect_nozzles(list(pattern.banks(grid, 6, printer.mode.dpi)), look, look((0, 0)), 1.0)
    return {each for clog in found.clogs for each in clog}, head


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--paper", choices=list(PAPERS), default="coated")
    parser.add_argument("--dead", type=int, default=1, help="0 counts false alarms")
    options = parser.parse_args()
    for name in printer_names():
        tally = Counter()
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            named, head = trial(printer_named(name), options.paper, seed, options.dead)
            right = options.dead and named == {head}
            tally["named rightly" if right else "named otherwise" if named else "passed"] += 1
        print(f"{name}: {', '.join(f'{what} {count}' for what, count in tally.items())}")


if __name__ == "__main__":
    main()
