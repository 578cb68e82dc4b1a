"""Time the measurement readers and writers, and the refusal of input past the limits.

    python benchmarks/file_speed.py [speed] [limits]

`speed` reads and writes 50,000 spectral patches in each format, and reads a quarter of that to
show how time grows. ArgyllCMS's txt2ti3 converts the same CGATS file beside it. `limits` gives
`devicelab` oversized files and bombs under a 1 GB cap on its address space. Times are CPU seconds.
"""

import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
from installed import COMMAND

from devicelab.core.device_space import DeviceSpace
from devicelab.core.limits import MAX_PATCHES
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements

PATCHES = 50_000
CMYK = DeviceSpace(("CMYK_C", "CMYK_M", "CMYK_Y", "CMYK_K"), tuple("CMYK"))
CXF = '<cc:CxF xmlns:cc="http://colorexchangeformat.com/CxF3-core">'
SHEET = '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
ENTITIES = '<!DOCTYPE a [<!ENTITY e0 "ha">{}]>'.format(
    "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
)


def patches(count):
    random = np.random.default_rng(0)
    return Measurements(
        source="random",
        ids=tuple(map(str, range(1, count + 1))),
        space=CMYK,
        device=random.random((count, 4)),
        wavelengths_nm=np.arange(380.0, 731, 10),
        spectra=random.random((count, 36)),
    )


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def run(command, cap_bytes=resource.RLIM_INFINITY):
    """The process, and its CPU seconds."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (cap_bytes, cap_bytes))

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, preexec_fn=cap)
    return done, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def workbook(path, pieces):
    """A workbook of ours, with this XML for its sheet."""
    write_measurements(patches(1), path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            with archive.open(name, "w") as member:
                for piece in pieces if name.endswith("sheet1.xml") else [content.decode()]:
                    member.write(piece.encode())


def excel_sheet(lines):
    """CSV lines as Excel stores them; openpyxl would take a minute."""
    from openpyxl.utils import get_column_letter

    fields = lines[0].split(",")
    letters = [get_column_letter(column + 1) for column in range(len(fields))]
    heading = '<c r="{}1" t="inlineStr"><is><t>{}</t></is></c>'
    yield f'{SHEET}<row r="1">{"".join(map(heading.format, letters, fields))}</row>'
    cells = "".join(f'<c r="{letter}#"><v>%s</v></c>' for letter in letters)
    for number, line in enumerate(lines[1:], 2):
        yield f'<row r="#">{cells}</row>'.replace("#", str(number)) % tuple(line.split(","))
    yield "</sheetData></worksheet>"


def as_i1profiler(text):
    """Our CxF with the readings and the targets as separate objects, tied by their Location."""
    head, body, tail = re.split(r"</?cc:ObjectCollection>", text)
    readings, targets = [], []
    parts = re.findall(r"(<cc:Reflect.*Spectrum>).*(<cc:DeviceColorValues>.*Values>)", body)
    for number, (spectrum, device) in enumerate(parts, 1):
        place = {"Column": number // 100, "Page": 1, "Row": number % 100, "SampleID": number}
        tags = "".join(f'<cc:Tag Name="{name}" Value="{value}"/>' for name, value in place.items())
        for objects, kind, values in (
            (readings, "M0_Measurement", f"<cc:ColorValues>{spectrum}</cc:ColorValues>"),
            (targets, "Target", device),
        ):
            objects.append(
                f'<cc:Object ObjectType="{kind}" Name="{kind}{number}" Id="{kind[0]}{number}">'
                f"<cc:CreationDate>2025-01-01T00:00:00Z</cc:CreationDate>{values}"
                f'<cc:TagCollection Name="Location">{tags}</cc:TagCollection></cc:Object>\n'
            )
    head = re.sub(r"<cc:Tag [^>]*>", "", head)
    return f"{head}<cc:ObjectCollection>{''.join(readings + targets)}</cc:ObjectCollection>{tail}"


def make_files(folder, count):
    """Each file's name, with the time that we took to write it if we did."""
    made = patches(count)
    names = ("a.txt", "a.ti3", "a.csv", "a.cxf")
    times = {name: seconds(write_measurements, made, folder / name) for name in names}
    text = (folder / "a.txt").read_text()
    german = re.sub(r"(?m)^(\d+)\t", r'"\1"\t', text).replace(".", ",").replace("\n", "\r\n")
    (folder / "quoted-utf16.txt").write_bytes(german.encode("utf-16"))
    workbook(folder / "a.xlsx", excel_sheet((folder / "a.csv").read_text().splitlines()))
    (folder / "a.mxf").write_text(as_i1profiler((folder / "a.cxf").read_text()))
    return times | dict.fromkeys(("quoted-utf16.txt", "a.xlsx", "a.mxf"))


