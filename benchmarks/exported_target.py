"""Carry an exported target through ArgyllCMS's `chartread`, on the simulated rig.

    python -m benchmarks.exported_target

The TIFF goes through `job encode` to the simulated printer, `chartread` reads the sheet on the
simulated SpectroScan by the .ti2, and `target import` takes its .ti3. The readings are then held
against the simulator's truth. It needs Linux, as `chartread` is kept from all real ports.
"""

import re
import tempfile
from pathlib import Path

from drivers.escp2.printers import printer_named
from drivers.pages import PAGES
from targets import strips
from targets.layout import Cell, Grid
from tests.commands import devicelab, figures
from tests.sim.argyll import isolated
from tests.sim.serving import serving

PRINTER = printer_named("photo-1200")
GRID = Grid(9, 21)  # of the plan quick on Letter


def from_the_page_centre_mm(strip, step):
    cell = Cell(ord(strip) - ord("A") - GRID.columns // 2, int(step) - 1 - GRID.rows // 2)
    left, top, right, bottom = strips.box_px(GRID, cell)
    (width, length), dpi = PRINTER.size_dots(PAGES["letter"]), PRINTER.mode.dpi
    dots_a_pixel = dpi / strips.PIXELS_AN_INCH
    x = (left + right) / 2 * dots_a_pixel + PRINTER.left_margin_dots - width / 2
    y = (top + bottom) / 2 * dots_a_pixel + PRINTER.top_margin_dots - length / 2
    return x * 25.4 / dpi, y * 25.4 / dpi


def measure(folder):
    with serving(folder / "lab") as served:
        served.send((folder / "chart.prn").read_bytes())
        with isolated(served.instrument, folder, "chartread", "-v", "-c", "1", "chart") as session:
            for _ in range(4):  # the sheet, then three patches
                prompt = session.expect(r".*?to give up")[0]
                if patch := re.search(r"locate patch ([A-Z])(\d+)", prompt):
                    served.rig.operator.aim_sight(*from_the_page_centre_mm(*patch.groups()))
                session.type("")
            session.finish()


def main(folder):
    lab, chart = folder / "lab", folder / "chart"
    devicelab("init", lab, "--simulate")
    devicelab("target", "export", lab, "--plan", "quick", "-o", f"{chart}.tif")
    devicelab("job", "encode", f"{chart}.tif", "-o", f"{chart}.prn", "--printer", "photo-1200")
    measure(folder)
    verified = figures("target", "import", lab, f"{chart}.ti3")["verification"]
    devicelab("sim", "truth", lab, f"{chart}.ti2", "-o", folder / "truth.txt")
    read = figures("compare", f"{chart}.ti3", folder / "truth.txt")
    print("simulated, CIEDE2000\tpatches\tmean\tlargest")
    for name, found in (("readings against the truth", read), ("verification", verified)):
        print(f"{name}\t{found['patches']}\t{found['mean']:.2f}\t{found['max']:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
