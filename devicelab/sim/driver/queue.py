"""The simulated CUPS queue. It gets a PDF and a job's options, and honours both."""

import hashlib
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.sim.driver.managing import colour_managed
from devicelab.sim.driver.page import DriverPage
from devicelab.sim.printing.engine import CARTRIDGE_DOTS, FEED_S, ROW_S, Engine
from devicelab.sim.tray import FLOW_ROWS
from drivers.pages import PAGES, Page

_DENSITIES = {"Matte": 1.0, "Glossy": 0.9, "Plain": 0.75}
_OPTIONS = {
    "MediaType": list(_DENSITIES),
    "ColorModel": ["RGB", "Gray"],
    "StpColorCorrection": ["Accurate", "Uncorrected"],
}
_SIZES = {name.title(): page for name, page in PAGES.items()} | {"4x6": Page(288, 432)}
_MARGIN_PT = 9
_SHRUNK = 0.94
_COUNTED_PIXELS = 4  # every so many, for the ink that is used


class SimulatedQueue:
    def __init__(
        self,
        name: str,
        engine: Engine,
        paper: str,
        *,
        replays: bool,
        true_spectra: Callable[[Floats], Floats],
        on_paper_out: Callable[[], None],
    ) -> None:
        self.name, self._engine, self._paper, self._replays = name, engine, paper, replays
        self._true_spectra, self._on_paper_out = true_spectra, on_paper_out

    def ppd(self) -> str:
        lines = ['*PPD-Adobe: "4.3"', '*NickName: "Simulated six-ink driver"']
        for key, choices in {**_OPTIONS, "PageSize": list(_SIZES)}.items():
            lines += [f"*OpenUI *{key}: PickOne", f"*Default{key}: {choices[0]}"]
            lines += [*(f'*{key} {choice}: ""' for choice in choices), f"*CloseUI: *{key}"]
        for name, page in _SIZES.items():
            right, top = page.width_pt - _MARGIN_PT, page.length_pt - _MARGIN_PT
            lines.append(f'*PaperDimension {name}: "{page.width_pt} {page.length_pt}"')
            lines.append(f'*ImageableArea {name}: "{_MARGIN_PT} {_MARGIN_PT} {right} {top}"')
        return "\n".join([*lines, ""])

    def defaults(self) -> Mapping[str, str]:
        return {}

    def send(self, name: str, chunks: Iterable[bytes], options: Mapping[str, str]) -> None:
        engine, job = self._engine, b"".join(chunks)
        while not engine.can_take_in():
            self._on_paper_out()
        engine.load(self._paper)
        sheet, faults = engine.tray.take_in(), engine.faults
        paper = _SIZES.get(options.get("PageSize", ""), _SIZES["Letter"])
        own, rgb, (left_pt, top_pt, width_pt) = _picture_in(job, name)
        if options.get("ColorModel") == "Gray":
            rgb = rgb.mean(axis=2, keepdims=True).astype(np.uint8).repeat(3, axis=2)
        is_off = "cm-calibration" in options and options.get("StpColorCorrection") == "Uncorrected"
        if faults.strike("colour-managed") or faults.lasts("colour-managed") or not is_off:
            rgb = colour_managed(rgb, self._true_spectra)
        fits = options.get("print-scaling") != "none" or faults.strike("scaled-page")
        scale, dots = _SHRUNK if fits else 1.0, engine.printer.mode.dpi / 72
        page = DriverPage(
            rgb,
            top=(paper.length_pt / 2 + (top_pt - own.length_pt / 2) * scale) * dots,
            left=(paper.width_pt / 2 + (left_pt - own.width_pt / 2) * scale) * dots
            - engine.printer.left_margin_dots,
            pixel=width_pt * scale * dots / rgb.shape[1],
            density=0 if self._replays else density_of(options),
        )
        page.write(engine.tray.page_path(sheet.number))
        flow = self._use_ink(page)
        engine.clock.sleep(FEED_S + ROW_S * len(rgb) * page.pixel)
        width, length = engine.printer.size_dots(paper)
        engine.tray.record(
            replace(
                sheet,
                whole=True,
                job_sha256=hashlib.sha256(job).hexdigest(),
                width_dots=width,
                length_dots=length,
                printed_at_s=engine.clock.now(),
                paper=self._paper,
                changes=len(engine.changes.all()),
                scale=scale,
                flow=flow,
            )
        )

    def _use_ink(self, page: DriverPage) -> tuple[tuple[int, ...], ...]:
        """Take the page's ink from the cartridges, and return how it flowed down the sheet."""
        engine, side = self._engine, _COUNTED_PIXELS * page.pixel
        by_row = page.amounts(page.rgb[::_COUNTED_PIXELS, ::_COUNTED_PIXELS]).sum(axis=1) * side**2
        bands = np.maximum(page.top + side * np.arange(len(by_row)), 0).astype(int) // FLOW_ROWS
        used = np.zeros((bands[-1] + 1, engine.head_count))
        np.add.at(used, bands, by_row * engine.drop_size(engine.printer))
        flow = np.cumsum([engine.passed_dots, *used], axis=0).T.round().astype(int)
        engine.use_ink((used.sum(axis=0) / CARTRIDGE_DOTS).tolist())
        return tuple(map(tuple, flow.tolist()))


def density_of(options: Mapping[str, str]) -> float:
    return _DENSITIES.get(options.get("MediaType", ""), 1.0)


def _picture_in(job: bytes, name: str) -> tuple[Page, NDArray[np.uint8], tuple[float, ...]]:
    """Return a PDF's page, its one RGB picture, and that picture's left, top and width."""
    box = re.search(rb"/MediaBox\s*\[\s*0 0 (\S+) ([^\s\]]+)", job)
    matrix = re.search(rb"(\S+) 0 0 (\S+) (\S+) (\S+) cm\s", job)
    image = re.search(
        rb"/Width (\d+) /Height (\d+) /ColorSpace /DeviceRGB /BitsPerComponent 8 [^>]*"
        rb"/FlateDecode[^>]*>>\s*stream\n",
        job,
    )
    if not (box and matrix and image):
        raise DevicelabError(f"{name} was aborted in the simulated queue: it is no page of RGB.")
    page, (width, height, left, bottom) = (
        Page(*map(float, box.groups())),
        map(float, matrix.groups()),
    )
    samples = zlib.decompressobj().decompress(job[image.end() :])
    rgb = np.frombuffer(samples, np.uint8).reshape(int(image[2]), int(image[1]), 3)
    return page, rgb, (left, page.length_pt - bottom - height, width)
