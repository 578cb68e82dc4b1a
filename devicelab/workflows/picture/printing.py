"""Printing a picture on a lab's printer, with its paper's current model."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import InkImage, Layer
from devicelab.formats.ink_tiff import open_ink_tiff
from devicelab.formats.pictures.opening import open_picture
from devicelab.formats.pictures.picture import Hints, HoldsInks
from devicelab.formats.pictures.signatures import is_picture
from devicelab.formats.pictures.turning import CLOCKWISE, upright_inks
from devicelab.jobs.layout import SizeAndPlace, laid_out, millimetres
from devicelab.jobs.resampling import resampled
from devicelab.lab.facts import PicturePrinted
from devicelab.lab.folder import Lab
from devicelab.lab.progress import unfinished_run
from devicelab.rig.access import Access
from devicelab.rig.blacks import switch_due_text
from devicelab.rig.catalogue import printer_of
from devicelab.rig.driver_settings import changed_driver_text
from devicelab.rig.operator import Watcher
from devicelab.rig.printer import Raster
from devicelab.rig.station import Station
from devicelab.separation.images.choices import Rendering
from devicelab.separation.images.separated import SeparatedPicture
from devicelab.separation.images.views import proofing
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from devicelab.workflows.picture.bands import PagePreview, limited, linearized
from devicelab.workflows.picture.setup import PrintSetup
from devicelab.workflows.picture.sources import separated_image
from drivers.halftone.bands import Values
from drivers.halftone.limits import Limiter
from drivers.pages import page_named


@dataclass(frozen=True, slots=True)
class PictureOrder:
    image: Path
    paper: str | None
    hints: Hints
    rendering: Rendering
    separation: SeparationSettings
    layout: SizeAndPlace
    clockwise_degrees: int = 0
    job: Path | None = None  # with this or a preview, nothing is printed
    preview: Path | None = None
    illuminant: str = "D50"  # of the preview
    as_version: int | None = None
    with_curves: bool = True
    force: bool = False  # whether to print with a model that no longer holds


def print_picture(
    lab: Lab, order: PictureOrder, access: Access, watcher: Watcher, warn: Callable[[str], None]
) -> dict[str, Any]:
    """Print a picture, or only write its job or preview, and return the figures to report.

    The job is made whole first, as a fault in making it must not cost a sheet.
    """
    setup = PrintSetup(
        lab,
        order.paper,
        warn,
        as_version=order.as_version,
        with_curves=order.with_curves,
        force=order.force or (order.preview is not None and order.job is None),  # it costs no ink
        is_target=_is_target(lab, order),
    )
    if setup.curves:
        watcher.say(setup.curves.text)
    maker, simulated = _JobMaker(setup, order, watcher, warn), {"simulated": lab.journal.simulated}
    printer = printer_of(setup.settings.recipe, setup.rig)
    if order.job or order.preview:
        figures = maker.make(order.job)
        if order.job:
            printer.describe_job(order.job, setup.settings)
            if switch := switch_due_text(lab, setup.settings.recipe):
                warn(switch)
        return {"printed": False, **simulated, **figures}
    paper = setup.settings.recipe.paper
    with lab.owned(), access.opened(lab, setup.rig, watcher, paper=paper) as station:
        job = lab.free_path(f"jobs/picture{printer.job_suffix}")
        written = None
        now = printer.driver_settings(station.paper, lambda: station.devices.open_queue(None))
        if access.printer_at and setup.version:  # the model's standing knows only the rig file's
            setup.object(list(filter(None, [changed_driver_text(lab, setup.version, now)])))
        try:
            figures = simulated | maker.make(job, station)
            written = printer.send(station, job, order.image.name, lambda: None)
        finally:
            if written != job:
                job.unlink(missing_ok=True)
        if written is None:
            kept = {key: figures[key] for key in ("paper", "model", "width_mm", "height_mm")}
            lab.journal.add_fact(PicturePrinted(image=order.image.name, **kept))
    return {"printed": written is None, **figures, "job": written and str(written)}


def _is_target(lab: Lab, order: PictureOrder) -> bool:
    """Return whether the image is bare ink values, printed as they are for a run's target."""
    run = unfinished_run(lab.journal)
    if not (run and run.settings.exports_pages) or order.with_curves:
        return False
    try:
        with open_picture(order.image, order.hints, lambda _: None):
            return False
    except HoldsInks:
        with open_ink_tiff(order.image) as images:
            return all(image.model is None for image in images)