def speed(folder):
    def read(name, count):
        assert read_measurements(folder / name).spectra.shape == (count, 36)

    quarter = {name: seconds(read, name, PATCHES // 4) for name in make_files(folder, PATCHES // 4)}
    print(f"{PATCHES:,} patches\tMB\tread\ttimes a quarter's\twrite")
    for name, written in make_files(folder, PATCHES).items():
        size_mb, taken = (folder / name).stat().st_size / 1e6, seconds(read, name, PATCHES)
        figures = f"{size_mb:.0f}\t{taken:.2f}\t{taken / quarter[name]:.1f}"
        print(f"{name}\t{figures}\t{'-' if written is None else format(written, '.2f')}")
    converters = {"devicelab": [COMMAND, "convert", folder / "a.txt", "-o", folder / "b.ti3"]}
    if shutil.which("txt2ti3"):
        converters["txt2ti3"] = ["txt2ti3", folder / "a.txt", folder / "c"]
    for name, command in converters.items():
        done, taken = run(command)
        print(
            f"CGATS to .ti3, whole process, {name}: {taken:.2f}", "failed" * bool(done.returncode)
        )


def oversized_files(folder):
    """Each is made when it is asked for, and may be deleted afterwards."""

    def repeated(name, pattern, count=MAX_PATCHES + 1):
        write_measurements(patches(1), path := folder / name)
        text = path.read_text()
        row = re.search(pattern, text)[0]
        path.write_text(text.replace(row, row * count))
        return path

    def written(name, text):
        (folder / name).write_text(text)
        return folder / name

    yield repeated("patches.txt", r"(?m)^1\t.*\n")
    yield repeated("a-million-patches.txt", r"(?m)^1\t.*\n", 1_000_000)
    yield repeated("patches.csv", r"(?m)^1,.*\n")
    yield repeated("patches.cxf", r"<cc:Object .*\n")
    rows = [f"{row},{row % 97},{row % 89},{row % 83}" for row in range(MAX_PATCHES + 1)]
    workbook(folder / "patches.xlsx", excel_sheet(["ID,L,a,b", *rows]))
    yield folder / "patches.xlsx"
    with (folder / "500-mb.txt").open("wb") as file:
        file.truncate(500_000_001)
    yield folder / "500-mb.txt"
    yield written("bands.csv", ",".join(f"NM{nm}" for nm in range(300, 813)) + "\n" + "0," * 513)
    yield written("inks.csv", ",".join(f"13CLR_{ink + 1}" for ink in range(13)) + "\n" + "0," * 13)
    yield written("one-line.txt", "1 " * 100_000_000)
    yield written("entities.cxf", f"{ENTITIES}{CXF}&e10;</cc:CxF>")
    yield written("nesting.cxf", CXF + "<a>" * 50_000_000)
    workbook(folder / "entities.xlsx", [ENTITIES, SHEET, "&e10;</sheetData></worksheet>"])
    yield folder / "entities.xlsx"
    for name, megabytes in (("zip-400-mb.xlsx", 400), ("zip-1100-mb.xlsx", 1100)):
        workbook(folder / name, [SHEET, *["<row/>    " * 100_000] * megabytes])
        yield folder / name
    for name, member in (("header.model", "model.json"), ("array.model", "a.npy")):
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(member, "[" + "[]," * 80_000_000 + "[]]")
        yield folder / name


def limits(folder):
    write_measurements(patches(3), query := folder / "query.txt")
    print("refused\tseconds\tmessage")
    for path in oversized_files(folder):
        arguments = ["predict", path, query] if path.suffix == ".model" else ["convert", path]
        done, taken = run([COMMAND, *arguments, "-o", folder / "out.txt"], cap_bytes=10**9)
        is_clear = done.returncode == 1 and done.stderr.startswith("Error: ")
        message = done.stderr.replace(f"{folder}/", "").strip().splitlines()[-1][:90]
        print(f"{path.name}\t{taken:.2f}\t{'' if is_clear else 'NOT REFUSED CLEARLY: '}{message}")
        path.unlink()


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "limits"):
        with tempfile.TemporaryDirectory() as scratch:
            {"speed": speed, "limits": limits}[part](Path(scratch))
