"""Any picture is opened by its content, whatever its name."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures.cubes import spectral_picture
from devicelab.formats.pictures.envi import envi_cube
from devicelab.formats.pictures.numpy_files import npy_cube, npz_cube
from devicelab.formats.pictures.photographs import read_jpeg, read_png
from devicelab.formats.pictures.picture import Hints, Kind, Picture, Tell
from devicelab.formats.pictures.signatures import envi_header_of, format_of
from devicelab.formats.pictures.tiff import read_tiff


@contextmanager
def open_picture(path: Path, hints: Hints, tell: Tell) -> Iterator[Picture]:
    """Its pixels can be read, more than once, until it closes."""
    with ExitStack() as stack:
        picture = _picture(path, hints, tell, stack)
        if picture.kind is not Kind.SPECTRA and (hints.wavelengths or hints.band_axis is not None):
            raise DevicelabError(
                f"{path} is not spectral but {picture.kind}. Leave out {option('wavelengths')} and "
                f"{option('band_axis')}."
            )
        yield picture


def _picture(path: Path, hints: Hints, tell: Tell, stack: ExitStack) -> Picture:
    match format_of(path):
        case "TIFF":
            return read_tiff(path, hints, tell, stack)
        case "PNG" | "JPEG" if hints.white_value:
            raise DevicelabError(
                f"The white of {path} is fixed. Leave out {option('white_value')}."
            )
        case "PNG":
            return read_png(path)
        case "JPEG":
            return read_jpeg(path)
        case "npy":
            return spectral_picture(npy_cube(path, stack), hints, tell)
        case "npz":
            return spectral_picture(npz_cube(path, stack), hints, tell)
        case "ENVI":
            cube = envi_cube(path, envi_header_of(path) or path, stack)
            return spectral_picture(cube, hints, tell)
        case None if not path.is_file():
            raise DevicelabError(f"There is no file {path}. Check its name.")
        case other:
            what = f"in the {other} format" if other else "damaged, or no picture"
            raise DevicelabError(
                f"{path} is {what}. Save it as TIFF, PNG or JPEG, or as an ENVI or NumPy cube."
            )