class _JobMaker:
    def __init__(
        self, setup: PrintSetup, order: PictureOrder, watcher: Watcher, warn: Callable[[str], None]
    ) -> None:
        self._setup, self._order, self._watcher, self._warn = setup, order, watcher, warn

    def make(self, job: Path | None, station: Station | None = None) -> dict[str, Any]:
        setup, order, settings = self._setup, self._order, self._setup.settings
        printer, limiter = printer_of(settings.recipe, setup.rig), Limiter(setup.limits)
        paper_size = settings.page if order.layout.paper_size is None else order.layout.paper_size
        area, preview = printer.print_area(page_named(paper_size, printer.mode.dpi), station), None
        if order.preview:
            preview = PagePreview(order.preview, area, proofing(self._separator, order.illuminant))
        with ExitStack() as stack:
            image, separated = self._inks(stack)
            image = upright_inks(image, CLOCKWISE[order.clockwise_degrees])
            is_photograph = bool(separated or image.model)  # and no chart, whose size is meant
            size, corner = laid_out(image, order.layout, area, self._warn, may_shrink=is_photograph)
            with self._watcher.bar(f"Preparing {order.image}", size[0]) as show:
                bands = image.layers[0].blocks()
                if size != (image.rows, image.columns):
                    pixels = image.rows, image.columns
                    bands = resampled(bands, pixels, size, smooth=is_photograph)
                bands = _counted(limited(bands, limiter), show)
                bands = preview.watching(bands) if preview else bands
                if setup.curves:
                    bands = limited(linearized(bands, setup.curves), Limiter(setup.limits))
                if job:
                    printer.render(Raster(bands, size, area.dpi, area.page, corner), settings, job)
                for _ in bands:  # a preview alone draws on them here
                    pass
        if preview:
            preview.write(corner)
        if limiter.pixels_reduced:
            self._warn(limiter.reduction_text)
        return {
            "paper": settings.recipe.paper,
            "model": setup.version and setup.version.outcome.model,
            "linearized": setup.curves is not None,
            "job": job and str(job),
            "job_bytes": job and job.stat().st_size,
            "preview": order.preview and str(order.preview),
            "width_mm": millimetres(size[1], area.dpi),
            "height_mm": millimetres(size[0], area.dpi),
            "left_mm": millimetres(corner[0], area.dpi),
            "top_mm": millimetres(corner[1], area.dpi),
            "pixels_reduced": limiter.pixels_reduced,
            "separation": separated and separated.figures(),
        }

    def _inks(self, stack: ExitStack) -> tuple[InkImage, SeparatedPicture | None]:
        order = self._order
        if order.image.is_file() and not is_picture(order.image):
            raise DevicelabError(
                f"{order.image} is no picture. Name a TIFF, PNG or JPEG, or an ENVI or NumPy cube. "
                "A list of colours is printed, measured and corrected by "
                f"{advice('match', self._setup.folder, order.image, output='inks.txt')}."
            )
        try:
            picture = stack.enter_context(open_picture(order.image, order.hints, self._warn))
        except HoldsInks:
            if (order.rendering, order.separation) != (Rendering(), SeparationSettings()):
                raise DevicelabError(
                    f"{order.image} is separated already. Leave out the options for colour and "
                    "inks, or print the picture that it was made from."
                ) from None
            image, separated = separated_image(order.image, self._setup, self._warn, stack), None
        else:
            separated = SeparatedPicture(picture, self._separator, order.rendering, self._warn)
            image = separated.image
        layer = image.layers[0]
        if self._setup.settings.space.is_rgb:  # printers take amounts, of which 0 is bare paper
            inverse = Layer(layer.channels, layer.largest, lambda: map(np.invert, layer.blocks()))
            image = replace(image, layers=(inverse,))
        return image, separated

    @cached_property
    def _separator(self) -> Separator:
        return Separator(self._setup.model, self._order.separation)


def _counted(bands: Iterable[Values], show: Callable[[float], None]) -> Iterator[Values]:
    rows = 0
    for band in bands:
        show(rows := rows + len(band))
        yield band
