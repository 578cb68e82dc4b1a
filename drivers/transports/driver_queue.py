"""Printing RGB pages through a queue's own driver: at their size, and with their values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from drivers.errors import DeviceError
from drivers.pages import Page
from drivers.transports.ppd import Ppd

QUEUE, DRIVER = "queue", "driver"
# They overrule the defaults of the queue and of the user.
_AT_ITS_SIZE = {
    "print-scaling": "none",
    "fit-to-page": "false",
    "fitplot": "false",
    "number-up": "1",
    "orientation-requested": "3",
    "pdfAutoRotate": "false",
    "page-border": "none",
    "mirror": "false",
    "sides": "one-sided",
}
_FILTERS_LEAVE_COLOUR = {"cm-calibration": "true", "print-color-mode": "color"}
# No two makers name the switch alike. Each is set if the queue has it, to the first choice it has.
_DRIVERS_LEAVE_COLOUR = {
    "StpColorCorrection": ("Uncorrected",),
    "EPIJ_CMat": ("3",),
    "CNIJIntent2": ("1001",),
    "HPColorMode": ("application-managed",),
    "HPColorMatchingMode": ("ApplicationMatching",),
    "ColorModel": ("DeviceRGB",),
}
_BESIDES = {"EPIJ_OSCMProf": ("0",), "ColorModel": ("RGB", "RGB16"), "Duplex": ("None",)}
_OF_THE_PAGE = ("PageSize", "PageRegion", "media")
_NOT_OF_THE_PRINT = re.compile(r"(printer|marker|job|device|auth|notify)-.*|copies|finishings")
_OF_IPP = re.compile(r"[a-z]+(-[a-z]+)*")
_PLUGGED_IN = ("usb", "parallel", "serial")


class Queue(Protocol):
    name: str

    def ppd(self) -> str | None:
        """Return its PPD file, or None if it has no driver."""

    def defaults(self) -> Mapping[str, str]:
        """Return the options that the queue and the user add to every job."""

    def send(self, name: str, chunks: Iterable[bytes], options: Mapping[str, str]) -> None: ...


@dataclass(frozen=True, slots=True)
class QueueSetup:
    """A queue as it is now, with the options that the user gives a paper."""

    name: str
    ppd: Ppd | None
    defaults: Mapping[str, str]
    own: Mapping[str, str]

    @classmethod
    def of(cls, queue: Queue, own: Mapping[str, str]) -> "QueueSetup":
        text = queue.ppd()
        return cls(queue.name, Ppd.parse(text) if text else None, queue.defaults(), own)

    @property
    def record(self) -> dict[str, str]:
        """Return all that decides a page's colours: the queue, its driver and every option."""
        options = {**(self.ppd.defaults if self.ppd else {}), **self.defaults, **self._options}
        idle = {*_OF_THE_PAGE, *_AT_ITS_SIZE}
        kept = {
            key: value
            for key, value in sorted(options.items())
            if key not in idle and not _NOT_OF_THE_PRINT.fullmatch(key)
        }
        return {QUEUE: self.name, DRIVER: self.ppd.driver if self.ppd else "none", **kept}

    @property
    def colour_switches(self) -> dict[str, str]:
        """Return the options by which this driver is known to leave colours alone."""
        return self._offered(_DRIVERS_LEAVE_COLOUR)

    def options_for(self, page: Page) -> dict[str, str]:
        """Return a job's options, or refuse those that CUPS would drop in silence."""
        self._check_own()
        if self.ppd is None:
            if self.defaults.get("device-uri", "").partition(":")[0] in _PLUGGED_IN:
                raise DeviceError(
                    f"The CUPS queue {self.name} has no driver, so the printer would get a PDF "
                    "that it cannot read. Name a queue that has the printer's driver."
                )
            size = f"Custom.{page.width_pt:.0f}x{page.length_pt:.0f}"
            return {**self._options, "media": size}
        return {**self._options, **dict.fromkeys(_OF_THE_PAGE, self._size_of(page))}

    def margins_pt(self, page: Page) -> tuple[float, float, float, float] | None:
        """Return the left, top, right and bottom margins, if the driver tells them."""
        if self.ppd is None:
            return None
        left, bottom, right, top = self.ppd.sizes[self._size_of(page)].box_pt
        return left, page.length_pt - top, page.width_pt - right, bottom

    @property
    def _options(self) -> dict[str, str]:
        switches = self._offered(_BESIDES) | self.colour_switches
        return {**_FILTERS_LEAVE_COLOUR, **switches, **self.own, **_AT_ITS_SIZE}

    def _offered(self, wanted: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
        choices = self.ppd.choices if self.ppd else {}
        return {
            key: found[0]
            for key, values in wanted.items()
            if (found := [value for value in values if value in choices.get(key, ())])
        }

    def _size_of(self, page: Page) -> str:
        assert self.ppd
        names, wanted = self.ppd.sizes_of(page), self.own.get("PageSize")
        if names and wanted in (None, *names):
            return wanted or names[0]
        size = "{:.0f} x {:.0f} mm".format(*page.size_mm)
        raise DeviceError(
            f"The CUPS queue {self.name} has no page size{f' {wanted}' * bool(wanted)} of {size}, "
            f"and another would scale the page. It has: {', '.join(names or self.ppd.sizes)}."
        )

    def _check_own(self) -> None:
        for key, value in self.own.items() if self.ppd else ():
            assert self.ppd
            choices = self.ppd.choices.get(key)
            if choices is None and not _OF_IPP.fullmatch(key):
                problem = f"no option {key}. It has: {', '.join(self.ppd.choices)}"
            elif choices and value not in choices and not value.startswith("Custom."):
                problem = f"no {key} named {value!r}. It has: {', '.join(choices)}"
            else:
                continue
            raise DeviceError(
                f"The CUPS queue {self.name} has {problem}. Correct the paper's `options` in the "
                "rig file."
            )
