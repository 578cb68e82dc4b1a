"""A picture on its way to ink. Its bands are separated as they are asked for."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import StatedPrinting
from devicelab.formats.ink_images import Block, InkImage, Layer, rebanded
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from devicelab.formats.pictures.picture import Kind, Picture, Tell
from devicelab.models.model import Model
from devicelab.separation.identity import fingerprint as fingerprint
from devicelab.separation.images.choices import Rendering, Views
from devicelab.separation.images.routes import route_for
from devicelab.separation.images.tally import Tally
from devicelab.separation.images.views import proofing, write_error_map, write_proof
from devicelab.separation.limits import own_limits
from devicelab.separation.separator import Separator
from drivers.halftone.bands import LARGEST_VALUE, Values

_BAND_PIXELS, _BAND_VALUES = 500_000, 4_000_000
_JUDGED_PIXELS = 100_000
_MOST_VIEW_PIXELS = 250_000_000  # they are held whole
_LARGEST_MAGNITUDE = 1e6  # files mark a lack of data with the largest float, too


def _printing_of(model: Model) -> StatedPrinting:
    if model.recipe:
        return StatedPrinting.of(model.recipe, len(model.space))
    stated = StatedPrinting.in_text(model.conditions.printing or "")
    # The patches of a lab's export were printed, so its paper takes as much as they had.
    return replace(stated, total_limit=own_limits(model).total) if stated.printer else stated


class SeparatedPicture:
    def __init__(
        self, picture: Picture, separator: Separator, rendering: Rendering, tell: Tell
    ) -> None:
        self._picture, self.separator, self._tell = picture, separator, tell
        self._route = route_for(picture, separator, rendering, tell)
        by_spectra = picture.kind is Kind.SPECTRA and self._route.intent == "absolute"
        for doubt in separator.doubts(spectra=by_spectra):
            tell(doubt)
        self._tally, self._without_data = Tally(), 0
        self._error_map: Block | None = None

    @property
    def image(self) -> InkImage:
        """Return the separated image, which has the model's channels and is to be read once."""
        picture, model = self._picture, self.separator.model
        return InkImage(
            picture.name,
            picture.rows,
            picture.columns,
            (Layer(len(model.space), LARGEST_VALUE, self._bands),),
            picture.dpi,
            _printing_of(model),
        )

    def figures(self) -> dict[str, Any]:
        """Return the figures of the separation, once the whole picture has been read."""
        picture = self._picture
        return {
            "kind": picture.kind.lower(),
            "rows": picture.rows,
            "columns": picture.columns,
            "intent": self._route.intent,
            "pixels_without_data": self._without_data,
            **self._tally.figures(),
        }

    def write(self, output: Path, views: Views, show: Callable[[float], None]) -> None:
        """Write the inks as a TIFF, and any views. `show` is told how many rows are done."""
        picture = self._picture
        size = picture.rows, picture.columns
        if (views.proof or views.error_map) and prod(size) > _MOST_VIEW_PIXELS:
            raise DevicelabError(
                f"{picture.name} has {prod(size):,} pixels, and the limit for a proof or an error "
                f"map is {_MOST_VIEW_PIXELS:,}. Make those from a smaller copy."
            )
        proof = proofing(self.separator, views.illuminant)
        srgb = np.empty((*size, 3), np.uint8) if views.proof else None
        self._error_map = np.full(size, np.nan, np.float32) if views.error_map else None

        def bands() -> Iterator[Values]:
            row = 0
            for band in self._bands():
                if srgb is not None:
                    srgb[row : row + len(band)] = proof(band)
                show(row := row + len(band))
                yield band

        self.write_inks(output, bands())
        if views.proof and srgb is not None:
            write_proof(views.proof, srgb, picture.dpi)
        if views.error_map and self._error_map is not None:
            write_error_map(views.error_map, self._error_map, picture.dpi)

    def write_inks(self, output: Path, bands: Iterable[Values]) -> None:
        picture, model = self._picture, self.separator.model
        size, printing = (picture.rows, picture.columns), _printing_of(model)
        write_ink_tiff(output, bands, size, model.space, printing, picture.dpi, fingerprint(model))

    def _bands(self) -> Iterator[Values]:
        picture, row = self._picture, 0
        channels = 1 if picture.wavelengths_nm is None else len(picture.wavelengths_nm)
        height = max(1, min(_BAND_PIXELS, _BAND_VALUES // channels) // picture.columns)
        for band in rebanded(picture.blocks(), height):
            inks = self._inks(band.reshape(-1, band.shape[2]), row * picture.columns)
            yield inks.reshape(len(band), picture.columns, -1)
            row += len(band)
        if self._without_data == picture.rows * picture.columns:
            raise DevicelabError(f"No pixel of {picture.name} holds numbers. Check the file.")
        if self._without_data:
            self._tell(
                f"{self._without_data:,} pixels of {picture.name} hold no data, and get no ink."
            )

    def _inks(self, pixels: Block, start: int) -> Values:
        if pixels.dtype.kind != "f" or max(pixels.max(), -pixels.min()) < _LARGEST_MAGNITUDE:
            return self._converted(pixels, slice(start, start + len(pixels)))
        space = self.separator.model.space
        has_data = np.flatnonzero((abs(pixels) < _LARGEST_MAGNITUDE).all(axis=1))
        self._without_data += len(pixels) - len(has_data)
        inks = np.full((len(pixels), len(space)), LARGEST_VALUE * space.is_rgb, np.uint16)
        if len(has_data):
            inks[has_data] = self._converted(pixels[has_data], start + has_data)
        return inks

    def _converted(self, pixels: Block, places: slice | Block) -> Values:
        every = self._picture.rows * self._picture.columns // _JUDGED_PIXELS | 1
        judged = slice(None, None, every if self._error_map is None else 1)
        inks, errors = self._route.convert(pixels, judged)
        self._tally.add(errors)
        if self._error_map is not None:
            self._error_map.ravel()[places] = errors.difference
        return inks
