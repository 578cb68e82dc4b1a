"""Stand-ins for ArgyllCMS's chartread and spotread: the same options, prompts and files."""

import re
from collections.abc import Generator, Sequence
from itertools import pairwise
from pathlib import Path

from devicelab.core.arrays import Floats
from devicelab.sim.clock import VirtualClock
from devicelab.sim.faults import Faults
from devicelab.sim.sensing.filters import Filter
from devicelab.sim.strips.scanner import BadSwipe, StripScanner
from devicelab.sim.surface import WAVELENGTHS_NM

_STARTING_S = 3.0
_BUTTON = "button"
_FILTERS = {"n": Filter.NONE, "5": Filter.D65, "u": Filter.UV_CUT}
_READY = (
    "\nReady to read strip pass A{}\n 'd' when done, Esc or 'q' to quit without saving.\n"
    "Trigger instrument switch or any other key to start:"
)
_PLACE = (
    "\nPlace instrument on spot to be measured,\n"
    "Hit ESC or Q to exit, instrument switch or any other key to take a reading: "
)
_RETRY = "Hit Esc or 'q' to give up, any other key to retry:"

# It yields text to print, or None to wait for a key or the button, which it is then sent.
Script = Generator[str | None, str, None]


class _Dies(Exception):
    """The program crashes."""


