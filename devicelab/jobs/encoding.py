"""Image files to a job file. Reading, halftoning and packing each have a thread."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.formats.ink_images import Block, InkImage
from devicelab.jobs.placement import Placement, check_fit, has_a_pixel_a_dot, own_page, size_in_dots
from devicelab.jobs.raw_dots import below_top_margin, checked_codes, unflooded
from devicelab.jobs.resampling import resampled
from devicelab.jobs.sources import Sources, Warn, head_places, open_pages
from drivers.escp2.printers import HEADS, Page, Printer
from drivers.escp2.writer import encode_pages
from drivers.halftone import HALFTONES, halftoner
from drivers.halftone.bands import Dots
from drivers.halftone.limits import InkLimits, Limiter

_BANDS_AHEAD = 4


@dataclass(frozen=True, slots=True)
class Request:
    printer: Printer
    limits: InkLimits
    halftone: str | None  # None if the pixels are dots; "" for the image's own, or the usual one
    flood: bool = False  # dots may pass the limits
    page: Page | None = None
    paper_kind: str = "plain"
    bidirectional: bool | None = None
    left_dots: int = 0  # both from the margins
    top_dots: int = 0
    dpi: float | None = None  # in place of the image's own
    full_scale: float | None = None  # for an image that records none


@dataclass(frozen=True, slots=True)
class Encoded:
    pages: int
    job_bytes: int
    halftone: dict[str, Any] | None  # its settings
    pixels_reduced: int


def encode_files(sources: Sources, output: Path, request: Request, warn: Warn) -> Encoded:
    """Write the job whole or not at all. Every header is checked before the first dot."""
    with (
        open_pages(sources, warn) as images,
        ThreadPoolExecutor(1) as reading,
        ThreadPoolExecutor(1) as halftoning,
    ):
        place = Placement(
            request.page or own_page(images[0], request.printer),
            request.left_dots,
            request.printer.top_margin_dots + request.top_dots,
        )
        maker = _PageMaker(sources, request, place, warn, reading, halftoning)
        chunks = encode_pages(
            (maker.page(image) for image in images),
            request.printer,
            place.page,
            left_dots=place.left_dots,
            top_dots=place.top_dots,
            paper_kind=request.paper_kind,
            bidirectional=request.bidirectional,
        )
        for image in images:
            maker.check(image)
        with atomic_write(output) as file:
            job_bytes = sum(map(file.write, chunks))
    limiter = maker.limiter
    if limiter.pixels_reduced:
        warn(limiter.reduction_text)
    return Encoded(len(images), job_bytes, maker.halftone, limiter.pixels_reduced)


class _PageMaker:
    """Turns each checked image into bands of dots."""

    def __init__(
        self,
        sources: Sources,
        request: Request,
        place: Placement,
        warn: Warn,
        reading: Executor,
        halftoning: Executor,
    ) -> None:
        self.limiter = Limiter(request.limits)
        self.halftone: dict[str, Any] | None = None
        self._sources, self._request, self._place, self._warn = sources, request, place, warn
        self._reading, self._halftoning = reading, halftoning
        self._heads: dict[str, list[int]] = {}  # by the image's name

    def check(self, image: InkImage) -> None:
        request = self._request
        self._heads[image.name] = head_places(
            image, self._sources.heads, self._warn, are_dots=request.halftone is None
        )
        size = image.rows, image.columns
        if request.halftone is not None:
            self._check_values(image)
            size = size_in_dots(image, request.dpi)
        elif image.is_decoded_job:  # its blank margins may overhang
            size = len(request.printer.printable_rows(own_page(image, request.printer))), size[1]
        elif not has_a_pixel_a_dot(image):
            self._warn(f"{image.name} is not at 720 dpi, but each pixel is sent as one dot.")
        check_fit(image, size, request.printer, self._place)

    def page(self, image: InkImage) -> Iterator[Dots]:
        halftone = self._request.halftone
        bands = image.bands(self._heads[image.name], len(HEADS), scaled=halftone is not None)
        if halftone is None:
            return ahead(self._reading, self._raw(image, bands))
        return self._halftoned(image, bands, halftone or image.halftone or HALFTONES[0])

    def _check_values(self, image: InkImage) -> None:
        if image.is_decoded_job:
            raise DevicelabError(f"{image.name} holds the dots of a decoded job. Add --dots.")
        if not self._request.halftone and image.halftone not in (None, *HALFTONES):
            raise DevicelabError(
                f"{image.name} was separated for the halftone {image.halftone!r}, which devicelab "
                "does not have. Print it where its model's chart was printed, or add --halftone."
            )
        asked, recorded = self._request.full_scale, image.full_scale
        if asked and recorded and abs(asked - recorded) > 1e-6:
            raise DevicelabError(
                f"{image.name} was made for a full scale of {100 * recorded:g} %, not "
                f"{100 * asked:g} %. Leave out --full-scale."
            )

    def _raw(self, image: InkImage, bands: Iterator[Block]) -> Iterator[Dots]:
        printer = self._request.printer
        if self._sources.ink_bits and printer.dot_mode.bits == 2:
            bands = (band * 3 for band in bands)  # large dots
        dots = checked_codes(bands, image.name, printer)
        if not self._request.flood:
            dots = unflooded(dots, image.name, image.columns, printer, self._request.limits)
        return below_top_margin(dots, image.name, printer) if image.is_decoded_job else dots

    def _halftoned(self, image: InkImage, bands: Iterator[Block], name: str) -> Iterator[Dots]:
        request = self._request
        size = size_in_dots(image, request.dpi)
        if size != (image.rows, image.columns):
            bands = resampled(bands, (image.rows, image.columns), size)
        values = ahead(self._reading, map(self.limiter.limited, bands))
        screen = halftoner(
            name,
            size[1],
            len(HEADS),
            full_scale=image.full_scale or request.full_scale or 1,
            dot_volumes=request.printer.dot_volumes,
        )
        self.halftone = screen.settings
        return ahead(self._halftoning, map(screen.dots, values))


def ahead(thread: Executor, bands: Iterable[Block]) -> Iterator[Block]:
    """The same bands, made by another thread a few before they are needed."""
    source = iter(bands)

    def draw() -> Block | None:
        return next(source, None)

    coming = deque(thread.submit(draw) for _ in range(_BANDS_AHEAD))
    while (band := coming.popleft().result()) is not None:
        coming.append(thread.submit(draw))
        yield band
