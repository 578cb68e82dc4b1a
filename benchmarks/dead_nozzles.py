"""How often the nozzle pattern names dead nozzles, and how often a healthy head is accused.

Only the pattern is printed, straight onto the simulator's paper, and read by its sensor with the
table's aim a little off. The dead nozzles are drawn from those in use, in a head drawn at random.
Each printer has its usual inks, and its usual mode for matte paper.
"""

import argparse
from collections import Counter
from functools import lru_cache

import numpy as np

from devicelab.analysis.nozzles import inspect_nozzles
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.sim.drops import UNIT_DROP_PL, large_drop_pl
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import INKS, PAPERS
from devicelab.sim.physics.surface import InkOnPaper
from devicelab.sim.printing.heads import HIDDEN_NOZZLES
from devicelab.sim.sensing.sensor import Sensor
from devicelab.sim.surface import Spot
from drivers.escp2.printers import printer_named, printer_names
from targets.layout import Grid
from targets.render import Artwork, DotGrid

INK_SETS = ("K,C,M,Y,G,O", "K,C,M,Y,LC,LM")
GRIDS = (Grid(15, 17), Grid(17, 17), Grid(19, 21), Grid(23, 25), Grid(29, 35))
AIM_MM = 0.1  # how far off the whole sheet is found, as a standard deviation
DRY_S = 36000


class Foot:
    """The last rows of a sheet. A dead nozzle is a head, and a first row and column with steps."""

    def __init__(self, top, dots, lattice, dead=()):
        self.top, self.dots, self.lattice, self.dead = top, dots, lattice, dead

    def drops(self, top, left, size):
        down, across = self.lattice.down, self.lattice.across
        top, left, rows, columns = top * down, left * across, size * down, size * across
        drops = np.zeros((len(self.dots), rows, columns), np.float32)
        part = self.dots[:, max(0, top - self.top) : max(0, top - self.top + rows), left:]
        part = part[:, :, :columns]
        drops[:, max(0, self.top - top) :][:, : part.shape[1], : part.shape[2]] = part > 0
        for head, row, period, column, passes in self.dead:
            drops[head, (row - top) % period :: period, (column - left) % passes :: passes] = 0
        return drops


@lru_cache(len(GRIDS))
def printed(pattern, grid, mode, heads):
    """The page's centre in the mode's dots, and the first row and the dots of its foot."""
    artwork, across = (
        Artwork(grid, {}, np.zeros(len(heads)), 0, [], mode.dpi),
        mode.across_dpi / mode.dpi,
    )
    width, height = artwork.size_dots
    page = np.zeros((height, round(width * across), len(mode.channels)), np.uint8)
    (dots,) = pattern.drawn_on([page], DotGrid(artwork, across, heads))
    top = artwork.box_dots(grid.nozzle_cells[0])[1]
    return np.multiply(artwork.centre_dots, (across, 1)), top, np.moveaxis(dots[top:], 2, 0).copy()


def trial(driver, paper, seed, dead_count):
    """The inks that are accused, and the one with that many dead nozzles."""
    chance, pattern, grid = np.random.default_rng(seed), driver.nozzle_pattern, GRIDS[seed % 5]
    printer, mode, lattice = driver.described, driver.mode, Lattice.of(driver.mode)
    names = mode.channels if driver.usual_inks else INK_SETS[seed % 2].split(",")
    heads = tuple(head for head, name in enumerate(names) if name not in ("PK", "GO"))
    size = large_drop_pl(printer) / UNIT_DROP_PL
    surface = InkOnPaper([INKS[name] for name in names], PAPERS[paper], mode, seed, size)
    centre, top, dots = printed(pattern, grid, mode, heads)
    off_mm, ink = chance.normal(0, AIM_MM, 2), int(chance.integers(len(heads)))
    period, passes = (
        HIDDEN_NOZZLES if printer.printer_weaves else pattern.period_rows,
        printer.passes,
    )
    nozzles = chance.choice(period * passes, dead_count, replace=False)
    dead = [(heads[ink], n // passes, period, n % passes, passes) for n in nozzles]
    sheet, centre_sites = Foot(top, dots, lattice, dead), centre / (lattice.across, lattice.down)

    def look(spot_mm):
        x, y = centre_sites + np.round(spot_mm + off_mm, 1) * lattice.sites_per_mm
        spectrum = surface.spot_spectrum(sheet, Spot(1, y, x, DRY_S))
        return Sensor(seed, False).expose(spectrum, int(chance.integers(1 << 30)))

    found = inspect_nozzles(
        list(pattern.banks(grid, len(heads), mode.dpi)), look, look((0, 0)), 1.0
    )
    return {each for clog in found.clogs for each in clog}, ink


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--paper", choices=list(PAPERS), default="coated")
    parser.add_argument("--dead", type=int, default=1, help="0 counts false alarms")
    parser.add_argument("--printers", nargs="+", default=printer_names())
    options = parser.parse_args()
    for name in options.printers:
        tally, driver = Counter(), Escp2Printer(name, printer_named(name).usual_mode("matte"))
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            named, head = trial(driver, options.paper, seed, options.dead)
            right = options.dead and named == {head}
            tally["named rightly" if right else "named otherwise" if named else "passed"] += 1
        print(f"{name}: {', '.join(f'{what} {count}' for what, count in tally.items())}")


if __name__ == "__main__":
    main()
