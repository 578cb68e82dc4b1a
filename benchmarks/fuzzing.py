"""Feed the parsers damaged input, and count crashes and hangs.

    python benchmarks/fuzzing.py [CASES] [SEED]

Each parser gets CASES copies (by default 1,000) of sound input with up to five edits: bytes and
words changed, pieces lost, doubled or moved, and the end cut off. Its own error is a refusal, and
any other exception a crash. The status is 1 if a case crashes or takes over a CPU second.
Each SpectroScan line is tried as the answer to every request, so its refusals are not counted.
"""

import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.files import read_each, write_measurements
from drivers.escp2.printers import printer_named
from drivers.escp2.reader import JobError, JobReader
from drivers.instruments import datacolor
from drivers.instruments.gretag import framing, head, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.messages import Request
from drivers.instruments.replies import Garbled

JOB = Path(__file__).parents[2] / "shared/escp2-jobs/photo1200-720sw.prn"
WORDS = b"""" "" # ; , - % nan 1e400 -1 0 255 99999999999 END_DATA BEGIN_DATA BEGIN_DATA_FORMAT M2
    LAB_L RGB_R 0CLR_1 SPECTRAL_NM CTI1 INK_NAMES < > &amp; <!-- --> \0 \xff\xff \x1b""".split()
SHEET = "xl/worksheets/sheet1.xml"


def damaged(data, rng):
    pieces = re.split(rb'([\s,"<>\x1b])', data)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        at, count = rng.randrange(len(pieces) + 1), rng.choice([1, 1, 1, 2, 20, 200])
        other = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, count])] = rng.choice(
            [[], [rng.choice(WORDS)], [rng.randbytes(2)], pieces[other : other + count], [b"\n"]]
        )
    data = bytearray(b"".join(pieces))
    if data and rng.random() < 0.2:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def file_parsers(folder):
    rng = np.random.default_rng(0)
    patches = Measurements(
        source="random",
        ids=tuple(map(str, range(1, 13))),
        space=DeviceSpace.of_inks("KCMYGO"),
        device=rng.random((12, 6)),
        wavelengths_nm=np.arange(400.0, 701, 20),
        spectra=rng.random((12, 16)),
        conditions=Conditions("i1 Pro", "M1", "XRGA"),
        columns={"SAMPLE_NAME": ("a patch",) * 12},
    )

    def read(data):
        (folder / "damaged").write_bytes(data)
        read_each([folder / "damaged"], any_kind=True)

    for extension in (".txt", ".ti3", ".csv", ".cxf", ".xlsx"):
        write_measurements(patches, path := folder / f"sound{extension}")
        yield extension, path.read_bytes(), read
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def read_sheet(data):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in (parts | {SHEET: data}).items():
                archive.writestr(name, content)
        read(packed.getvalue())

    yield ".xlsx, its sheet", parts[SHEET], read_sheet


def device_parsers():
    printer = printer_named("photo-1200")
    requests = [
        each for part in (head, table) for each in vars(part).values() if type(each) is Request
    ]

    def read_job(data):
        reader = JobReader(printer)
        list(reader.feed(data))
        reader.finish()

    def read_gretag(data):
        line, rest = framing.split_line(data)
        while line is not None:
            for request in requests:
                with suppress(Garbled, Refusal):
                    request.read_answer(framing.decode_answer(line))
            line, rest = framing.split_line(rest)

    def read_datacolor(data):
        frame, _ = datacolor.split_reply(data)
        if frame and len(frame) > 8:  # with a right checksum, so that the damage gets past it
            body = frame.strip(b"*\r\n:")[:-4]
            datacolor.read_reply(
                b"*" + body + datacolor.checksum(body) + b":\r\n", datacolor.MEASURE
            )

    if JOB.exists():
        job = JOB.read_bytes()
        yield "ESC/P2", job[: job.index(b"\r\x1b(v", 2000)] + b"\r\x0c", read_job
    starts = ["100900", "B90900", "D18100", "D183", "D190", "B6", "31", "0B", "2F"]
    answers = {
        start.ljust(2 * each.answer_bytes, "0") for start in starts for each in requests[::4]
    }
    yield "SpectroScan", "".join(f":{each}\r\n" for each in sorted(answers)).encode(), read_gretag
    spectrum = "050.000 050.000 050.000 050.000 050.000\r\n" * 8
    yield "MF45", f"*INR000xxxxxxxxxm1.00\r\n{spectrum}0000:\r\n".encode(), read_datacolor


def main(cases=1000, seed=0):
    warnings.simplefilter("error")
    failed = False
    print("parser\tcases\trefused\tcrashes\tslowest, ms")
    with tempfile.TemporaryDirectory() as scratch:
        for name, sound, parse in (*file_parsers(Path(scratch)), *device_parsers()):
            parse(sound)
            rng, refused, crashes, slowest_s = random.Random(seed), 0, 0, 0.0
            for _ in range(cases):
                data, start = damaged(sound, rng), time.process_time()
                try:
                    parse(data)
                except (DevicelabError, JobError, Garbled, datacolor.Refused):
                    refused += 1
                except Exception:
                    crashes += 1
                    traceback.print_exc()
                slowest_s = max(slowest_s, time.process_time() - start)
            print(f"{name}\t{cases}\t{refused}\t{crashes}\t{1000 * slowest_s:.0f}", flush=True)
            failed |= crashes > 0 or slowest_s > 1
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
