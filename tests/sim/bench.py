"""Printing on a simulated rig and talking to its table, without our own instrument driver."""

import hashlib
import math
import struct
from contextlib import closing

import numpy as np

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.sim.rig import SimulatedRig
from drivers.escp2.printers import printer_named
from drivers.escp2.writer import encode_page
from drivers.halftone import halftoner
from drivers.pages import Page

INKS = ("K", "C", "M", "Y", "G", "O")
PRINTER = printer_named("photo-1200")
PAGE = Page.of_dots(3100, 3700, 720)
NM = np.arange(380.0, 731.0, 10.0)
MM = 720 / 25.4
PATCH = 198  # 7 mm
CORNER = 300  # of the printed image, in dots from the left margin and the top edge
OK = "D18000"
LEAVE = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n"


def new_rig(folder, *, seed=1, inks=INKS, printer=PRINTER.name, **options):
    SimulatedRig.create(folder, seed=seed, printer=printer, inks=inks, **options)
    return SimulatedRig(folder)


def lab(spectra):
    return spectra_to_lab(np.asarray(spectra), NM)


def difference(spectra, others):
    return delta_e(lab(spectra), lab(others))


def legal_values(count, seed, limit=2.5):
    values = np.random.default_rng(seed).random((count * 20, 6))
    return values[values.sum(axis=1) <= limit][:count]


def chart_bands(grid, full_scale=0.5):
    """Rows of abutting patches as bands of dot codes; `grid` is rows by columns by inks."""
    grid = np.asarray(grid, float)
    grid = np.pad(grid, ((0, 0), (0, 0), (0, 6 - grid.shape[2])))
    screen = halftoner("floyd", grid.shape[1] * PATCH, 6, full_scale=full_scale, seed=3)
    for row in np.rint(grid * 65535).astype(np.uint16):
        yield screen.dots(np.tile(row.repeat(PATCH, axis=0), (PATCH, 1, 1)))


def tiles(values, full_scale=0.5):
    for value in values:
        yield from chart_bands([[value]], full_scale)


def job_of(bands, page=PAGE):
    return b"".join(encode_page(bands, PRINTER, page, left_dots=CORNER, top_dots=CORNER))


def send(channel, data, piece=65536):
    """The count that each write took."""
    counts, at = [], 0
    while at < len(data):
        counts.append(channel.write(data[at : at + piece]))
        at += counts[-1]
        assert counts[-10:] != [0] * 10, "the printer takes nothing"
    return counts


def print_job(rig, job):
    with closing(rig.printer.open_channel()) as channel:
        send(channel, job)
    return hashlib.sha256(job).hexdigest()


def remote(*commands):
    return b"\x1b@\x1b(R\x08\0\0REMOTE1" + b"".join(commands) + b"\x1b\0\0\0"


def ink_levels(rig):
    return np.array(rig.printer.engine.report().ink_percent)


def on_page(row, column, page=PAGE):
    """A place on the chart, in patches, as millimetres right of and below the page's centre."""
    width, length = PRINTER.size_dots(page)
    right = PRINTER.left_margin_dots + CORNER + column * PATCH - width / 2
    return right / MM, (CORNER + row * PATCH - length / 2) / MM


def word(value):
    return struct.pack("<H", value).hex().upper()


def spectrum_in(answer):
    return np.frombuffer(bytes.fromhex(answer)[3:147], "<f4").astype(float)


class Bench:
    def __init__(self, rig, page=PAGE):
        self.rig, self.page = rig, page
        self.port = rig.open_port()
        self.port.timeout = 18

    def ask(self, request):
        self.port.write(f";{request}\r\n".encode())
        line = self.port.read(1)
        line += self.port.read(self.port.in_waiting)
        assert line[:1] == b":" and line[-2:] == b"\r\n", line
        return line[1:-2].decode()

    def calibrate(self):
        answers = [self.ask(request) for request in ("D00600", "D004", "220907", "D003")]
        assert answers == [OK, OK, "2513", OK]

    def lay_chart(self, grid, *, full_scale=0.5, dry_s=36000):
        return self.lay_job(job_of(chart_bands(grid, full_scale), self.page), dry_s)

    def lay_job(self, job, dry_s=36000):
        label = print_job(self.rig, job)
        self.rig.clock.sleep(dry_s)
        assert self.rig.operator.lay_sheet(label)
        self.calibrate()
        return label

    def on_table(self, row, column):
        """Table coordinates of a place on the chart, in patches, by peeking at the placement."""
        placement, geometry = self.rig.bed.placement, self.rig.instrument.geometry
        right, down = on_page(row, column, self.page)
        angle = math.radians(90 * placement.quarter_turns + placement.skew_degrees)
        place = complex(right * placement.width_scale, down * placement.length_scale)
        place = place * np.exp(1j * angle) + complex(placement.x_mm, placement.y_mm)
        return (
            round(1550 + 10 * geometry.x_direction * place.real),
            round(1150 + 10 * geometry.y_direction * place.imag),
        )

    def read_at(self, x, y):
        answer = self.ask(f"D007{word(x)}{word(y)}")
        assert answer.startswith("100900") and answer.endswith("010000"), answer
        return spectrum_in(answer)

    def read_patch(self, row, column):
        return self.read_at(*self.on_table(row + 0.5, column + 0.5))

    def read_chart(self, rows, columns):
        spectra = []
        for row in range(rows):
            self.calibrate()
            spectra += [self.read_patch(row, column) for column in range(columns)]
        return np.array(spectra)
