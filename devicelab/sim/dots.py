"""The dots on one sheet, in packed tiles, so that bare paper costs nothing and memory stays small.

A tile has planes of rows by columns, with a bit for each of eight heads. Three planes mark the
small, medium and large dots. A fourth marks places that the same size hit again: twice the ink.
The next eight heads have the next four planes.
"""

import io
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devicelab.core.files import atomic_write
from devicelab.sim.lattice import Lattice
from devicelab.sim.storage import reading
from devicelab.sim.surface import Drops
from drivers.escp2.reader import Raster
from drivers.kernels import compiled

_TILE = 512  # rows, and columns; a row of tiles is a band
_PLANES, _PLANE_HEADS = 4, 8
_AGAIN = 3
_KEPT_PLANES = 320  # of tiles, unpacked: 80 MB
_SLACK_ROWS = 128  # heads lie at different heights, so a later raster may begin a little higher

Plane = NDArray[np.uint8]
Key = tuple[int, ...]  # a band, a plane, and which tile along the band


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


@compiled
def _add_ink(drops: Drops, bits: Plane, volume: float, again: float) -> None:
    """Where a head's bit is set, add `volume` and `again` times the ink that is there."""
    added, factor = np.float32(volume), np.float32(again)
    for head in range(drops.shape[0]):
        for row in range(drops.shape[1]):
            for column in range(drops.shape[2]):
                is_set = np.float32((bits[row, column] >> head) & 1)
                drops[head, row, column] += is_set * (added + factor * drops[head, row, column])


