"""Printing a picture on a lab's printer, with its paper's current model."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import InkImage, Layer
from devicelab.formats.pictures.opening import open_picture
from devicelab.formats.pictures.picture import Hints, HoldsInks
from devicelab.formats.pictures.turning import CLOCKWISE, upright_inks
from devicelab.jobs.layout import Layout, laid_out, millimetres
from devicelab.jobs.resampling import resampled
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import limits_of_each
from devicelab.lab.versions import current_versions
from devicelab.run.current import CurrentModel, current_model
from devicelab.run.devices import Access
from devicelab.run.people import Call, Task, Watcher
from devicelab.run.picture_jobs import PagePreview, limited, write_job
from devicelab.run.picture_sources import separated_image
from devicelab.run.printing import job_chunks, wait_until_ready
from devicelab.run.recipes import printer_of
from devicelab.run.requests import paper_named
from devicelab.run.rig_changes import settings_to_print_with
from devicelab.run.settings import settings_of
from devicelab.run.work import Station
from devicelab.separation.images.choices import Rendering
from devicelab.separation.images.separated import SeparatedPicture
from devicelab.separation.images.views import proofing
from devicelab.separation.separator import Separator
from devicelab.separation.settings import Settings
from drivers.escp2.printers import HEADS, PAGES
from drivers.halftone.bands import Values
from drivers.halftone.limits import InkLimits, Limiter
from drivers.transports import Stall
from drivers.transports.file import FileTransport

PRINTED = "picture-printed"  # the kind of fact


@dataclass(frozen=True, slots=True)
class Order:
    image: Path
    paper: str | None
    hints: Hints
    rendering: Rendering
    separation: Settings
    layout: Layout
    clockwise_degrees: int = 0
    job: Path | None = None  # with this or a preview, nothing is printed
    preview: Path | None = None
    illuminant: str = "D50"  # of the preview


def print_picture(
    lab: Lab, order: Order, access: Access, watcher: Watcher, warn: Callable[[str], None]
) -> dict[str, Any]:
    """The job is made whole first: a fault in making it must not cost a sheet."""
    maker = _JobMaker(lab, order, watcher, warn)
    if order.job or order.preview:
        return {"printed": False, **maker.make(order.job)}
    paper = maker.settings.recipe.paper
    with (
        lab.owned(),
        access.opened(lab, maker.rig, paper=paper) as devices,
        TemporaryDirectory() as scratch,
    ):
        figures = maker.make(job := Path(scratch, "picture.prn"))
        written = _send(Station(lab, maker.rig, devices, watcher), job)
        if written is None:
            kept = {key: figures[key] for key in ("paper", "model", "width_mm", "height_mm")}
            lab.journal.add_fact(PRINTED, image=order.image.name, **kept)
    return {"printed": written is None, **figures, "job": written and str(written)}


def _send(station: Station, job: Path) -> Path | None:
    """The file that it went to, if the printer's address is one."""

    def on_stall(stall: Stall) -> None:
        station.watcher.warn(stall.text)
        if stall.kind != "short-write":
            station.devices.operator.alert(Call(Task.SEE_TO_PRINTER, stall.text))

    with station.devices.open_printer(on_stall) as printer:
        wait_until_ready(station, printer)
        with station.watcher.bar("Printing", job.stat().st_size) as show:
            printer.send(job.stem, job_chunks(job, show))
        return printer.written[-1] if isinstance(printer, FileTransport) else None


class _JobMaker:
    def __init__(
        self, lab: Lab, order: Order, watcher: Watcher, warn: Callable[[str], None]
    ) -> None:
        self._lab, self._order, self._watcher, self._warn = lab, order, watcher, warn
        self.rig, modelled = lab.read_rig(), current_versions(lab.journal)
        self._has_model = order.paper in modelled if order.paper else bool(modelled)
        if self._has_model:
            self.settings = settings_to_print_with(lab, self._current.version.run, warn)
            if self._current.out_of_date:
                warn(self._current.out_of_date)
        else:  # an image of inks needs none
            paper = paper_named(lab.folder, self.rig, order.paper)
            self.settings = settings_of(self.rig, paper, lab.journal)

    def make(self, job: Path | None) -> dict[str, Any]:
        order, settings = self._order, self.settings
        printer = printer_of(settings.recipe, self.rig)
        preview = order.preview and PagePreview(proofing(self._separator, order.illuminant), [])
        each = limits_of_each(settings.recipe, len(settings.space))
        limiter = Limiter(
            InkLimits(settings.recipe.total_limit, (*each, *[0] * (len(HEADS) - len(each))))
        )
        with ExitStack() as stack:
            image, separated = self._inks(stack)
            image = upright_inks(image, CLOCKWISE[order.clockwise_degrees])
            page = order.layout.page or PAGES[settings.page]
            size, place = laid_out(
                image, order.layout, printer, page, self._warn, may_shrink=separated is not None
            )
            with self._watcher.bar(f"Preparing {order.image}", size[0]) as show:
                bands = image.layers[0].blocks()
                if size != (image.rows, image.columns):
                    pixels = image.rows, image.columns
                    bands = resampled(bands, pixels, size, smooth=separated is not None)
                bands = _counted(limited(bands, limiter), show)
                bands = preview.watching(bands) if preview else bands
                job_bytes = job and write_job(job, bands, size[1], place, settings, self.rig)
                for _ in bands:  # a preview alone draws on them here
                    pass
        if preview and order.preview:
            preview.write(order.preview, place, printer.left_margin_dots)
        if limiter.pixels_reduced:
            self._warn(limiter.reduction_text)
        return {
            "simulated": self._lab.journal.simulated,
            "paper": settings.recipe.paper,
            "model": self._current.version.outcome.model if self._has_model else None,
            "job": job and str(job),
            "job_bytes": job_bytes,
            "preview": order.preview and str(order.preview),
            "width_mm": millimetres(size[1]),
            "height_mm": millimetres(size[0]),
            "left_mm": millimetres(printer.left_margin_dots + place.left_dots),
            "top_mm": millimetres(place.top_dots),
            "pixels_reduced": limiter.pixels_reduced,
            "separation": separated and separated.figures(),
        }

    def _inks(self, stack: ExitStack) -> tuple[InkImage, SeparatedPicture | None]:
        order = self._order
        try:
            picture = stack.enter_context(open_picture(order.image, order.hints, self._warn))
        except HoldsInks:
            if (order.rendering, order.separation) != (Rendering(), Settings()):
                raise DevicelabError(
                    f"{order.image} is separated already. Leave out the options for colour and "
                    "inks, or print the picture that it was made from."
                ) from None
            return separated_image(order.image, self.settings, self._warn, stack), None
        separated = SeparatedPicture(picture, self._separator, order.rendering, self._warn)
        image, layer = separated.image, separated.image.layers[0]
        if self.settings.space.is_rgb:  # a replay of an RGB file prints the complements as inks
            inverse = Layer(layer.channels, layer.largest, lambda: map(np.invert, layer.blocks()))
            image = replace(image, layers=(inverse,))
        return image, separated

    @cached_property
    def _current(self) -> CurrentModel:
        return current_model(self._lab, self._order.paper, self._warn)

    @cached_property
    def _separator(self) -> Separator:
        """Under the limits of today's rig file, where those are lower than the model's."""
        model = replace(self._current.model, recipe=self.settings.recipe)
        return Separator(model, self._order.separation)


def _counted(bands: Iterable[Values], show: Callable[[float], None]) -> Iterator[Values]:
    rows = 0
    for band in bands:
        show(rows := rows + len(band))
        yield band
