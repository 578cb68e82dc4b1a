"""An instrument that is moved along a strip, and finds the patches by their edges."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.hand.handheld import HAND_ERROR_MM, SHEET, TILE, Handheld
from devicelab.sim.physics.materials import INKS
from devicelab.sim.seeds import stream
from devicelab.sim.sensing.filters import Filter
from devicelab.sim.sensing.state import from_hex
from devicelab.sim.surface import WAVELENGTHS_NM

CALIBRATION_LASTS_S = 3600.0
_CALIBRATING_S, _SWIPE_S = 4.0, 7.0
_TILE_TOLERANCE = 0.25
_FLASHES = 4  # that fall on one patch
_EDGE = 0.07  # in the cube root of reflectance
_SHORTEST_PATCH_MM = 3.0
_SENSED_NM = (450, 540, 610)
_NOTICED = 0.5  # the share of fast swipes that the instrument refuses itself


class BadSwipe(Exception):
    """The instrument refuses a swipe, in these words."""


@dataclass(frozen=True, slots=True)
class Nameplate:
    argyll_name: str
    greeting: str  # its lines, with the serial number and the built-in filter left open
    switches_filters: bool = False


class StripScanner(Handheld):
    """A strip reader on the USB, which has no line of its own to listen on."""

    PLATE: Nameplate
    BANDS = slice(None)
    IS_ON_USB = True

    def requests(self, data: bytes) -> list[bytes]:
        return []

    def with_damaged_request(self, request: bytes, chance: np.random.Generator) -> None:
        return None

    def with_damaged_spectrum(self, answer: bytes, chance: np.random.Generator) -> None:
        return None

    def _answer(self, request: bytes, state: object) -> bytes:
        return b""

    @property
    def greeting(self) -> str:
        settings = self._around.settings
        has_filter = "Yes" if settings.filter_code == Filter.UV_CUT else "No"
        return self.PLATE.greeting.format(serial=1_000_000 + settings.seed % 99_991, uv=has_filter)

    def press_button(self) -> None:
        with self.working() as state:
            state.button_pressed = True

    def take_press(self) -> bool:
        """Return whether the button has been pressed since this was last asked."""
        if not self.state.button_pressed:
            return False
        with self.working() as state:
            state.button_pressed = False
        return True

    def swipe(self, path_mm: list[float]) -> None:
        with self.working() as state:
            state.seat, state.swipe_mm, state.button_pressed = SHEET, path_mm, True

    def needs_calibration(self) -> bool:
        with self.working() as state:
            if self._faults.strike("expired-calibration"):
                state.calibrated_at_s = None
            since_s = state.calibrated_at_s
            return since_s is None or state.ready_at_s - since_s > CALIBRATION_LASTS_S

    def calibrate(self) -> bool:
        self._around.clock.sleep(_CALIBRATING_S)
        with self.working() as state:
            return self._photometer(state).calibrate(tolerance=_TILE_TOLERANCE)

    def calibrate_unseen(self) -> None:
        """Calibrate as an owner does before the work, with no program asking."""
        self.seat_on(TILE)
        self.calibrate()

    def read_spot(self) -> Floats:
        return np.asarray(self._read_at([self.state.on_sheet_mm])[0])

    def read_strip(self, patches: int, pitch_mm: float) -> Floats:
        """Return the spectra of the last swipe's patches, in the order in which they passed."""
        self._around.clock.sleep(_SWIPE_S)
        with self.working() as state:
            state.placings += 1
            chance = stream(self._around.settings.seed, "hand", state.placings)
            path, state.swipe_mm = state.swipe_mm, []
        places = self._patches_along(path, chance)
        if len(places) != patches:
            raise BadSwipe("Too many patches" if len(places) > patches else "Not enough patches")
        self._check_pitch(places, pitch_mm)
        if fast := self._faults.strike("fast-swipe"):
            if fast.random() < _NOTICED:
                raise BadSwipe("Not enough samples per patch - Slow Down!")
            # It misses one patch, and takes another for two. Those between move by one place.
            lost, doubled = fast.choice(patches, 2, replace=False)
            steps = sorted([*np.delete(np.arange(patches), lost), doubled])
            places = [places[step] for step in steps]
        return self._read_at(places)

    def _check_pitch(self, places: list[list[float]], pitch_mm: float) -> None:
        """Accept patches of any size: the speed of a hand is not known."""

    def _patches_along(self, path: list[float], chance: np.random.Generator) -> list[list[float]]:
        """Return a place in each even stretch of the path, but for the paper at its two ends."""
        if not path or (sheet := self._bed.sheet) is None:
            return []
        papers, (x, y, end_x, end_y) = self._bed.papers, np.array(path) * sheet.scale
        down = np.arange(min(y, end_y), max(y, end_y), papers.step_mm(sheet))
        # A hand that ends beside its strip leaves it late.
        has_left = np.abs(down - y) / abs(end_y - y) > chance.uniform(0.6, 0.9)
        across = np.where(has_left, end_x, x) + chance.normal(0, HAND_ERROR_MM)
        amounts = papers.ink_along(sheet, across, down[0])
        light = np.cbrt(0.02 + np.exp(-4 * amounts[:, : len(inks := self._absorptions())] @ inks))
        is_even = np.abs(light[2:] - light[:-2]).max(axis=1) < _EDGE
        ends = np.flatnonzero(np.diff(is_even, prepend=False, append=False)).reshape(-1, 2) + 1
        middles = [
            (a + b) // 2 for a, b in ends if (b - a) * papers.step_mm(sheet) >= _SHORTEST_PATCH_MM
        ]
        places = [[across[at], down[at] + chance.normal(0, HAND_ERROR_MM)] for at in middles[1:-1]]
        return [list(map(float, place)) for place in (places if y < end_y else places[::-1])]

    def _absorptions(self) -> Floats:
        settings = self._around.settings
        names = (
            ("C", "M", "Y") if settings.replay and settings.inks == tuple("RGB") else settings.inks
        )
        bands = np.searchsorted(WAVELENGTHS_NM, _SENSED_NM)
        return np.array([INKS.get(name, INKS["K"]).absorption[bands] for name in names])

    def _read_at(self, places: list[list[float]]) -> Floats:
        spectra = []
        with self.working() as state:
            for place in places:
                state.on_sheet_mm = place
                self._photometer(state).measure(_FLASHES)
                spectra.append(from_hex(state.spectrum))
        return np.array(spectra)[:, self.BANDS]


_OF_ALL = "Serial Number:     {serial}\nFirmware version:  634\n"


class I1Pro(StripScanner):
    PLATE = Nameplate(
        "X-Rite i1 Pro 2",
        f"Instrument Type:   X-Rite i1 Pro 2\n{_OF_ALL}U.V. filter ?:     {{uv}}\n",
    )


class I1Pro3(StripScanner):
    PLATE = Nameplate(
        "X-Rite i1 Pro 3", f"Instrument Type:   X-Rite i1 Pro 3\n{_OF_ALL}", switches_filters=True
    )


class ColorMunki(StripScanner):
    PLATE = Nameplate("X-Rite ColorMunki", f"Instrument Type:   ColorMunki\n{_OF_ALL}")