class StandIns:
    def __init__(self, instrument: StripScanner, clock: VirtualClock, faults: Faults) -> None:
        self._instrument, self._clock, self._faults = instrument, clock, faults

    def path_of(self, name: str) -> str:
        return f"a simulated {name}"

    def start(self, name: str, arguments: Sequence[str], folder: Path) -> "_Running":
        self._instrument.take_press()
        return _Running(self._run(name, list(arguments), folder), self._instrument, self._clock)

    def _run(self, name: str, arguments: list[str], folder: Path) -> Script:
        instrument, is_there = self._instrument, not self._faults.lasts("unplug")
        plate = instrument.PLATE
        port = (
            f"/dev/bus/usb/001/002 ({plate.argyll_name})" if instrument.IS_ON_USB else "/dev/ttyS0"
        )
        if "-?" in arguments:
            listed = f"    1 = '{port}'" if is_there else "    ** No ports found **"
            yield f"usage: {name} [-options]\n -c listno  Set communication port\n{listed}\n"
            return
        given = dict(pairwise(arguments))
        if not is_there or given.get("-c", "1") != "1":
            yield f"{name}: Error - No instrument at port {given.get('-c', 1)}\n"
            return
        self._clock.sleep(_STARTING_S)
        yield instrument.greeting * ("-v" in arguments)
        if "-F" in given and not plate.switches_filters:
            yield "Setting requested filter not supported by instrument\n"
            return
        with instrument.working() as state:
            state.fitted_filter = _FILTERS.get(given.get("-F", ""), 0)
        if not instrument.IS_ON_USB:
            instrument.calibrate_unseen()
        elif "-N" not in arguments or instrument.needs_calibration():
            yield from self._calibration()
        if name == "spotread":
            yield from self._spots("-s" in arguments)
        else:
            standard = "XRGA" if given.get("-A") == "A" else "GMDI"
            yield from self._strip(folder / arguments[-1], standard)

    def _calibration(self) -> Script:
        while True:
            yield "\nPlace the instrument on its reflective white reference S/N 7,\n"
            yield " and then hit any key to continue,\n or hit Esc or Q to abort: "
            yield None
            if self._instrument.calibrate():
                yield "\nCalibration complete\n"
                return
            yield "\nCalibration failed with 'Measurement misread' (Light level is too low)\n"
            yield "Hit any key to retry, or Esc or Q to abort:"
            yield None

    def _is_ready(self, what: str) -> Generator[str | None, str, bool]:
        if self._faults.strike("unplug") or self._faults.lasts("unplug"):
            yield f"\n{what} read failed due to communication problem.\n{_RETRY}"
            yield None
            return False
        if self._instrument.needs_calibration():
            yield f"\n{what} read failed because instruments needs calibration\n"
            yield from self._calibration()
            return False
        return True

    def _spots(self, shows_spectra: bool) -> Script:
        nm = WAVELENGTHS_NM[self._instrument.BANDS]
        while True:
            yield _PLACE
            if (yield None) == "q":
                return
            if (yield from self._is_ready("Spot")) and shows_spectra:
                values = ", ".join(f"{100 * each:g}" for each in self._instrument.read_spot())
                yield f"\nSpectrum from {nm[0]:.3f} to {nm[-1]:.3f} nm in {len(nm)} steps"
                yield f"\n{values}\n"

    def _strip(self, chart: Path, standard: str) -> Script:
        text = chart.with_suffix(".ti2").read_text()
        keywords = dict(re.findall(r'(?m)^(\w+) "(.*)"$', text))
        pitch_mm = float(keywords["PATCH_LENGTH"]) + float(keywords["GAP_LENGTH"])
        spectra = None
        while True:
            self._may_die()
            yield _READY.format("" if spectra is None else " (!! ALL ROWS READ !!)")
            if (yield None) == "d":
                break
            yield "\n"
            if not (yield from self._is_ready("Strip")):
                continue
            try:
                spectra = self._instrument.read_strip(int(keywords["STEPS_IN_PASS"]), pitch_mm)
            except BadSwipe as error:
                yield f"\nStrip read failed due to misread ({error})\n{_RETRY}"
                yield None
            else:
                yield " Strip read OK\n"
        self._may_die()
        if spectra is not None:
            rows = re.findall(r'(?m)^(\d+ "\w+") ', text)
            chart.with_suffix(".ti3").write_text(self._ti3(rows, spectra, standard))

    def _may_die(self) -> None:
        if self._faults.due("child-dies") and self._faults.toss().random() < 0.5:
            self._faults.strike("child-dies")
            raise _Dies

    def _ti3(self, rows: Sequence[str], spectra: Floats, standard: str) -> str:
        nm = WAVELENGTHS_NM[self._instrument.BANDS]
        keywords = {
            "TARGET_INSTRUMENT": self._instrument.PLATE.argyll_name,
            "DEVCALSTD": standard,
            "SPECTRAL_BANDS": len(nm),
            "SPECTRAL_START_NM": f"{nm[0]:f}",
            "SPECTRAL_END_NM": f"{nm[-1]:f}",
        }
        lines = ["CTI3", *(f'{name} "{value}"' for name, value in keywords.items())]
        fields = " ".join(["SAMPLE_ID", "SAMPLE_LOC", *(f"SPEC_{band:.0f}" for band in nm)])
        lines += ["BEGIN_DATA_FORMAT", fields, "END_DATA_FORMAT", "BEGIN_DATA"]
        for row, spectrum in zip(rows, spectra, strict=True):
            lines.append(" ".join([row, *(f"{100 * each:g}" for each in spectrum)]))
        return "\n".join([*lines, "END_DATA", ""])


class _Running:
    """A script, behind the pipes of a child process."""

    def __init__(self, script: Script, instrument: StripScanner, clock: VirtualClock) -> None:
        self._script, self._instrument, self._clock = script, instrument, clock
        self._keys: list[str] = []
        self._is_waiting = self._has_ended = False

    def read(self, timeout_s: float) -> bytes | None:
        printed = ""
        while not self._has_ended:
            if self._is_waiting and not self._keys and self._instrument.take_press():
                self._keys.append(_BUTTON)
            if self._is_waiting and not self._keys:
                self._clock.sleep(0 if printed else timeout_s)
                return printed.encode()
            try:
                script = self._script
                text = script.send(self._keys.pop(0)) if self._is_waiting else next(script)
            except (StopIteration, _Dies):
                self._has_ended = True
            else:
                printed, self._is_waiting = printed + (text or ""), text is None
        return printed.encode() or None

    def write(self, keys: bytes) -> None:
        self._keys += [line[:1] or "\n" for line in keys.decode().splitlines()]

    def close(self) -> None:
        self._has_ended = True
