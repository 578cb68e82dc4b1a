"""A caller's picture, as a file or an array."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures.opening import open_picture
from devicelab.formats.pictures.picture import Hints, Kind, Picture
from devicelab.formats.spectra import HIGHEST_REFLECTANCE
from devicelab.library.arrays import SOURCE, wavelengths_of
from devicelab.library.measurements import FilePath, path_of
from devicelab.library.messages import warn

_KINDS = {1: Kind.GREY, 3: Kind.RGB, 4: Kind.CMYK}
_SLACK = 0.001


@contextmanager
def picture_of(
    pixels: ArrayLike | FilePath, wavelengths_nm: ArrayLike | None, *, is_lab: bool
) -> Iterator[Picture]:
    nm = None if wavelengths_nm is None else wavelengths_of(wavelengths_nm)
    if isinstance(pixels, str | os.PathLike):
        hints = Hints(None if nm is None else ",".join(map(str, nm)))
        with open_picture(path_of(pixels), hints, warn) as opened:
            yield opened
        return
    values = np.asarray(pixels)
    values = values[..., None] if values.ndim == 2 else values
    kinds = {len(nm): Kind.SPECTRA} if nm is not None else {3: Kind.LAB} if is_lab else _KINDS
    if values.ndim != 3 or not values.size or values.shape[2] not in kinds:
        raise DevicelabError(
            f"`pixels` has the shape {np.shape(pixels)}. Give rows by columns by "
            f"{' or '.join(map(str, kinds))} channels."
        )
    kind = kinds[values.shape[2]]
    stored = _stored(values, kind)
    yield Picture(
        SOURCE, kind, len(stored), stored.shape[1], lambda: iter([stored]), wavelengths_nm=nm
    )


def _stored(values: np.ndarray, kind: Kind) -> np.ndarray:
    if values.dtype.kind not in "fiu":
        raise DevicelabError(f"`pixels` holds {values.dtype}. Give numbers.")
    if kind is Kind.SPECTRA and np.nanmedian(values) > HIGHEST_REFLECTANCE:
        raise DevicelabError("`pixels` is too bright: a perfect white is 1. Divide percent by 100.")
    if kind in (Kind.SPECTRA, Kind.LAB):
        return values.astype(np.float32)
    if values.dtype in (np.uint8, np.uint16):
        return values
    if not -_SLACK <= values.min() <= values.max() <= 1 + _SLACK:
        raise DevicelabError(
            f"`pixels` runs from {values.min():g} to {values.max():g}. Give 0 to 1, or the type "
            "uint8 or uint16. For Lab, add `lab=True`."
        )
    return np.asarray(np.rint(values.astype(float).clip(0, 1) * 65535), np.uint16)
