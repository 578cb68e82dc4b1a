"""Image files to a job file. Reading, halftoning and packing each have a thread."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.formats.ink_images import Block, InkImage
from devicelab.jobs.placement import Placement, check_fit, has_a_pixel_a_dot, own_page, size_in_dots
from devicelab.jobs.raw_dots import below_top_margin, checked_codes, unflooded
from devicelab.jobs.resampling import resampled
from devicelab.jobs.sources import Sources, Warn, head_places, open_pages
from devicelab.jobs.tickets import Ticket, write_ticket
from devicelab.jobs.ways import Asked, Way, black_for, printer_for_image, way_of
from drivers.escp2.printers import USUAL_PRINTER, printer_named
from drivers.escp2.screens import halftoner_for
from drivers.escp2.writer import encode_pages
from drivers.halftone.bands import LARGEST_VALUE, Dots, Values
from drivers.halftone.limits import Limiter
from drivers.pages import page_named

_BANDS_AHEAD = 4


@dataclass(frozen=True, slots=True)
class Request:
    asked: Asked
    flood: bool = False  # dots may pass the limits
    paper_size: str | None = None  # as `page_named` takes it
    left_dots: int = 0  # both from the margins
    top_dots: int = 0
    dpi: float | None = None  # in place of the image's own


@dataclass(frozen=True, slots=True)
class Encoded:
    way: Way
    pages: int
    job_bytes: int
    halftone: dict[str, Any] | None  # its settings
    pixels_reduced: int


def encode_files(sources: Sources, output: Path, request: Request, warn: Warn) -> Encoded:
    """Write the job whole or not at all. Every header is checked before the first dot."""
    asked, dots = request.asked, sources.are_dots
    # Ink bits and stacks of inks are taken apart before any image can name its printer.
    likely = asked.printer or printer_named(USUAL_PRINTER)
    with (
        open_pages(sources, likely.mode, warn) as images,
        ThreadPoolExecutor(1) as reading,
        ThreadPoolExecutor(1) as halftoning,
    ):
        first = _alike(images)
        printer = printer_for_image(first, asked, dots=dots)
        mode, size = printer.mode, request.paper_size
        black = black_for(first, asked)
        heads = [
            head_places(each, sources.heads, mode, warn, are_dots=dots, black=black)
            for each in images
        ]
        way = way_of(first, printer, heads[0], asked, warn, dots=dots)
        place = Placement(
            own_page(first, printer) if size is None else page_named(size, mode.dpi),
            request.left_dots,
            printer.top_margin_dots + request.top_dots,
        )
        maker = _PageMaker(sources, request, way, place, warn, reading, halftoning)
        chunks = encode_pages(
            map(maker.page, images, heads),
            printer,
            place.page,
            left_dots=place.left_dots,
            top_dots=place.top_dots,
            paper_kind=way.paper_kind,
            bidirectional=way.bidirectional,
            black=way.switch_to,
        )
        for image in images:
            maker.check(image)
        with atomic_write(output) as file:
            job_bytes = sum(map(file.write, chunks))
    if first.inks and (first.printing.paper or first.printing.printer):
        named = dict(zip(heads[0], first.inks, strict=True))
        inks = tuple(named.get(head, usual) for head, usual in enumerate(mode.channels))
        write_ticket(output, Ticket(printer.source, inks))
    limiter = maker.limiter
    if limiter.pixels_reduced:
        warn(limiter.reduction_text)
    return Encoded(way, len(images), job_bytes, maker.halftone, limiter.pixels_reduced)


def _alike(images: list[InkImage]) -> InkImage:
    """Return the first page, after checking that all pages are printed in its way."""
    first = images[0]
    if other := next((each for each in images if each.printing != first.printing), None):
        raise DevicelabError(
            f"{other.name} records another way of printing than the first page, and a job has "
            "only one. Make a job of each."
        )
    return first


class _PageMaker:
    """Turns each checked image into bands of dots."""

    def __init__(
        self,
        sources: Sources,
        request: Request,
        way: Way,
        place: Placement,
        warn: Warn,
        reading: Executor,
        halftoning: Executor,
    ) -> None:
        self.limiter = Limiter(way.limits)
        self.halftone: dict[str, Any] | None = None
        self._sources, self._request, self._way = sources, request, way
        self._place, self._warn, self._mode = place, warn, way.printer.mode
        self._reading, self._halftoning = reading, halftoning

    def check(self, image: InkImage) -> None:
        printer, size = self._way.printer, (image.rows, image.columns)
        if self._way.halftone is not None:
            if image.is_decoded_job:
                raise DevicelabError(
                    f"{image.name} holds the dots of a decoded job. Add {option('dots')}."
                )
            size = size_in_dots(image, self._request.dpi, self._mode)
        elif image.is_decoded_job:  # its blank margins may overhang
            size = len(printer.printable_rows(own_page(image, printer))), size[1]
        elif not has_a_pixel_a_dot(image, self._mode):
            dpi = self._mode.name
            self._warn(f"{image.name} is not at {dpi} dpi, but each pixel is sent as one dot.")
        check_fit(image, size, printer, self._place)

    def page(self, image: InkImage, heads: list[int]) -> Iterator[Dots]:
        halftone = self._way.halftone
        bands = image.bands(heads, len(self._mode.channels), scaled=halftone is not None)
        if halftone is None:
            return ahead(self._reading, self._raw(image, bands))
        return self._halftoned(image, bands, halftone)

    def _raw(self, image: InkImage, bands: Iterator[Block]) -> Iterator[Dots]:
        printer = self._way.printer
        if self._sources.ink_bits and printer.dot_mode.bits == 2:
            bands = (band * 3 for band in bands)  # large dots
        dots = checked_codes(bands, image.name, printer)
        if not self._request.flood:
            dots = unflooded(dots, image.name, image.columns, printer, self._way.limits)
        return below_top_margin(dots, image.name, printer) if image.is_decoded_job else dots

    def _halftoned(self, image: InkImage, bands: Iterator[Block], name: str) -> Iterator[Dots]:
        way, pixels = self._way, (image.rows, image.columns)
        size = size_in_dots(image, self._request.dpi, self._mode)
        if size != pixels:  # a separated picture is blended as `print` blends it
            bands = resampled(bands, pixels, size, smooth=bool(image.model))
        values = ahead(self._reading, map(self._inked, bands))
        screen = halftoner_for(
            way.printer, name, size[1], len(self._mode.channels), full_scale=way.full_scale
        )
        self.halftone = screen.settings
        return ahead(self._halftoning, map(screen.dots, values))

    def _inked(self, band: Block) -> Values:
        """Limit the band and add the held inks, which a lab's limits were found on top of."""
        values = self.limiter.limited(band)
        for head, value in self._way.held:
            values[:, :, head] = round(value * LARGEST_VALUE)
        return values


def ahead(thread: Executor, bands: Iterable[Block]) -> Iterator[Block]:
    """Yield the same bands, made by another thread a few before they are needed."""
    source = iter(bands)

    def draw() -> Block | None:
        return next(source, None)

    coming = deque(thread.submit(draw) for _ in range(_BANDS_AHEAD))
    while (band := coming.popleft().result()) is not None:
        coming.append(thread.submit(draw))
        yield band
