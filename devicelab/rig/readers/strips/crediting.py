"""Putting each swipe into the journal, under the strip that it was of."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.swipes import Patches, recognized
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.lab.events import Measured, PrintStarted
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_on
from devicelab.lab.progress import live_sheets, pages_with, printed_at, sheets_at
from devicelab.lab.records import Patch, Purpose, Reading, Run, Sheet, Spot
from devicelab.lab.versions import current_versions
from devicelab.models.store import load_model
from devicelab.plans.rough_colours import guessed_lab
from devicelab.rig.layouts.strips import strip_name
from targets.layout import Cell
from targets.strips import strips_of

_OTHER_SHEETS = 6  # the latest, which may still lie about
_MOST_SWIPES = 4  # of a strip, of which no two agree
_IN_DOUBT = "no other swipe of its strip has confirmed it"
_OUTVOTED = "other swipes of its strip agreed against it"


@dataclass(frozen=True, eq=False)
class Strip:
    sheet: Sheet
    name: str
    cells: Sequence[Cell]
    colours: Patches

    @property
    def patches(self) -> list[Patch]:
        return [self.sheet.patches[cell] for cell in self.cells]


class Verdict(Enum):
    KEPT = auto()
    REPLACES = auto()  # it is kept, and the readings that stood before are not
    IN_DOUBT = auto()
    UNSTEADY = auto()  # no two swipes agree, so the middlemost reading of each patch is kept
    OTHER_SHEET = auto()  # of a sheet that does not wait to be measured
    UNKNOWN = auto()


@dataclass(frozen=True, slots=True)
class Credit:
    verdict: Verdict
    strip: Strip | None = None
    is_reversed: bool = False


class Ledger:
    """The strips of a run, and what each swipe means for them.

    A swipe that is in doubt counts for nothing until another agrees with it.
    """

    def __init__(self, lab: Lab, run: Run) -> None:
        self._journal, self._run = lab.journal, run
        self._doubted: dict[Strip, list[list[Reading]]] = defaultdict(list)
        self._measured: dict[int, dict[str, MeasuredPatch]] = {}
        self._model = None
        version = current_versions(lab.journal).get(run.paper)
        if version and version.settings.space == run.settings.space:
            with suppress(DevicelabError):  # the guess will do
                self._model = load_model(lab.folder / version.outcome.model)
        self._strips: dict[int, list[Strip]] = {}

    def strips_on(self, sheet: Sheet) -> list[Strip]:
        if sheet.number not in self._strips:
            run = self._journal.runs()[sheet.run - 1]
            pages, space = pages_with(self._journal, run, sheet), run.settings.space
            page = next(p for p in pages if {*p.patches.values()} == {*sheet.patches.values()})
            self._strips[sheet.number] = []
            for cells in strips_of(sheet.grid):
                device = np.array([sheet.patches[cell].device for cell in cells])
                lab = self._model.predict(device).lab if self._model else guessed_lab(space, device)
                name = strip_name(cells[0].column, page, pages)
                colours = Patches(space.ink_amounts(device), lab)
                self._strips[sheet.number].append(Strip(sheet, name, cells, colours))
        return self._strips[sheet.number]

    def refresh(self) -> None:
        """Forget what was looked up, as the engine may have set readings aside since."""
        self._measured = {}

    def swipes_of(self, strip: Strip) -> int:
        """Return how many readings stand for each of the strip's patches, at the least."""
        return min(map(len, self._standing(strip)))

    def is_in_doubt(self, strip: Strip) -> bool:
        return bool(self._doubted[strip])

    def waiting(self) -> list[Sheet]:
        started = sheets_at(self._journal, self._run, PrintStarted)
        unmeasured = live_sheets(self._journal, self._run, short_of=Measured)
        return [sheet for sheet in unmeasured if sheet.number in started]

    def credit(self, asked: Sheet, nm: Floats, spectra: Floats, calibration: int) -> Credit:
        """Record a swipe, whole or not at all, and say what became of it."""
        journal, strips = self._journal, self._candidates(len(spectra))
        colours = [strip.colours for strip in strips]
        found = recognized(spectra_to_lab(spectra, nm), colours, *self._known())
        strip = strips[found.strip] if found else None

        def recorded(spot: Spot, spectrum: Floats) -> Reading:
            return journal.add_reading(spot, nm, spectrum, calibration=calibration, printed_at=at)

        with journal.transaction():
            if not (found and strip and strip.sheet.number in {s.number for s in self.waiting()}):
                why = f"it was of {strip.sheet.title}" if strip else "its strip was not recognized"
                at = None
                for spectrum in spectra:
                    journal.reject(recorded(Spot(Purpose.MARK, None, asked.number), spectrum), why)
                return Credit(Verdict.OTHER_SHEET if strip else Verdict.UNKNOWN, strip)
            at, standing = printed_at(journal, strip.sheet), self._standing(strip)
            # Where only some patches are measured again, the others keep what they have.
            purposes = [
                Purpose.WATCH if own and not all(standing) else Purpose.PATCH for own in standing
            ]
            in_order = spectra[::-1] if found.is_reversed else spectra
            swipe = [
                recorded(Spot(purpose, None, strip.sheet.number, patch.name), spectrum)
                for purpose, patch, spectrum in zip(purposes, strip.patches, in_order, strict=True)
            ]
            verdict = self._weigh(strip, swipe, standing, is_odd=bool(found.odd_steps))
        del self._measured[strip.sheet.number]
        return Credit(verdict, strip, found.is_reversed)

    def _weigh(
        self, strip: Strip, swipe: list[Reading], standing: list[Sequence[Reading]], *, is_odd: bool
    ) -> Verdict:
        """Keep a swipe that fits in or that another confirms, and set any that differ aside."""
        doubted, stood = self._doubted[strip], [own[0] for own in standing] if all(standing) else []
        witness = next((each for each in doubted if _agree(each, swipe)), None)
        if _agree(stood, swipe) if stood else not is_odd:
            verdict = Verdict.KEPT
        elif witness:
            self._set_aside([r for own in standing for r in own] if stood else [], _OUTVOTED)
            verdict = Verdict.REPLACES if stood else Verdict.KEPT
        elif len(doubted) + bool(stood) + 1 < _MOST_SWIPES:
            self._set_aside(swipe, _IN_DOUBT)
            doubted.append(swipe)
            return Verdict.IN_DOUBT
        else:
            for readings in zip(*filter(None, [stood, *doubted, swipe]), strict=True):
                labs = np.array([each.lab for each in readings])
                nearest = np.argsort(delta_e(labs[:, None], labs).sum(axis=1), kind="stable")
                self._set_aside([readings[row] for row in nearest[:2]], None)
                self._set_aside([readings[row] for row in nearest[2:]], _OUTVOTED)
            verdict = Verdict.UNSTEADY
        self._set_aside(witness or [], None)
        del self._doubted[strip]
        return verdict

    def _set_aside(self, readings: Sequence[Reading], reason: str | None) -> None:
        """Set readings aside, or bring them back if there is no reason."""
        for reading in readings:
            self._journal.withdraw(reading.number, reason)

    def _standing(self, strip: Strip) -> list[Sequence[Reading]]:
        measured = self._measured_on(strip.sheet)
        return [measured[p.name].readings if p.name in measured else () for p in strip.patches]

    def _measured_on(self, sheet: Sheet) -> dict[str, MeasuredPatch]:
        if sheet.number not in self._measured:
            self._measured[sheet.number] = measured_on(self._journal, sheet)
        return self._measured[sheet.number]

    def _candidates(self, steps: int) -> list[Strip]:
        """Return the strips of the waiting sheets, and of others that may be taken for them."""
        journal, space = self._journal, self._run.settings.space
        alike = [run for run in journal.runs() if run.settings.space == space]
        others = [sheet for run in alike[-_OTHER_SHEETS:] for sheet in journal.sheets(run.number)]
        sheets = {sheet.number: sheet for sheet in [*others[-_OTHER_SHEETS:], *self.waiting()]}
        whole = [s for s in sheets.values() if len(s.patches) == s.grid.columns * s.grid.rows]
        return [strip for s in whole if s.grid.rows == steps for strip in self.strips_on(s)]

    def _known(self) -> tuple[Patches, Floats]:
        inks, expected, lab = [np.zeros((0, len(self._run.settings.space)))], [], []
        for sheet in live_sheets(self._journal, self._run)[-_OTHER_SHEETS:]:
            for strip in self.strips_on(sheet):
                if all(standing := self._standing(strip)):
                    inks.append(strip.colours.inks)
                    expected.append(strip.colours.expected_lab)
                    lab.append(_lab_of([own[0] for own in standing]))
        return Patches(np.vstack(inks), np.reshape(expected, (-1, 3))), np.reshape(lab, (-1, 3))


def _lab_of(readings: Sequence[Reading]) -> Floats:
    spectra = np.array([each.reflectance for each in readings])
    return spectra_to_lab(spectra, readings[0].wavelengths_nm)


def _agree(swipe: Sequence[Reading], other: Sequence[Reading]) -> bool:
    return bool(delta_e(_lab_of(swipe), _lab_of(other)).max() <= thresholds.SAME_PATCH_DE)
