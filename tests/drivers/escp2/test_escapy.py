"""EscaPy, an independent decoder, draws one PDF stroke for each dot of a job."""

import base64
import os
import re
import subprocess
import zlib

import numpy as np
import pytest

from drivers.escp2.printers import printer_named
from drivers.escp2.writer import encode_page
from drivers.pages import PAGES
from tests.outside import program

INK_CODES = [0x00, 0x02, 0x01, 0x04, 0x12, 0x11]  # K, C, M, Y, LC, LM
# Stroke widths and the dot codes that they stand for.
AT_360_DPI, AT_720_DPI = {0.13: 1, 0.26: 2, 0.38: 3}, {0.06: 1, 0.13: 2, 0.19: 3}
ONE_BIT = {0.13: 1}
HIGH_HEADS = [0, 0, 4, 4, 4, 0]  # EscaPy knows no head offsets
SLOW_CARRIAGE = bytes.fromhex("1b 28 73 01 00 02")  # EscaPy stops at it
LETTER_LENGTH = bytes.fromhex("1b 28 43 04 00 f0 1e 00 00")
OPERATORS = re.compile(
    r"/HEAD(?P<head>\d) CS|(?P<width>[\d.]+) w$|(?P<x>[\d.]+) (?P<y>[\d.]+) l$", re.MULTILINE
)


def drawing_of(job, folder):
    profile = ["[colors]", *(f"{code} = head{head}" for head, code in enumerate(INK_CODES))]
    for head in range(6):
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


def dots_in(drawing, code_of_width):
    head, code = 0, None  # a PDF starts in black
    for found in OPERATORS.finditer(drawing):
        if found["head"]:
            head = int(found["head"])
        elif found["width"]:
            code = code_of_width.get(round(float(found["width"]), 2))
        else:
            yield 10080 - round(10 * float(found["y"])), round(10 * float(found["x"])), head, code


@pytest.mark.parametrize(
    ("printer", "code_of_width", "rows_lower"),
    [
        (printer_named("photo-1200"), AT_360_DPI, [0] * 6),
        (printer_named("pro-5500"), ONE_BIT, [0] * 6),
        (printer_named("pro-5500").with_variable_dots(), AT_720_DPI, [0] * 6),
        (printer_named("photo-1400"), AT_720_DPI, HIGH_HEADS),
        # It ignores a negative top margin.
        (printer_named("l1800"), AT_720_DPI, [720 + rows for rows in HIGH_HEADS]),
    ],
    ids=["photo-1200", "pro-5500", "pro-5500-variable", "photo-1400", "l1800"],
)
def test_escapy_finds_exactly_the_dots_that_we_meant(tmp_path, printer, code_of_width, rows_lower):
    random, codes = np.random.default_rng(0), len(code_of_width) + 1
    area = printer.printable_rows(PAGES["letter"])
    lead_in = max(printer.nozzles * printer.pitch, 10) + 10
    page = np.zeros((len(area), 100, 6), np.uint8)
    page[:lead_in, :5] = random.integers(0, codes, (lead_in, 5, 6))
    page[900:902, 37:] = codes - 1  # runs, away from the margin
    page[-12:, 81:] = random.integers(0, codes, (12, 19, 6))  # down to the last printable row
    job = b"".join(encode_page([page], printer, PAGES["letter"], left_dots=5))
    if min(rows_lower):  # or EscaPy, being that much too low, would eject the sheet early
        job = job.replace(LETTER_LENGTH, b"", 1)
    meant = [
        (area.start + y + rows_lower[head], x + 5, head, page[y, x, head])
        for y, x, head in np.argwhere(page).tolist()
    ]
    assert sorted(dots_in(drawing_of(job, tmp_path), code_of_width)) == sorted(meant)
