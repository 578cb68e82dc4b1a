"""Guiding a person over each page, strip by strip."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from typing import ClassVar

import numpy as np

from devicelab.core.counting import counted
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.events import Located
from devicelab.lab.measured import ISO_13655_CONDITIONS
from devicelab.lab.progress import job_sha256_of, pages_with
from devicelab.lab.records import Calibration, Run, RunSettings, Sheet
from devicelab.rig.drying import wait_until_dry
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.layouts.strips import StripLayout
from devicelab.rig.operator import Call, Task
from devicelab.rig.reader import (
    SheetReader,
    Tryout,
    check_same_instrument,
    reprint_text,
)
from devicelab.rig.readers.strips.connection import Holder, through_argyll
from devicelab.rig.readers.strips.crediting import Credit, Ledger, Strip, Verdict
from devicelab.rig.station import Diagnosis, Station
from drivers.errors import DeviceError, LinkLost
from drivers.instruments.argyll.charts import StripSize
from drivers.instruments.argyll.instrument import ArgyllInstrument
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS
from drivers.instruments.argyll.session import ProgramEnded
from drivers.instruments.errors import Misread
from drivers.pages import PAGES, Page
from targets import strips
from targets.strips import PX_PER_MM, StripShape

_MOST_SETBACKS = 8  # in a row, with no strip recognized


class StripReader(SheetReader):
    knows_the_sheet = True  # by the colours of its strips
    can_go_back = True  # by reading a patch's strip again
    can_settle = False
    seconds_a_patch = 0.7
    usual_backing = "white"
    model: ClassVar[str]
    shape: ClassVar[StripShape]

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._connection = ExitStack()
        self._instrument: ArgyllInstrument | None = None
        self._ledger: Ledger | None = None
        self._calibrations: dict[object, int] = {}  # their rows in the journal
        self._setbacks = 0

    @classmethod
    def layout(cls, page: Page) -> Layout:
        return StripLayout(page, cls.shape)

    @classmethod
    def layout_for(cls, settings: RunSettings) -> StripLayout:
        return StripLayout(PAGES[settings.page], cls.shape, settings.space, is_its_own_code=True)

    @classmethod
    def filters(cls) -> Sequence[str]:
        return list(STRIP_INSTRUMENTS[cls.model].filters)

    def try_out(self) -> Tryout:
        with through_argyll(self.station, logged=False) as instrument:
            return Tryout(instrument.connect().serial)

    def examine(self) -> Iterator[Diagnosis]:
        programs = self.station.devices.programs()
        paths = " and ".join(programs.path_of(name) for name in ("chartread", "spotread"))
        yield Diagnosis("ArgyllCMS", f"It is installed: {paths}.")
        with through_argyll(self.station, logged=False) as instrument:
            head = instrument.connect()
        condition = ISO_13655_CONDITIONS[self.station.rig.instrument.filter]
        text = f"{head.name}, serial number {head.serial}, firmware {head.firmware}."
        yield Diagnosis("instrument", f"{text} It reads in {condition}, on {head.standard}.")

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        for sheet in reversed(sheets):  # a strip of any of them may be read next
            wait_until_dry(self.station, run, sheet)
        self._run, self._ledger = run, self._ledger or Ledger(self.station.log.lab, run)
        call = self._laying(sheets[0])
        self.station.log.summon(call)
        self.station.devices.operator.alert(call)
        self.station.log.record(Located(), sheets[0])
        return sheets[0]

    def read(self, sheet: Sheet, patches: Collection[str], title: str) -> None:
        """Read all strips that lack readings, in their order: a person does not skip about."""
        assert self._ledger
        self._swipe_until(
            self._ledger.strips_on(sheet), self.station.rig.instrument.readings_per_patch
        )

    def read_again(self, sheet: Sheet, patches: Collection[str]) -> list[str]:
        """Read these patches' strips until two swipes of each agree."""
        assert self._ledger
        names = set(patches)
        own = [s for s in self._ledger.strips_on(sheet) if names & {p.name for p in s.patches}]
        replaced = self._swipe_until(own, 2, again=True)
        return [p.name for strip in replaced for p in strip.patches if p.name in names]

    def check_setup(self, sheet: Sheet) -> None:
        if self._instrument:
            self._instrument.forget_calibration()

    def close(self) -> None:
        self._connection.close()

    def _swipe_until(
        self, own: Sequence[Strip], swipes: int, *, again: bool = False
    ) -> list[Strip]:
        """Ask for strips until each has so many swipes, and return those that were replaced."""
        ledger, replaced, unknown = self._ledger, list[Strip](), Counter[Strip]()
        assert ledger
        ledger.refresh()
        on_the_page = ledger.strips_on(own[0].sheet) if own else []
        while left := [
            s
            for s in on_the_page
            if ledger.is_in_doubt(s) or (s in own and ledger.swipes_of(s) < swipes)
        ]:
            # One that was not recognized comes last, when the others have taught its colours.
            strip = min(left, key=unknown.__getitem__)
            try:
                credit = self._swipe(strip, self._announce(strip, len(left), again=again))
            except (Misread, LinkLost) as setback:
                self._get_over(setback, strip)
                continue
            self._tell_of(credit, strip)
            unknown[strip] += credit.verdict is Verdict.UNKNOWN
            if credit.verdict is Verdict.REPLACES and credit.strip:
                replaced.append(credit.strip)
        return replaced

    def _swipe(self, strip: Strip, text: str) -> Credit:
        station, shape = self.station, self.shape
        assert self._ledger
        if self._instrument is None:
            self._instrument = self._connection.enter_context(through_argyll(station))
        start, end = self.layout_for(self._run.settings).path_mm(strip.sheet, strip.cells)
        lengths_mm = (px / PX_PER_MM for px in (shape.patch, shape.spacer, shape.trail))
        spectra = self._instrument.read_strip(
            StripSize(len(strip.cells), *lengths_mm),
            Holder(station, Call(Task.SWIPE, text, sheet_mm=start, to_mm=end)),
        )
        nm, values = spectra[0].wavelengths_nm, [each.reflectance for each in spectra]
        return self._ledger.credit(strip.sheet, np.array(nm), np.array(values), self._calibration())

    def _calibration(self) -> int:
        """Return the journal's row for the calibration in force, adding one if it is new."""
        assert self._instrument
        journal, head = self.station.journal, self._instrument.identity
        if (key := (head, self._instrument.calibrations)) not in self._calibrations:
            check_same_instrument(journal, journal.runs()[-1], head.serial)
            section = self.station.rig.instrument
            self._calibrations[key] = journal.add_calibration(
                Calibration(
                    head.name,
                    head.serial,
                    head.firmware,
                    section.filter,
                    head.standard,
                    section.backing,
                )
            )
        return self._calibrations[key]

    def _page_of(self, sheet: Sheet) -> str:
        pages = pages_with(self.station.journal, self._run, sheet)
        return f"page {pages.index(sheet) + 1} of {len(pages)}"

    def _laying(self, sheet: Sheet) -> Call:
        how = f"Lay it on a {self.station.rig.instrument.backing} backing. Start and end each swipe"
        how += " on bare paper, with the button held down."
        if STRIP_INSTRUMENTS[self.model].is_motorized:
            how = "Set each strip under the instrument's mark, and press its button."
        text = (
            f"Take {self._page_of(sheet)}, which is {sheet.title}. {how} Either way round will do."
        )
        return Call(Task.LAY_SHEET, text, job_sha256_of(self.station.journal, sheet))

    def _announce(self, strip: Strip, left: int, *, again: bool) -> str:
        """Say what is next and what is left, and return the words that ask for the strip."""
        assert self._ledger
        ledger, page = self._ledger, self._page_of(strip.sheet).capitalize()
        later = [sheet for sheet in ledger.waiting() if sheet.number != strip.sheet.number]
        more = sum(not ledger.swipes_of(s) for sheet in later for s in ledger.strips_on(sheet))
        rest = f"{counted(left, 'strip')} left on this page" + f", {more} on others" * bool(more)
        once_more = " again" * bool(ledger.is_in_doubt(strip) or ledger.swipes_of(strip))
        why = ", to confirm an odd patch" * again
        self.station.log.say(f"{page}: next is strip {strip.name}{once_more}{why}; {rest}.")
        return f"Read strip {strip.name}."

    def _tell_of(self, credit: Credit, asked: Strip) -> None:
        log, strip = self.station.log, credit.strip
        if strip is None or credit.verdict is Verdict.OTHER_SHEET:
            kind, text = "unknown-strip", "That swipe does not look like any strip of this run."
            if strip:
                kind, text = "wrong-sheet", f"That was strip {strip.name} of {strip.sheet.title}."
            log.warn(kind, f"{text} It does not count.")
            self._count_setback(text, asked)
            self.station.devices.operator.alert(self._laying(asked.sheet))
            return
        self._setbacks = 0
        if credit.verdict is Verdict.IN_DOUBT:
            log.warn("odd-strip", f"Strip {strip.name} read oddly, and waits for another swipe.")
        elif credit.verdict is Verdict.REPLACES:
            log.warn("misread", f"Strip {strip.name} was misread before. Its later swipes count.")
        elif credit.verdict is Verdict.UNSTEADY:
            text = "so the middlemost readings count. Keep the page flat, and swipe slowly."
            log.warn("unsteady-strip", f"No two swipes of strip {strip.name} agree, {text}")
        elif strip is asked:
            log.say(f"Strip {strip.name} is saved{', turned round' * credit.is_reversed}.")
        else:
            where = f" on {self._page_of(strip.sheet)}" * (strip.sheet is not asked.sheet)
            text = f"That was strip {strip.name}{where}, not {asked.name}. It is saved as that."
            log.warn("other-strip", text)
        if strip.sheet.number != asked.sheet.number:
            self.station.devices.operator.alert(self._laying(asked.sheet))

    def _get_over(self, setback: Misread | LinkLost, strip: Strip) -> None:
        station, text = self.station, str(setback)
        if isinstance(setback, Misread):
            station.log.warn("misread", text)
        elif isinstance(setback, ProgramEnded):
            station.log.warn("program-ended", f"{text} Starting it again.")
        else:
            station.journal.add_warning(station.log.run, "unplug", text)
            call = Call(Task.SEE_TO_INSTRUMENT, f"{text} Every strip so far is saved.")
            station.call_operator(call, self._is_back)
        self._count_setback(text, strip)
        if isinstance(setback, Misread) and self._setbacks == _MOST_SETBACKS // 2:
            station.devices.operator.alert(self._laying(strip.sheet))

    def _is_back(self) -> bool:
        assert self._instrument
        try:
            self._instrument.connect()
        except DeviceError:
            return False
        return True

    def _count_setback(self, text: str, strip: Strip) -> None:
        self._setbacks += 1
        if self._setbacks >= _MOST_SETBACKS:
            length_mm = self.layout_for(self._run.settings).strip_mm(strip.sheet)
            text = (
                f"Strip {strip.name} keeps failing. {text} See that the page is "
                f"{strip.sheet.title}, and that its strips are {length_mm:.0f} mm long: if not, it "
                "was scaled in printing. Then run the same command again."
            )
            self.station.log.notify(text)
            raise OperatorNeeded(f"{text} {reprint_text(strip.sheet)}")


class I1ProReader(StripReader):
    model, shape = "i1pro", strips.I1PRO


class I1Pro3Reader(StripReader):
    model, shape = "i1pro3", strips.I1PRO


class ColorMunkiReader(StripReader):
    model, shape = "colormunki", strips.COLORMUNKI


class Dtp41Reader(StripReader):
    model, shape = "dtp41", strips.DTP41
    span_nm = (400, 700)
