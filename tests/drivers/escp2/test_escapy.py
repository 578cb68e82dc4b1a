"""EscaPy, an independent decoder, draws one PDF stroke for each dot of a job."""

import base64
import os
import re
import subprocess
import zlib

import numpy as np

from drivers.escp2.printers import PAGES, printer_named
from drivers.escp2.writer import encode_page
from tests.outside import program

INK_CODES = [0x00, 0x02, 0x01, 0x04, 0x12, 0x11]  # K, C, M, Y, LC, LM
DOT_CODE_OF_WIDTH = {0.13: 1, 0.26: 2, 0.38: 3}
SLOW_CARRIAGE = bytes.fromhex("1b 28 73 01 00 02")  # EscaPy stops at it
OPERATORS = re.compile(
    r"/HEAD(?P<head>\d) CS|(?P<width>[\d.]+) w$|(?P<x>[\d.]+) (?P<y>[\d.]+) l$", re.MULTILINE
)


def drawing_of(job, folder):
    profile = ["[colors]", *(f"{code} = head{head}" for head, code in enumerate(INK_CODES))]
    for head in range(6):
        profile += [f"[color:head{head}]", "rgb = #000000", "cmyk = 0,0,0,100"]
    (folder / "escapy" / "profiles").mkdir(parents=True)
    (folder / "escapy" / "profiles" / "generic.conf").write_text("\n".join(profile))
    (folder / "letter.conf").write_text(
        "[misc]\npage_size = LETTER\nprintable_area_margins_mm = 0, 0, 0, 0\nloglevel = error\n"
    )
    (folder / "job.prn").write_bytes(job.replace(SLOW_CARRIAGE, b"", 1))
    subprocess.run(
        [program("escapy"), "-c", "letter.conf", "-o", "job.pdf", "job.prn"],
        cwd=folder,
        env=os.environ | {"XDG_CONFIG_HOME": str(folder), "XDG_DATA_HOME": str(folder)},
        check=True,
    )
    streams = re.findall(rb"\bstream\s+(\S+~>)", (folder / "job.pdf").read_bytes())
    return b"".join(zlib.decompress(base64.a85decode(s, adobe=True)) for s in streams).decode()


def dots_in(drawing):
    head, code = 0, None  # a PDF starts in black
    for found in OPERATORS.finditer(drawing):
        if found["head"]:
            head = int(found["head"])
        elif found["width"]:
            code = DOT_CODE_OF_WIDTH.get(round(float(found["width"]), 2))
        else:
            yield 7920 - round(10 * float(found["y"])), round(10 * float(found["x"])), head, code


def test_escapy_finds_exactly_the_dots_that_we_meant(tmp_path):
    random = np.random.default_rng(0)
    page = np.zeros((7830, 400, 6), np.uint8)
    page[:330, :19] = random.integers(0, 4, (330, 19, 6))  # all of the weave's lead-in
    page[900:905, 37:] = 2  # runs, away from the margin
    page[-40:, 381:] = random.integers(0, 4, (40, 19, 6))  # down to the last printable row
    job = b"".join(encode_page([page], printer_named("photo-1200"), PAGES["letter"], left_dots=5))
    meant = [(y, x + 5, head, page[y, x, head]) for y, x, head in np.argwhere(page).tolist()]
    assert sorted(dots_in(drawing_of(job, tmp_path))) == meant
