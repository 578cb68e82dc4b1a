"""A closed loop for a list of colours: print, measure, correct, and print those that missed."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e, resample, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements, number_texts
from devicelab.engine.workflow import Proposal, RunRecord, Workflow, request_like_the_last
from devicelab.formats.files import write_measurements
from devicelab.history.comparing import summary_of
from devicelab.history.model_files import model_of
from devicelab.history.papers import current_version
from devicelab.history.standing import require_sound_rig, standing_of
from devicelab.lab.curves import Curves, curves_in_force
from devicelab.lab.events import Finished
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.progress import printing_stages
from devicelab.lab.records import Role, Run, RunSettings
from devicelab.plans.plan import Choice, choice_of, legal_inks, printable, target
from devicelab.rig.catalogue import room_on_a_sheet
from devicelab.rig.operator import Watcher
from devicelab.rig.print_settings import settings_to_print_with
from devicelab.rig.sections import Rig
from devicelab.separation.lists import check_colours, separate_list
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings

MATCH = "match"

_COPIES = 3  # their median outvotes a smudge, and halves the noise that is corrected for
_WORTH_PRINTING = 0.7  # the share of its error that a colour must be expected to get under


@dataclass(frozen=True, slots=True, eq=False)
class _Attempt:
    """One colour as one round printed it."""

    round: int
    device: tuple[float, ...]
    spectrum: Floats
    error: float
    in_gamut: bool


class Matched(Finished):
    """The keys of `match --json`."""

    output: str
    patches: int
    rounds: int
    tolerance: float
    missed: Sequence[str]
    first_mean: float
    mean: float
    p95: float
    max: float
    metric: str
    simulated: bool


@dataclass(frozen=True)
class MatchWorkflow(Workflow):
    colours: Measurements
    output: Path
    paper: str | None
    separation: SeparationSettings
    tolerance: float  # CIEDE2000
    rounds: int
    command: Sequence[str]  # that resumes it

    def means(self, lab: Lab, run: Run) -> bool:
        is_this_list = (run.request.definition or {}).get("order") == self._fingerprint
        return is_this_list and self.paper in (None, run.paper)

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        check_colours(self.colours)
        version = current_version(lab, self.paper)
        settings = settings_to_print_with(lab, version.run, watcher.warn)
        standing = standing_of(lab, version)
        require_sound_rig(lab, standing)
        for text in standing.texts:  # it goes on: the model gives only the first guess
            watcher.warn(text)
        if standing.curves:
            watcher.say(standing.curves.text)
        if len(self.colours) > (most := room_on_a_sheet(settings) // _COPIES):
            raise DevicelabError(
                f"{self.colours.source} has {len(self.colours):,} colours, and a sheet takes "
                f"{most}. Split the list, or use `separate`, which prints nothing."
            )
        loop = self._loop(lab, settings, watcher)
        for doubt in loop.separator.doubts(spectra=self.colours.spectra is not None):
            watcher.warn(doubt)
        options = {"order": self._fingerprint, "source": Path(self.colours.source).name}
        return Proposal(
            request_like_the_last(lab, MATCH, self.command, **options), settings, loop.first
        )

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> Choice | None:
        return self._loop(record.lab, record.run.settings, record.log.watcher).next_round(record)

    @property
    def _fingerprint(self) -> str:
        """Return a hash of what must stay the same for a run to go on.

        The rounds and the tolerance may change.
        """
        values = self.colours.lab if self.colours.spectra is None else self.colours.spectra
        text = json.dumps([values.round(6).tolist(), asdict(self.separation)])
        return hashlib.sha256(text.encode()).hexdigest()

    def _loop(self, lab: Lab, settings: RunSettings, watcher: Watcher) -> "_Loop":
        version = current_version(lab, settings.recipe.paper)
        model = replace(model_of(lab, version, watcher.warn), recipe=settings.recipe)
        separator = Separator(model, self.separation, exact=True)
        return _Loop(self, separator, settings, curves_in_force(lab.journal, version))


@dataclass(frozen=True, slots=True)
class _Loop:
    order: MatchWorkflow
    separator: Separator
    settings: RunSettings
    curves: Curves | None  # `print` will put the values through them, so the sheets do too

    def first(self, _: np.random.Generator) -> Choice:
        found, _figures = separate_list(self.separator, self.order.colours)
        return self._choice(list(range(len(found))), found)

    def next_round(self, record: RunRecord) -> Choice | None:
        trials, done = self._trials(record), len(printing_stages(record.journal, record.run))
        errors = np.array([min((t.error for t in own), default=np.nan) for own in trials])
        met = int((errors <= self.order.tolerance).sum())
        record.log.say(f"Round {done}: {met} of {len(trials)} colours are within the tolerance.")
        if done < self.order.rounds and (choice := self._corrected(trials, errors)):
            return choice
        self._finish(record, trials, done)
        return None

    def _choice(self, rows: list[int], found: Measurements) -> Choice:
        assert found.device is not None
        values = printable(self.settings, found.device)
        printed = self._as_printed(values)
        findings = {
            "rows": rows,
            "printed": printed.tolist(),
            "device": values.tolist(),
            "in_gamut": [text == "1" for text in found.columns["IN_GAMUT"]],
        }
        device = np.repeat(np.unique(printed, axis=0), _COPIES, axis=0)
        return choice_of(target(MATCH, Role.VERIFY, device), self.settings, findings)

    def _as_printed(self, device: Floats) -> Floats:
        if self.curves is None:
            return device
        legal = legal_inks(self.settings)
        inks = np.minimum(self.curves.applied(device), legal.upper)
        excess = np.maximum(inks.sum(axis=1, keepdims=True) / legal.total_limit, 1)
        return np.asarray(np.floor(inks / excess * 1e4) / 1e4)

    def _trials(self, record: RunRecord) -> list[list[_Attempt]]:
        """Return the attempts at each colour, without rounds in which no copy could be read."""
        copies: defaultdict[tuple[float, ...], list[MeasuredPatch]] = defaultdict(list)
        for each in measured_in(record.journal, record.run):
            copies[each.patch.device].append(each)
        trials: list[list[_Attempt]] = [[] for _ in self.order.colours.ids]
        for stage in printing_stages(record.journal, record.run):
            columns = (stage.findings[key] for key in ("rows", "device", "in_gamut"))
            printed = stage.findings.get("printed", stage.findings["device"])
            for row, values, in_gamut, inks in zip(*columns, printed, strict=True):
                if read := copies[tuple(inks)]:
                    spectrum = np.median([each.reflectance for each in read], axis=0)
                    lab = spectra_to_lab(spectrum, read[0].readings[0].wavelengths_nm)
                    error = float(delta_e(self.order.colours.lab[row], lab))
                    trials[row].append(
                        _Attempt(stage.number, tuple(values), spectrum, error, in_gamut)
                    )
        return trials

    def _corrected(self, trials: list[list[_Attempt]], errors: Floats) -> Choice | None:
        """Choose corrected ink values for the colours that missed, or None if none would gain.

        Near a colour the model is wrong by about one amount, so the aim moves by as much.
        """
        rows = np.flatnonzero(~(errors <= self.order.tolerance)).tolist()
        if not rows:
            return None
        model, aims = self.separator.model, self.order.colours.select(rows)
        nm, wanted = model.wavelengths_nm, aims.lab
        assert nm is not None  # a lab's instruments give spectra
        spectral, in_lab = np.zeros((len(rows), len(nm))), np.zeros((len(rows), 3))
        for at, own in enumerate(trials[row] for row in rows):
            if own:
                predicted = model.predict(np.array([trial.device for trial in own]))
                assert predicted.spectra is not None
                printed = np.array([trial.spectrum for trial in own])
                spectral[at] = (printed - predicted.spectra).mean(axis=0)
                in_lab[at] = (spectra_to_lab(printed, nm) - predicted.lab).mean(axis=0)
        if aims.spectra is None or aims.wavelengths_nm is None:
            aims = replace(aims, stated_lab=wanted - in_lab)
        else:
            aims = replace(aims, spectra=aims.spectra - resample(spectral, nm, aims.wavelengths_nm))
        unbound = replace(self.order.separation, step=1.0)  # a small one would leave the error
        found, _figures = separate_list(Separator(model, unbound, exact=True), aims)
        expected = delta_e(wanted, found.lab + in_lab)
        hopeful = np.flatnonzero(~(expected >= _WORTH_PRINTING * errors[rows])).tolist()
        return (
            self._choice([rows[at] for at in hopeful], found.select(hopeful)) if hopeful else None
        )

    def _finish(self, record: RunRecord, trials: list[list[_Attempt]], rounds: int) -> None:
        colours, tolerance = self.order.colours, self.order.tolerance
        if unread := [name for name, own in zip(colours.ids, trials, strict=True) if not own]:
            raise DevicelabError(
                f"No copy of {', '.join(unread)} could be read. Run the same command with "
                f"{option('remeasure')}, or with more {option('rounds')}."
            )
        best = [min(own, key=lambda trial: trial.error) for own in trials]
        errors = np.array([trial.error for trial in best])
        matched = replace(
            as_measurements(record.lab, record.run, measured_in(record.journal, record.run)),
            ids=colours.ids,
            device=np.array([trial.device for trial in best]),
            spectra=np.array([trial.spectrum for trial in best]),
            columns={
                **colours.name_column(),
                "DE": number_texts(errors, 3),
                "IN_GAMUT": tuple(
                    str(int(trial.in_gamut or trial.error <= tolerance)) for trial in best
                ),
                "ROUND": tuple(str(trial.round) for trial in best),
            },
        )
        write_measurements(matched, self.order.output)
        result = Matched(
            output=str(self.order.output),
            rounds=rounds,
            tolerance=tolerance,
            missed=[colours.ids[row] for row in np.flatnonzero(errors > tolerance)],
            first_mean=float(np.mean([own[0].error for own in trials])),
            **summary_of(errors),
            metric=DIFFERENCE_NAME,
            simulated=record.journal.simulated,
        )
        record.log.record(result)
