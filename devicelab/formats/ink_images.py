"""Images with a channel for each ink, read in bands so that memory does not grow with them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import StatedPrinting

Block = NDArray[Any]  # rows x columns x channels; of uint8 or uint16 if they are inks

MAX_PIXELS = 2_000_000_000
MAX_HELD_BYTES = 300_000_000

_BAND_PIXELS = 100_000  # few enough for a band to stay in the cache
_MOST_BAND_ROWS = 64
_UNSTATED = StatedPrinting()


class Extra(IntEnum):
    """What an extra channel holds, as TIFF numbers it."""

    OTHER = 0
    APPLIED_ALPHA = 1  # the colours are multiplied by it already
    ALPHA = 2


@dataclass(frozen=True, slots=True)
class Layer:
    """Channels that are stored together."""

    channels: int
    largest: int  # the value of full ink: 1, 255 or 65535
    blocks: Callable[[], Iterator[Block]]  # from the top down, of any height
    held_bytes: int = 0  # of the compressed pieces that must be expanded at one time


@dataclass(frozen=True, slots=True)
class InkImage:
    """One page. 0 is no ink."""

    name: str  # for messages
    rows: int
    columns: int
    layers: tuple[Layer, ...]
    dpi: tuple[float, float] | None = None  # across and down
    printing: StatedPrinting = _UNSTATED
    colours: str | None = None  # what the file says its channels are, such as RGB or CMYK
    is_bare_array: bool = False  # then RGB is only its writer's guess from the shape
    is_decoded_job: bool = False
    inks: tuple[str, ...] | None = None  # a name for each channel
    model: str | None = None  # the fingerprint of the one that separated it
    extras: tuple[Extra, ...] = ()  # its last channels, which the file says are no inks

    def __post_init__(self) -> None:
        check_pixels(self.name, self.rows, self.columns)
        if (held := sum(layer.held_bytes for layer in self.layers)) > MAX_HELD_BYTES:
            raise DevicelabError(
                f"The pixels of {self.name} are stored in pieces of {held:,} bytes, and the limit "
                f"is {MAX_HELD_BYTES:,}. Save them with fewer rows a strip, or uncompressed."
            )

    @property
    def channels(self) -> int:
        return sum(layer.channels for layer in self.layers)

    def bands(self, places: Sequence[int], count: int, *, scaled: bool) -> Iterator[Block]:
        """Bands of `count` channels, with the image's channel i at `places[i]` and the rest 0.

        If `scaled`, full ink is the largest value of the bands' type, whatever a layer's depth.
        """
        dtype = np.uint16 if any(layer.largest > 255 for layer in self.layers) else np.uint8
        streams = [rebanded(layer.blocks(), band_rows(self.columns)) for layer in self.layers]
        gains = [np.iinfo(dtype).max // layer.largest if scaled else 1 for layer in self.layers]
        if gains == [1] and list(places) == list(range(count)):
            yield from streams[0]
            return
        for parts in zip(*streams, strict=True):
            band = np.zeros((len(parts[0]), self.columns, count), dtype)
            free = iter(places)
            for part, gain in zip(parts, gains, strict=True):
                for plane in np.moveaxis(part if gain == 1 else part * dtype(gain), 2, 0):
                    band[:, :, next(free)] = plane
            yield band


def ignored_text(name: str, channels: int, extras: Sequence[int]) -> str | None:
    """Names the extra channels that are left out: all but the first transparency."""
    alpha = alpha_among(extras)
    first = channels - len(extras) + 1
    numbers = [str(first + at) for at in range(len(extras)) if at != alpha]
    if not numbers:
        return None
    if len(numbers) == 1:
        return f"Channel {numbers[0]} of {name} is an extra one, such as a mask, and is ignored."
    return f"Channels {', '.join(numbers)} of {name} are extra, such as masks, and are ignored."


def alpha_among(extras: Sequence[int]) -> int | None:
    alphas = (Extra.APPLIED_ALPHA, Extra.ALPHA)
    return next((at for at, extra in enumerate(extras) if extra in alphas), None)


def inks_alone(image: InkImage) -> InkImage:
    """Without its extra channels. Where it is transparent, the paper stays bare."""
    if not image.extras:
        return image
    inks, alpha = image.channels - len(image.extras), alpha_among(image.extras)
    largest = max(255, *(layer.largest for layer in image.layers))

    def blocks() -> Iterator[Block]:
        for band in image.bands(range(image.channels), image.channels, scaled=True):
            if alpha is not None and image.extras[alpha] == Extra.ALPHA:
                cover = band[:, :, inks + alpha, None] / np.float32(largest)
                yield np.rint(band[:, :, :inks] * cover).astype(band.dtype)
            else:
                yield band[:, :, :inks]

    held = sum(layer.held_bytes for layer in image.layers)
    return replace(image, layers=(Layer(inks, largest, blocks, held),), extras=())


def check_pixels(name: str, rows: int, columns: int) -> None:
    if not (rows > 0 and 0 < rows * columns <= MAX_PIXELS):
        raise DevicelabError(
            f"{name} has {columns} x {rows} pixels, and an image must have from 1 to "
            f"{MAX_PIXELS:,} (2 gigapixels). Name another."
        )


def band_rows(columns: int) -> int:
    return min(max(1, _BAND_PIXELS // columns), _MOST_BAND_ROWS)


def rebanded(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    """The same rows in bands of one height, but for the last."""
    parts: list[Block] = []
    room = rows
    for block in blocks:
        while len(block):
            parts.append(block[:room])
            block, room = block[room:], room - len(parts[-1])
            if room == 0:
                yield parts[0] if len(parts) == 1 else np.concatenate(parts)
                parts, room = [], rows
    if parts:
        yield np.concatenate(parts)


def joined(images: Sequence[InkImage]) -> InkImage:
    """One image with the channels of all, in order."""
    first = images[0]
    for other in images[1:]:
        for what, ours, theirs in (
            ("size", (first.columns, first.rows), (other.columns, other.rows)),
            ("resolution", first.dpi, other.dpi),
            ("full scale", first.printing.full_scale, other.printing.full_scale),
        ):
            if ours != theirs:
                raise DevicelabError(
                    f"{first.name} and {other.name} are inks of one page but differ in {what}: "
                    f"{ours or 'none'} and {theirs or 'none'}. Save them alike."
                )
    return replace(
        first,
        name=first.name if len(images) == 1 else f"{first.name} and the other inks",
        layers=tuple(layer for image in images for layer in image.layers),
        inks=first.inks if len(images) == 1 else None,
        printing=first.printing
        if len(images) == 1
        else replace(first.printing, ink_limits=None, heads=None),
        colours=next((image.colours for image in images if image.colours), None),
    )
