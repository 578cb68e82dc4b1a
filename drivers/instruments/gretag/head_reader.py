"""Readings from a bare head, whether the host or the button triggered them."""

from contextlib import suppress

from drivers.instruments.abilities import Filter, Spectrum
from drivers.instruments.checks import check_range
from drivers.instruments.errors import Misread
from drivers.instruments.gretag import head
from drivers.instruments.gretag.codes import Action, Refusal
from drivers.instruments.gretag.head import News
from drivers.instruments.gretag.link import TRIES, Link, NoUsableAnswer

POLLS_PER_LOOK = 16

_Stored = tuple[head.Reading, head.HeadSettings]


class HeadReader:
    """Fetches each spectrum until two copies agree.

    The head tells of a new reading only once, and that answer can be lost or damaged. So the
    stored spectrum is also looked at after any trouble, and every few polls.
    """

    def __init__(self, link: Link) -> None:
        self.tells_news = True
        self._link = link
        self._last_bands: bytes | None = None
        self._polls_since_look = 0

    def forget_news(self) -> None:
        """Ask what is new, to clear it and to learn whether this head can tell."""
        try:
            self._link.ask(head.NEWS)
        except (Refusal, NoUsableAnswer):
            self.tells_news = False
            self._link.tell("quirk", "The head does not tell when its button has measured.")

    def pass_over_stored(self) -> None:
        """Keep what the head holds now from ever passing as a reading of the button."""
        self._last_bands, self._polls_since_look = None, 0
        with suppress(Refusal):  # it may hold nothing
            self._last_bands = self._link.ask_twice(head.LAST_READING)[0].bands
        self._news()

    def measure(self, calibrated_with: Filter) -> Spectrum:
        _check_not_recalibrated(self._news())
        self._link.ask(head.MEASURE)
        self._news()
        return _accepted(self._fetch(), calibrated_with)

    def from_button(self, calibrated_with: Filter | None) -> Spectrum | None:
        troubles_before = self._link.troubles_told
        news = self._news()
        if calibrated_with is None:
            if news is News.NOTHING:
                return None
            raise Misread("The button was pressed before the head was calibrated.")
        _check_not_recalibrated(news)
        if news is News.READING:
            return self._announced(calibrated_with)
        self._polls_since_look += 1
        if self._link.troubles_told > troubles_before or self._polls_since_look >= POLLS_PER_LOOK:
            return self._unannounced(calibrated_with)
        return None

    def _announced(self, calibrated_with: Filter) -> Spectrum:
        before = self._last_bands
        spectrum = _accepted(self._fetch(), calibrated_with)
        if self._last_bands == before:  # noise never repeats
            text = "The head told of a new reading, but repeated its last, digit for digit."
            self._link.tell("stuck-reading", text)
            raise Misread(text)
        return spectrum

    def _unannounced(self, calibrated_with: Filter) -> Spectrum | None:
        before = self._last_bands
        try:
            stored = self._fetch()
        except Refusal as refusal:
            if before is None and refusal.code.action in (Action.RECALIBRATE, Action.BUG):
                return None  # it still holds nothing
            raise
        return None if self._last_bands == before else _accepted(stored, calibrated_with)

    def _fetch(self) -> _Stored:
        """Fetch the stored reading, again if the button has measured meanwhile.

        The button's news must go with the reading that it made.
        """
        self._polls_since_look = 0
        for _ in range(TRIES):
            stored = self._link.ask_twice(head.LAST_READING)
            news = self._news()
            _check_not_recalibrated(news)
            if news is News.NOTHING:
                self._last_bands = stored[0].bands
                return stored
        raise Misread("The head keeps measuring by itself. Its button may be stuck.")

    def _news(self) -> News:
        return self._link.ask(head.NEWS) if self.tells_news else News.NOTHING


def _check_not_recalibrated(news: News) -> None:
    if news is News.CALIBRATION:
        raise Misread("The head says that it has calibrated unasked, perhaps not on its tile.")


def _accepted(stored: _Stored, calibrated_with: Filter) -> Spectrum:
    reading, settings = stored
    if code := reading.failure:
        raise Misread(f"The reading failed: {code}.", code.number)
    if change := settings.change_since(calibrated_with):
        raise Misread(f"Since the calibration, {change}.")
    spectrum = Spectrum(head.WAVELENGTHS_NM, reading.reflectance)
    check_range(spectrum)
    return spectrum
