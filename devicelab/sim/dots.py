"""The dots on one sheet, in bands of rows so that bare paper costs next to nothing.

A band is planes by rows by columns, with a bit for each head. The first three planes mark the
small, medium and large dots. The last marks places that the same size hit again: twice the ink.
"""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devicelab.core.files import atomic_write
from devicelab.sim.storage import reading
from devicelab.sim.surface import Drops
from drivers.escp2.reader import Raster
from drivers.kernels import compiled

_BAND_ROWS = 512
_PLANES = 4
_AGAIN = 3

Plane = NDArray[np.uint8]


@compiled
def _place(band: Plane, codes: Plane, bit: int, y: int, y_step: int, x: int, x_step: int) -> None:
    for line in range(codes.shape[0]):
        row = np.uint64(y + line * y_step)
        for dot in range(codes.shape[1]):
            column = np.uint64(x + dot * x_step)
            code = codes[line, dot]
            # No dot is written as an empty large one: a branch on halftone bits is slow.
            plane = np.uint64(code - 1) if 0 < code < 3 else np.uint64(2)
            mark = bit * (code != 0)
            if band[plane, row, column] & mark:
                band[_AGAIN, row, column] |= mark
            band[plane, row, column] |= mark


class FreshDots:
    """A sheet in the printer."""

    def __init__(self) -> None:
        self._bands: dict[int, Plane] = {}

    def place(self, raster: Raster) -> None:
        lines, dots = raster.codes.shape
        rows = raster.y + raster.y_step * np.arange(lines)
        for number in np.unique(rows // _BAND_ROWS).tolist():
            inside = np.flatnonzero(rows // _BAND_ROWS == number)
            codes = np.array(raster.codes[inside[0] : inside[-1] + 1], np.uint8)
            band = self._band(number, raster.x + dots * raster.x_step)
            y = int(rows[inside[0]]) % _BAND_ROWS
            _place(band, codes, 1 << raster.head, y, raster.y_step, raster.x, raster.x_step)

    def _band(self, number: int, columns: int) -> Plane:
        old = self._bands.get(number)
        if old is not None and old.shape[2] >= columns:
            return old
        band = np.zeros((_PLANES, _BAND_ROWS, (columns // 256 + 2) * 256), np.uint8)
        if old is not None:
            for plane in np.flatnonzero(old.any(axis=(1, 2))):  # untouched planes take no memory
                band[plane, :, : old.shape[2]] = old[plane]
        self._bands[number] = band
        return band

    def write(self, path: Path) -> None:
        with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
            for number, band in self._bands.items():
                for plane in np.flatnonzero(band.max(axis=(1, 2))):
                    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)  # halftones hardly repeat
                    packed = packer.compress(band[plane].data) + packer.flush()
                    archive.writestr(f"{number}-{plane}", packed)


class SheetDots:
    """A printed sheet, read back from its file, or a blank one that has none."""

    def __init__(self, path: Path | None, dot_volumes: Sequence[float], heads: int) -> None:
        self._heads = heads
        self._volumes = np.asarray(dot_volumes, np.float32)
        self._planes: dict[tuple[int, int], Plane] = {}
        if path is None:
            return
        with reading(path), zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                number, plane = map(int, name.split("-"))
                bits = np.frombuffer(zlib.decompress(archive.read(name)), np.uint8)
                self._planes[number, plane] = bits.reshape(_BAND_ROWS, -1)

    def extent(self) -> tuple[int, int, int, int] | None:
        """The top, left, bottom and right of the ink, if there is any."""
        if not self._planes:
            return None
        planes = self._planes.items()
        rows = np.hstack([np.flatnonzero(p.max(axis=1)) + n * _BAND_ROWS for (n, _), p in planes])
        columns = np.hstack([np.flatnonzero(plane.max(axis=0)) for _, plane in planes])
        return int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1

    def drops(self, top: int, left: int, size: int) -> Drops:
        drops = np.zeros((self._heads, size, size), np.float32)
        for plane, volume in enumerate(self._volumes):
            if (bits := self._bits(plane, top, left, size)) is not None:
                drops += bits * volume
        if (again := self._bits(_AGAIN, top, left, size)) is not None:
            drops *= 1 + again
        return drops

    def _bits(self, plane: int, top: int, left: int, size: int) -> NDArray[np.bool_] | None:
        """Return a square of one bit plane as heads by rows by columns, or None if it is empty."""
        square = np.zeros((size, size), np.uint8)
        for number in range(top // _BAND_ROWS, (top + size - 1) // _BAND_ROWS + 1):
            band = self._planes.get((number, plane))
            if band is None or left + size <= 0:
                continue
            row = top - number * _BAND_ROWS
            part = band[max(row, 0) : row + size, max(left, 0) : left + size]
            square[max(-row, 0) :, max(-left, 0) :][: part.shape[0], : part.shape[1]] = part
        if not square.any():
            return None
        return np.asarray(
            square & (1 << np.arange(self._heads, dtype=np.uint8))[:, None, None] != 0
        )
