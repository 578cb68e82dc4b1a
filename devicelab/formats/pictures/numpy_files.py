"""NumPy saves a cube as .npy, or as .npz with the wavelengths beside it. Pickles are refused."""

import shutil
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures import wavelengths
from devicelab.formats.pictures.cubes import Cube

_CUBE_NAMES = ("reflectance", "reflectances", "spectra", "cube", "data", "image", "img")
_LONGEST_LIST = 100_000
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True, slots=True)
class _Array:
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    offset: int

    @property
    def is_list(self) -> bool:
        is_flat = self.shape and 2 < prod(self.shape) == max(self.shape) < _LONGEST_LIST
        return bool(is_flat) and self.dtype.kind in "uif"


def npy_cube(path: Path, stack: ExitStack) -> Cube:
    file = stack.enter_context(path.open("rb"))
    with _reading(path):
        array = _array(file)
    return Cube(str(path), array.shape, array.dtype, lambda: (file, array.offset), array.is_fortran)


def npz_cube(path: Path, stack: ExitStack) -> Cube:
    with _reading(path):
        archive = stack.enter_context(zipfile.ZipFile(path))
        arrays = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    arrays[member.removesuffix(".npy")] = _array(file)
        key = _cube_key(arrays, path)
        cube = arrays.pop(key)
        stated = _wavelengths(archive, arrays, cube)

    def unpacked() -> tuple[IO[bytes], int]:
        scratch = stack.enter_context(TemporaryFile())  # noqa: SIM115
        with _reading(path), archive.open(f"{key}.npy") as file:
            shutil.copyfileobj(file, scratch, 1 << 20)
        return scratch, cube.offset

    return Cube(str(path), cube.shape, cube.dtype, unpacked, cube.is_fortran, wavelengths=stated)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise DevicelabError(
            f"Cannot read {path} as a NumPy file: {error}. Save or copy it again."
        ) from error


def _array(file: IO[bytes]) -> _Array:
    is_first = npy.read_magic(file) == (1, 0)
    header = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    return _Array(*header, file.tell())


def _cube_key(arrays: dict[str, _Array], path: Path) -> str:
    cubes = [key for key, array in arrays.items() if len(array.shape) == 3]
    cubes = [key for key in cubes if not wavelengths.is_key(key)]
    for keys in (
        cubes,
        [key for key in cubes if min(arrays[key].shape[::2]) > 4],  # not an RGB view of it
        [key for key in cubes if key.lower() in _CUBE_NAMES],
    ):
        if len(keys) == 1:
            return keys[0]
    held = ", ".join(f"{key} {array.shape}" for key, array in list(arrays.items())[:10])
    raise DevicelabError(
        f"{path} holds {held}. Save one array of rows x columns x bands under the name `cube`, "
        "with its `wavelengths`."
    )


def _wavelengths(
    archive: zipfile.ZipFile, arrays: dict[str, _Array], cube: _Array
) -> Floats | None:
    """Take the list that is named so, or the only one that fits an axis and looks like light."""
    lists = {}
    for key, array in arrays.items():
        if array.is_list:
            with archive.open(f"{key}.npy") as file:
                lists[key] = np.asarray(npy.read_array(file), np.float64).ravel()
    light = {key: values for key, values in lists.items() if wavelengths.is_light(values)}
    named = [values for key, values in (light or lists).items() if wavelengths.is_key(key)]
    fitting = [values for values in light.values() if len(values) in cube.shape]
    return named[0] if named else fitting[0] if len(fitting) == 1 else None
