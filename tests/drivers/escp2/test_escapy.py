"""EscaPy, an independent decoder, draws one PDF stroke for each dot of a job."""

import base64
import os
import re
import subprocess
import zlib

import numpy as np
import pytest

from drivers.escp2.checks import ESCAPY, checks_of
from drivers.escp2.printers import printer_named, printer_names
from drivers.escp2.writer import encode_page
from drivers.pages import PAGES
from tests.outside import program

INK_CODES = [0x00, 0x02, 0x01, 0x04, 0x12, 0x11]  # K, C, M, Y, LC, LM
AT_360_DPI = {0.13: 1, 0.26: 2, 0.38: 3}  # stroke widths, and the dot codes that they stand for
SLOW_CARRIAGE = bytes.fromhex("1b 28 73 01 00 02")  # EscaPy stops at it
PAGE_LENGTH = re.compile(rb"\x1b\(C\x04\0....", re.DOTALL)
QUICK = {("photo-1200", "720x720"), ("r3000", "1440x720")}
OPERATORS = re.compile(
    r"/HEAD(?P<head>\d+) CS|(?P<width>[\d.]+) w$|(?P<x>[\d.]+) (?P<y>[\d.]+) l$", re.MULTILINE
)


def drawing_of(job, folder, ink_codes=INK_CODES):
    profile = ["[colors]", *(f"{code} = head{head}" for head, code in enumerate(ink_codes))]
    for head in range(len(ink_codes)):
        profile += [f"[color:head{head}]", "rgb = #000000", "cmyk = 0,0,0,100"]
    (folder / "escapy" / "profiles").mkdir(parents=True)
    (folder / "escapy" / "profiles" / "generic.conf").write_text("\n".join(profile))
    (folder / "legal.conf").write_text(
        "[misc]\npage_size = LEGAL\nprintable_area_margins_mm = 0, 0, 0, 0\nloglevel = error\n"
    )
    (folder / "job.prn").write_bytes(job.replace(SLOW_CARRIAGE, b"", 1))
    subprocess.run(
        [program("escapy"), "-c", "legal.conf", "-o", "job.pdf", "job.prn"],
        cwd=folder,
        env=os.environ | {"XDG_CONFIG_HOME": str(folder), "XDG_DATA_HOME": str(folder)},
        check=True,
    )
    streams = re.findall(rb"\bstream\s+(\S+~>)", (folder / "job.pdf").read_bytes())
    return b"".join(zlib.decompress(base64.a85decode(s, adobe=True)) for s in streams).decode()


def dots_in(drawing, code_of_width, down=720, across=720):
    head, code = 0, None  # a PDF starts in black
    for found in OPERATORS.finditer(drawing):
        if found["head"]:
            head = int(found["head"])
        elif found["width"]:
            code = code_of_width.get(round(float(found["width"]), 2))
        else:
            y, x = (14 - float(found["y"]) / 72) * down, float(found["x"]) / 72 * across
            yield round(y), round(x), head, code


@pytest.fixture(scope="module")
def drawings():
    """By job, as most twins get the same bytes."""
    return {}


def claimed():
    for name in printer_names(twins=True):
        for printer in map(printer_named(name).in_mode, printer_named(name).modes):
            marks = () if (name, printer.mode.name) in QUICK else pytest.mark.long
            if ESCAPY in checks_of(printer).programs:
                yield pytest.param(printer, id=f"{name}-{printer.mode.name}", marks=marks)
    yield pytest.param(
        printer_named("pro-5500").with_variable_dots(), id="variable", marks=pytest.mark.long
    )


@pytest.mark.parametrize("printer", list(claimed()))
def test_escapy_finds_exactly_the_dots_that_we_meant(tmp_path, drawings, printer):
    random, codes, mode = np.random.default_rng(0), 2**printer.dot_mode.bits, printer.mode
    area, heads = printer.printable_rows(PAGES["letter"]), len(mode.channels)
    lead_in = max(printer.nozzles * printer.pitch, 10) + 10
    page = np.zeros((len(area), 100, heads), np.uint8)
    page[:lead_in, :5] = random.integers(0, codes, (lead_in, 5, heads))
    page[1900:1902, 37:] = codes - 1  # runs, away from the margin
    page[-12:, 81:] = random.integers(0, codes, (12, 19, heads))  # down to the last printable row
    job = b"".join(encode_page([page], printer, PAGES["letter"], left_dots=5))
    # EscaPy knows no head offsets, and ignores a negative top margin. Being that much too low, it
    # would eject the sheet early.
    top = printer.setup.overrun_rows or area.start
    if printer.setup.overrun_rows:
        job = PAGE_LENGTH.sub(b"", job, 1)
    meant = [
        (top + y + printer.head_offsets[head], x + 5, head, page[y, x, head])
        for y, x, head in np.argwhere(page).tolist()
    ]
    medium = 1.28 * 72 * printer.passes / mode.across_dpi
    widths = [medium] if codes == 2 else [medium / 2, medium, medium * 1.5]
    code_of_width = {round(width, 2): code for code, width in enumerate(widths, 1)}
    if job not in drawings:
        drawings[job] = drawing_of(job, tmp_path, printer.ink_codes)
    drawing = drawings[job]
    assert sorted(dots_in(drawing, code_of_width, mode.dpi, mode.across_dpi)) == sorted(meant)
