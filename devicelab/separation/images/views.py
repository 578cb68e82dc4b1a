"""Pictures of a separation: the soft proof and the error map."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image

from devicelab.core.advice import option
from devicelab.core.colorimetry import lab_to_srgb, xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.formats.ink_images import Block
from devicelab.formats.pictures.colour_spaces import named_profile
from devicelab.separation.images.converters import distinct_pixels, shares
from devicelab.separation.lights import light_name, light_named, light_weights
from devicelab.separation.separator import Separator
from devicelab.separation.settings import Light
from drivers.halftone.bands import Values

Dpi = tuple[float, float] | None

_LEVELS_A_UNIT = 10  # of an error map in a PNG
_ERROR_COLOURS = {  # by colour difference; the small ones matter most
    0: (0, 0, 0),
    1: (40, 30, 130),
    3: (150, 40, 140),
    6: (225, 60, 50),
    12: (250, 160, 20),
    25: (255, 255, 190),
}
_CHUNK_PIXELS = 32_768


def proofing(
    separator: Separator, illuminant: str | Light
) -> Callable[[Values], NDArray[np.uint8]]:
    """Return a function from inks to the sRGB of the print, paper included.

    The colours are for an eye that is adapted to the light.
    """
    light = light_named(illuminant) if isinstance(illuminant, str) else illuminant
    wavelengths_nm = separator.model.wavelengths_nm
    if wavelengths_nm is None and light != "D50":
        raise DevicelabError(
            f"The model has Lab alone, so it cannot tell the colours under {light_name(light)}. "
            f"Leave out {option('proof_illuminant')}, or fit a model to spectra."
        )

    def srgb(inks: Values) -> NDArray[np.uint8]:
        device = shares(inks)
        if light == "D50" or wavelengths_nm is None:
            lab = separator.predict_lab(device)
        else:
            weights = light_weights(light, wavelengths_nm)
            lab = xyz_to_lab(separator.predict_spectra(device) @ weights, weights.sum(axis=0))
        return np.asarray(np.rint(255 * lab_to_srgb(lab)), np.uint8)

    def proof(inks: Values) -> NDArray[np.uint8]:
        pixels, places = distinct_pixels(inks.reshape(-1, inks.shape[-1]))
        chunks = np.split(pixels, range(_CHUNK_PIXELS, len(pixels), _CHUNK_PIXELS))
        return np.concatenate(list(map(srgb, chunks)))[places].reshape(*inks.shape[:-1], 3)

    return proof


def write_proof(path: Path, srgb: Block, dpi: Dpi) -> None:
    profile = named_profile("srgb")
    with atomic_write(path) as file:
        if path.suffix.lower() == ".png":
            Image.fromarray(srgb).save(file, "PNG", icc_profile=profile, dpi=dpi, compress_level=1)
        else:
            tifffile.imwrite(file, srgb, photometric="rgb", iccprofile=profile, resolution=dpi)


def write_error_map(path: Path, errors: Block, dpi: Dpi) -> None:
    """Write the errors as values in a TIFF, or in a PNG from black at 0 to pale yellow at 25."""
    with atomic_write(path) as file:
        if path.suffix.lower() != ".png":
            tifffile.imwrite(file, errors, photometric="minisblack", resolution=dpi)
            return
        levels = np.empty(errors.shape, np.uint8)
        for row, values in zip(levels, errors, strict=True):  # at once, it would take three copies
            row[:] = np.fmax(np.minimum(np.rint(values * _LEVELS_A_UNIT), 255), 0)
        picture = Image.fromarray(levels)
        stops = np.array(list(_ERROR_COLOURS)) * _LEVELS_A_UNIT
        colours = np.array(list(_ERROR_COLOURS.values()))
        palette = np.column_stack([np.interp(range(256), stops, part) for part in colours.T])
        picture.putpalette(np.rint(palette).astype(np.uint8).tobytes())
        picture.save(file, "PNG", dpi=dpi, compress_level=1)