class FreshDots:
    """A sheet in the printer. Bands that have left the head wait in a file, packed."""

    def __init__(self) -> None:
        self._bands: dict[tuple[int, int], Plane] = {}  # by number and group of heads
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._spooled: dict[Key, tuple[int, int]] = {}  # where in the file, and how many bytes
        weakref.finalize(self, self._spool.close)

    def place(self, raster: Raster) -> None:
        lines, dots = raster.codes.shape
        self._put_away(above=(raster.y - _SLACK_ROWS) // _TILE)
        group, bit = divmod(raster.head, _PLANE_HEADS)
        line = 0
        while line < lines:
            number, y = divmod(raster.y + line * raster.y_step, _TILE)
            codes = np.array(raster.codes[line:][: len(range(y, _TILE, raster.y_step))], np.uint8)
            band = self._band(number, group, raster.x + dots * raster.x_step)
            _place(band, codes, 1 << bit, y, raster.y_step, raster.x, raster.x_step)
            line += len(codes)

    def write(self, path: Path) -> None:
        self._put_away(above=max(self._bands, default=(0,))[0] + 1)
        with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
            for key in self._spooled:
                archive.writestr(_name_of(key), self._packed(key))

    def _band(self, number: int, group: int, columns: int) -> Plane:
        old = self._bands.get((number, group))
        if old is not None and old.shape[2] >= columns:
            return old
        keys = [key for key in self._spooled if (key[0], key[1] // _PLANES) == (number, group)]
        tiles = max([columns // _TILE + 1, *(tile + 1 for _, _, tile in keys)])
        # The odd columns keep one row's place in the processor's cache from the next one's.
        band = np.zeros((_PLANES, _TILE, tiles * _TILE + 64), np.uint8)
        for key in keys:
            band[key[1] % _PLANES, :, key[2] * _TILE :][:, :_TILE] = _unpacked(self._packed(key))
            del self._spooled[key]
        if old is not None:
            for plane in np.flatnonzero(old.any(axis=(1, 2))):  # untouched planes take no memory
                band[plane, :, : old.shape[2]] = old[plane]
        self._bands[number, group] = band
        return band

    def _put_away(self, *, above: int) -> None:
        for number, group in [key for key in self._bands if key[0] < above]:
            for plane, bits in enumerate(self._bands.pop((number, group)), group * _PLANES):
                for tile, packed in _packed_tiles(bits):
                    self._spooled[number, plane, tile] = self._spool.seek(0, 2), len(packed)
                    self._spool.write(packed)

    def _packed(self, key: Key) -> bytes:
        start, size = self._spooled[key]
        self._spool.seek(start)
        return self._spool.read(size)


class SheetDots:
    """A printed sheet, read from its file where it is looked at, or a blank one that has none."""

    def __init__(
        self, path: Path | None, dot_volumes: Sequence[float], heads: int, lattice: Lattice
    ) -> None:
        self._heads, self._lattice = heads, lattice
        self._inks = [*((volume, 0.0) for volume in map(float, dot_volumes)), (0.0, 1.0)]
        self._keys: set[Key] = set()
        if path is not None:
            with reading(path):
                archive = _in_tiles(zipfile.ZipFile(path))
                self._keys = set(map(_key_of, archive.namelist()))
            self._tile = lru_cache(_KEPT_PLANES)(partial(_read_tile, path, archive))

    def extent(self) -> tuple[int, int, int, int] | None:
        """The top, left, bottom and right of the ink in sites, if there is any."""
        if not self._keys:
            return None
        (top, bottom), (left, right) = self._span(0), self._span(1)
        down, across = self._lattice.down, self._lattice.across
        return top // down, left // across, bottom // down + 1, right // across + 1

    def drops(self, top: int, left: int, size: int) -> Drops:
        down, across = self._lattice.down, self._lattice.across
        shape = size * down, size * across
        drops = np.zeros((self._heads, *shape), np.float32)
        for group, first in enumerate(range(0, self._heads, _PLANE_HEADS)):
            for plane, ink in enumerate(self._inks, group * _PLANES):
                if (bits := self._bits(plane, top * down, left * across, *shape)) is not None:
                    _add_ink(drops[first : first + _PLANE_HEADS], bits, *ink)
        return drops

    def _span(self, axis: int) -> tuple[int, int]:
        """Return the first and last row with ink, or on axis 1 the columns."""
        places = {key: key[2 * axis] for key in self._keys}
        ends = min(places.values()), max(places.values())
        inked = np.hstack(
            [
                np.flatnonzero(self._tile(key).max(axis=1 - axis)) + place * _TILE
                for key, place in places.items()
                if place in ends
            ]
        )
        return int(inked.min()), int(inked.max())

    def _bits(self, plane: int, top: int, left: int, rows: int, columns: int) -> Plane | None:
        """Return a part of one plane, or None if no tile there has ink."""
        bands = range(top // _TILE, (top + rows - 1) // _TILE + 1)
        tiles = range(left // _TILE, (left + columns - 1) // _TILE + 1)
        if not (keys := self._keys.intersection(product(bands, [plane], tiles))):
            return None
        bits = np.zeros((rows, columns), np.uint8)
        for key in keys:
            y, x = top - key[0] * _TILE, left - key[2] * _TILE
            part = self._tile(key)[max(y, 0) : y + rows, max(x, 0) : x + columns]
            bits[max(-y, 0) :, max(-x, 0) :][: part.shape[0], : part.shape[1]] = part
        return bits


def _name_of(key: Key) -> str:
    return "-".join(map(str, key))


def _key_of(name: str) -> Key:
    return tuple(map(int, name.split("-")))


def _packed_tiles(plane: Plane) -> Iterator[tuple[int, bytes]]:
    """Yield each tile with ink in one plane of a band, and which it is."""
    for tile in np.unique(np.flatnonzero(plane.max(axis=0)) // _TILE).tolist():
        bits, part = np.zeros((_TILE, _TILE), np.uint8), plane[:, tile * _TILE :][:, :_TILE]
        bits[:, : part.shape[1]] = part
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)  # halftones hardly repeat
        yield tile, packer.compress(bits.data) + packer.flush()


def _unpacked(packed: bytes) -> Plane:
    return np.frombuffer(zlib.decompress(packed), np.uint8).reshape(_TILE, -1)


def _read_tile(path: Path, archive: zipfile.ZipFile, key: Key) -> Plane:
    with reading(path):
        return _unpacked(archive.read(_name_of(key)))


def _in_tiles(archive: zipfile.ZipFile) -> zipfile.ZipFile:
    """Return the archive, or a copy in tiles of one that has whole bands, as before version 4."""
    if all(len(_key_of(name)) == 3 for name in archive.namelist()):
        return archive
    copy = io.BytesIO()
    with archive, zipfile.ZipFile(copy, "w") as tiled:
        for name in archive.namelist():
            for tile, packed in _packed_tiles(_unpacked(archive.read(name))):
                tiled.writestr(f"{name}-{tile}", packed)
    return zipfile.ZipFile(copy)
