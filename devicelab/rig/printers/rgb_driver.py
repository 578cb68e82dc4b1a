"""Any printer, as an RGB device behind its own driver and a CUPS queue."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from math import ceil
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.formats.page_pdf import page_pt_of
from devicelab.lab.records import RunSettings
from devicelab.rig.operator import Call, Task
from devicelab.rig.printer import Raster, SheetPrinter
from devicelab.rig.printers.pdf_pages import POINTS_AN_INCH, box_pt, write_pdf
from devicelab.rig.sections import PaperSection
from devicelab.rig.station import Diagnosis, Station
from drivers.modes import Mode
from drivers.pages import PAGES, Page, PrintArea
from drivers.printer_status.stall import Stall
from drivers.transports.driver_queue import Queue, QueueSetup

_USUAL_MARGINS_PT = (18, 18, 18, 18)  # where no driver tells
_SLACK_PT = 1.5  # lettering has that much white around it


class DriverPrinter(SheetPrinter):
    mode = Mode(("R", "G", "B"), dpi=360)
    job_suffix = ".pdf"
    takes_inks, takes_rgb = False, True

    def render(self, raster: Raster, settings: RunSettings, job: Path) -> None:
        write_pdf(raster, settings.space, job)

    def print_area(self, page: Page, station: Station | None = None) -> PrintArea:
        margins = _setup(station).margins_pt(page) if station else None
        dpi = self.mode.dpi
        left, top, right, bottom = (
            ceil(max(pt, 0) * dpi / POINTS_AN_INCH) for pt in margins or _USUAL_MARGINS_PT
        )
        width, length = page.size_dots(dpi)
        return PrintArea(page, dpi, range(left, width - right), range(top, length - bottom))

    def check_fits(self, station: Station, raster: Raster) -> None:
        setup, (left, top, width, height) = _setup(station), box_pt(raster)
        page = raster.page
        bare = (left, top, page.width_pt - left - width, page.length_pt - top - height)
        sides = ("left", "top", "right", "bottom")
        for side, has, needs in zip(sides, bare, setup.margins_pt(page) or bare, strict=True):
            if has + _SLACK_PT < needs:
                raise DevicelabError(
                    f"The CUPS queue {setup.name} leaves {needs * 25.4 / POINTS_AN_INCH:.0f} mm at "
                    f"the {side} of the page, and would cut the target off. Nothing was printed. "
                    "Name a PageSize with narrower margins among the paper's `options`."
                )

    def driver_settings(
        self, paper: PaperSection, open_queue: Callable[[], Queue]
    ) -> Mapping[str, str]:
        return QueueSetup.of(open_queue(), paper.options).record

    def send(self, station: Station, job: Path, title: str, on_start: Callable[[], None]) -> None:
        def on_stall(stall: Stall) -> None:
            station.log.warn(stall.kind, stall.text)
            station.log.summon(call := Call(Task.SEE_TO_PRINTER, stall.text))
            station.devices.operator.alert(call)

        queue = station.devices.open_queue(on_stall)
        options = QueueSetup.of(queue, station.paper.options).options_for(Page(*page_pt_of(job)))
        on_start()
        station.log.say(f"Printing {title} through the queue {queue.name}.")
        queue.send(job.stem, [job.read_bytes()], options)

    def try_out(self, station: Station) -> None:
        _setup(station).options_for(PAGES[station.paper.size])

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        setup = _setup(station)
        for paper in station.rig.papers.values():
            replace(setup, own=paper.options).options_for(PAGES[paper.size])
        driver = f"the driver {setup.ppd.driver}" if setup.ppd else "no driver, and passes PDF on"
        yield Diagnosis("printer", f"The queue {setup.name} has {driver}.")
        switches = ", ".join(f"{key}={value}" for key, value in setup.colour_switches.items())
        text = f"The driver's is turned off with {switches}."
        if not switches:
            text = (
                "This driver has no switch that devicelab knows. If `lpoptions -l` shows one, "
                "set it among the paper's `options`."
            )
        yield Diagnosis("colour management", f"That of CUPS is off. {text}")


def _setup(station: Station) -> QueueSetup:
    return QueueSetup.of(station.devices.open_queue(None), station.paper.options)
