"""One picture of device values on a page, as a PDF that names no profile."""

import re
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.files import atomic_write
from devicelab.formats.ink_fields import WORD_OF_INK
from devicelab.formats.ink_images import Block

_PROCESS = "CMYK"
# How a viewer shows each ink, in C, M, Y and K. A RIP that has the ink does not use this.
_LOOKS = {
    **{ink: tuple(float(ink == each) for each in _PROCESS) for ink in _PROCESS},
    **{f"L{ink}": tuple(0.35 * (ink == each) for each in _PROCESS) for ink in _PROCESS},
    "O": (0, 0.6, 1, 0),
    "R": (0, 1, 1, 0),
    "G": (1, 0, 0.8, 0),
    "B": (1, 0.8, 0, 0),
    "V": (0.7, 1, 0, 0),
}
_OTHER_LOOK = (0, 0, 0, 0.5)


def write_page_pdf(
    path: Path,
    bands: Iterable[Block],
    size: tuple[int, int],
    space: DeviceSpace,
    page_pt: tuple[float, float],
    box_pt: tuple[float, float, float, float],
) -> None:
    """Write bands of 16-bit ink amounts, losslessly, whole or not at all.

    `size` is rows by columns, and `box_pt` the picture's left, top, width and height. RGB gets 8
    bits, as drivers take it.
    """
    names, (left, top, width, height) = space.labels, box_pt
    is_process = sorted(names) == sorted(_PROCESS)
    packer, packed = zlib.compressobj(3), []
    for band in bands:
        if space.is_rgb:
            samples = (255 - (band.astype(np.uint32) + 128) // 257).astype(np.uint8).tobytes()
        else:
            order = [names.index(ink) for ink in _PROCESS] if is_process else slice(None)
            samples = band[..., order].astype(">u2").tobytes()
        packed.append(packer.compress(samples))
    colours = "/DeviceRGB" if space.is_rgb else "/DeviceCMYK" if is_process else _device_n(names)
    drawing = f"q {width:.4f} 0 0 {height:.4f} {left:.4f} {page_pt[1] - top - height:.4f} cm"
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        (
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {page_pt[0]:g} {page_pt[1]:g}] "
            "/Resources << /XObject << /Picture 5 0 R >> >> /Contents 4 0 R >>"
        ).encode(),
        _stream("", f"{drawing} /Picture Do Q".encode()),
        _stream(
            f"/Type /XObject /Subtype /Image /Width {size[1]} /Height {size[0]} /ColorSpace "
            f"{colours} /BitsPerComponent {8 if space.is_rgb else 16} /Interpolate false "
            "/Filter /FlateDecode",
            b"".join([*packed, packer.flush()]),
        ),
    ]
    if not (space.is_rgb or is_process):
        objects.append(_tint_transform(names))
    with atomic_write(path) as file:
        file.write(b"%PDF-1.5\n%\xe2\xe3\xcf\xd3\n")
        places = []
        for number, body in enumerate(objects, 1):
            places.append(file.tell())
            file.write(b"%d 0 obj\n%b\nendobj\n" % (number, body))
        table, count = file.tell(), len(objects) + 1
        file.write(b"xref\n0 %d\n0000000000 65535 f \n" % count)
        file.writelines(b"%010d 00000 n \n" % place for place in places)
        file.write(
            b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (count, table)
        )


def page_pt_of(path: Path) -> tuple[float, float]:
    """Return the width and length of the page in a file that `write_page_pdf` wrote."""
    with path.open("rb") as file:
        box = re.search(rb"/MediaBox \[0 0 (\S+) (\S+)\]", file.read(1024))
    assert box
    return float(box[1]), float(box[2])


def _stream(entries: str, data: bytes) -> bytes:
    return b"<< %b /Length %d >>\nstream\n%b\nendstream" % (entries.encode(), len(data), data)


def _device_n(names: Sequence[str]) -> str:
    def escaped(name: str) -> str:
        return "".join(
            chr(b) if chr(b).isalnum() and b < 128 else f"#{b:02X}" for b in name.encode()
        )

    colorants = " ".join(f"/{escaped(WORD_OF_INK.get(name, name))}" for name in names)
    return f"[/DeviceN [{colorants}] /DeviceCMYK 6 0 R]"


def _tint_transform(names: Sequence[str]) -> bytes:
    """Return the function that adds the inks' looks up, in PostScript's stack language."""
    count, steps = len(names), []
    for output in range(len(_PROCESS)):
        steps.append("0")
        for place, name in enumerate(names):
            share = _LOOKS.get(name, _OTHER_LOOK)[output]
            steps.append(f"{count - place + output} index {share:g} mul add")
    steps.append(f"{count + 4} 4 roll" + " pop" * count)
    entries = f"/FunctionType 4 /Domain [{'0 1 ' * count}] /Range [{'0 1 ' * 4}]"
    return _stream(entries, f"{{ {' '.join(steps)} }}".encode())
