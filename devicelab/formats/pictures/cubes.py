"""A spectral cube lies in a file as a plain array, with its axes in any order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import IO, Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_BANDS
from devicelab.formats.ink_images import Block, check_pixels
from devicelab.formats.pictures import wavelengths
from devicelab.formats.pictures.picture import Hints, Kind, Picture, Tell
from devicelab.formats.pictures.scales import white_value
from devicelab.formats.pictures.turning import TRANSPOSED, UPRIGHT, upright

_SEEN_NM = (350, 790)
_NEEDED_NM = (430, 660)
_BLOCK_VALUES = 2_000_000
_AXIS_NAMES = ("first", "middle", "last")


@dataclass(frozen=True, slots=True, eq=False)
class Cube:
    name: str
    shape: tuple[int, ...]  # three sizes; rows come before columns
    dtype: np.dtype[Any]
    opened: Callable[[], tuple[IO[bytes], int]]  # a file and an offset; it may have to unpack
    is_reversed: bool = False  # stored with its first axis running fastest
    band_axis: int | None = None
    wavelengths: Floats | None = None
    white_value: float | None = None
    good_bands: Floats | None = None  # 0 for one to leave out
    no_data_value: float | None = None
    gains: Floats | float = 1.0
    offsets: Floats | float = 0.0
    dpi: tuple[float, float] | None = None


def band_counts(shape: Sequence[int], axis: int | None) -> list[int]:
    """Return the sizes that may be the number of bands, the likeliest first."""
    return [shape[each] for each in ((2, 0, 1) if axis is None else (axis,))]


def spectral_picture(cube: Cube, hints: Hints, tell: Tell) -> Picture:
    if cube.dtype.kind not in "uif" or len(cube.shape) != 3:
        raise DevicelabError(
            f"{cube.name} holds an array of {cube.dtype} with the shape {cube.shape}. "
            "Save a spectral image as numbers, in rows x columns x bands."
        )
    axis, all_nm = _bands(cube, hints, tell)
    rows, columns = (size for each, size in enumerate(cube.shape) if each != axis)
    check_pixels(cube.name, rows, columns)
    used = _used_bands(cube, all_nm)
    file, offset = cube.opened()
    if file.seek(0, 2) < offset + prod(cube.shape) * cube.dtype.itemsize:
        raise DevicelabError(f"{cube.name} is cut off. Save or copy it again.")
    shape, axis = (cube.shape[::-1], 2 - axis) if cube.is_reversed else (cube.shape, axis)
    gains, offsets = (
        np.broadcast_to(np.float32(each), all_nm.shape)[used] for each in (cube.gains, cube.offsets)
    )
    is_rescaled = bool((gains != 1).any() or offsets.any())

    def values() -> Iterator[Block]:
        for stored in _stored_blocks(file, offset, shape, axis, cube.dtype):
            kept = stored if np.array_equal(used, range(len(all_nm))) else stored[:, :, used]
            with np.errstate(over="ignore"):
                block = np.ascontiguousarray(kept, np.float32)
                if cube.no_data_value is not None:
                    block[(block == np.float32(cube.no_data_value)).all(axis=2)] = np.nan
            yield block * gains + offsets if is_rescaled else block

    kind = np.dtype("f4") if is_rescaled else cube.dtype
    white = hints.white_value or cube.white_value or white_value(values(), kind, cube.name, tell)
    picture = Picture(
        cube.name,
        Kind.SPECTRA,
        *((columns, rows) if cube.is_reversed else (rows, columns)),
        lambda: values() if white == 1 else (block / np.float32(white) for block in values()),
        dpi=cube.dpi,
        wavelengths_nm=all_nm[used],
    )
    return upright(picture, TRANSPOSED if cube.is_reversed else UPRIGHT)


def _bands(cube: Cube, hints: Hints, tell: Tell) -> tuple[int, Floats]:
    """Return the axis of the bands, and their wavelengths in nanometres."""
    known = hints.band_axis if cube.band_axis is None else cube.band_axis
    counts, stated = band_counts(cube.shape, known), cube.wavelengths
    if min(counts) > MAX_BANDS:
        raise _too_many_bands(cube, counts[0])
    if hints.wavelengths:
        stated = wavelengths.given(hints.wavelengths, counts)
    usual = list(wavelengths.USUAL_RANGES_NM)
    choices = [usual[:2], usual] if stated is None else [[len(stated)]]
    axes = (2, 0, 1) if known is None else (known,)
    fitting = next(filter(None, ([a for a in axes if cube.shape[a] in n] for n in choices)), None)
    size = f"{counts[0]} bands" if known is not None else f"the shape {cube.shape}"
    if fitting is None:
        problem = "states no" if stated is None else f"that does not go with {len(stated)}"
        raise DevicelabError(
            f"{cube.name} has {size}, and {problem} wavelengths. {wavelengths.CURE}"
        )
    axis = fitting[0]
    if (count := cube.shape[axis]) > MAX_BANDS:
        raise _too_many_bands(cube, count)
    if len(fitting) > 1:
        tell(
            f"{cube.name} has {size}, and its {_AXIS_NAMES[axis]} axis is taken as the bands. "
            f"{option('band_axis')} chooses."
        )
    if stated is None:
        first, last = wavelengths.USUAL_RANGES_NM[count]
        tell(
            f"{cube.name} states no wavelengths, so its {count} bands are taken as {first} to "
            f"{last} nm. {option('wavelengths')} gives others."
        )
        stated = np.linspace(first, last, count)
    return axis, wavelengths.in_nanometres(stated)


def _too_many_bands(cube: Cube, count: int) -> DevicelabError:
    return DevicelabError(
        f"{cube.name} has {count} bands, and the limit is {MAX_BANDS}. Save it with fewer."
    )


def _used_bands(cube: Cube, all_nm: Floats) -> Block:
    """Return the bands that can be seen, by rising wavelength."""
    if not np.isfinite(all_nm).all() or len(set(all_nm)) < len(all_nm):
        raise DevicelabError(
            f"The wavelengths of {cube.name} are not all different numbers. {wavelengths.CURE}"
        )
    good = True if cube.good_bands is None else cube.good_bands != 0
    used = np.flatnonzero(good & (all_nm >= _SEEN_NM[0]) & (all_nm <= _SEEN_NM[1]))
    if len(used) < 3 or all_nm[used].min() > _NEEDED_NM[0] or all_nm[used].max() < _NEEDED_NM[1]:
        raise DevicelabError(
            f"{cube.name} has {len(used)} usable bands among those from {all_nm.min():g} to "
            f"{all_nm.max():g} nm, and colour needs at least {_NEEDED_NM[0]} to {_NEEDED_NM[1]} "
            f"nm. If its wavelengths are wrong, give them with {option('wavelengths')}."
        )
    return used[np.argsort(all_nm[used])]


def _stored_blocks(
    file: IO[bytes], offset: int, shape: tuple[int, ...], band_axis: int, dtype: np.dtype[Any]
) -> Iterator[Block]:
    """Read the file, as the pages of a mapped one would count as the process's memory."""
    planes, (rows, *row_shape) = (shape[0], shape[1:]) if band_axis == 0 else (1, shape)
    row_bytes = prod(row_shape) * dtype.itemsize
    height = max(1, _BLOCK_VALUES // (planes * prod(row_shape)))
    for row in range(0, rows, height):
        block = np.empty((planes, min(height, rows - row), *row_shape), dtype)
        for plane in range(planes):
            file.seek(offset + (plane * rows + row) * row_bytes)
            if file.readinto(block[plane].view(np.uint8).data) < block[plane].nbytes:  # type: ignore[attr-defined]
                raise DevicelabError(f"{file.name} shrank while it was read. Try again.")
        yield np.moveaxis(block if band_axis == 0 else block[0], band_axis, 2)
