"""A closed loop for a list of colours: print, measure, correct, and print those that missed."""

import hashlib
import json
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e, resample, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements, number_texts
from devicelab.formats.files import write_measurements
from devicelab.lab.curves import Curves
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.papers import current_version
from devicelab.lab.records import Role, Settings, Step
from devicelab.lab.standing import require_sound_rig, standing_of
from devicelab.run.devices import Access
from devicelab.run.errands import run_errand
from devicelab.run.history.model_files import model_of
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import Choice, choice_of, legal_inks, target
from devicelab.run.printing.sheets import room_on_a_sheet
from devicelab.run.repairs import Repairs
from devicelab.run.rig_changes import settings_to_print_with
from devicelab.run.stages import Dealt
from devicelab.run.work import Work
from devicelab.separation import settings as separating
from devicelab.separation.lists import check_colours, separate_list
from devicelab.separation.separator import Separator

MATCH_PLAN = "match"

_COPIES = 3  # their median outvotes a smudge, and halves the noise that is corrected for
_WORTH_PRINTING = 0.7  # the share of its error that a colour must be expected to get under


@dataclass(frozen=True, slots=True)
class Order:
    colours: Measurements
    output: Path
    paper: str | None
    separation: separating.Settings
    tolerance: float  # CIEDE2000
    rounds: int


@dataclass(frozen=True, slots=True, eq=False)
class _Trial:
    """One colour as one round printed it."""

    round: int
    device: tuple[float, ...]
    spectrum: Floats
    error: float
    in_gamut: bool


def match(
    lab: Lab, order: Order, access: Access, watcher: Watcher, repairs: Repairs
) -> dict[str, Any]:
    """Write the ink values, and give the keys of `match --json`. The caller owns the lab."""
    check_colours(order.colours)
    version = current_version(lab, order.paper)
    settings = settings_to_print_with(lab, version.run, watcher.warn)
    standing = standing_of(lab, version)
    require_sound_rig(lab, standing)
    for text in standing.texts:  # it goes on: the model gives only the first guess
        watcher.warn(text)
    if standing.curves:
        watcher.say(standing.curves.text)
    model = model_of(lab, version, watcher.warn)
    if len(order.colours) > (most := room_on_a_sheet(settings) // _COPIES):
        raise DevicelabError(
            f"{order.colours.source} has {len(order.colours):,} colours, and a sheet takes {most}. "
            "Split the list, or use `separate`, which prints nothing."
        )
    separator = Separator(replace(model, recipe=settings.recipe), order.separation, exact=True)
    for doubt in separator.doubts(spectra=order.colours.spectra is not None):
        watcher.warn(doubt)
    loop = _Loop(order, separator, settings, standing.curves)
    options = {"order": _fingerprint(order), "source": Path(order.colours.source).name}
    run = run_errand(
        lab, MATCH_PLAN, options, settings, loop.first, loop.conclude, access, watcher, repairs
    )
    return dict(lab.journal.events(run.number, Step.FINISHED)[-1].detail)


def _fingerprint(order: Order) -> str:
    """What must stay the same for a run to go on. The rounds and the tolerance may change."""
    colours = order.colours
    values = colours.lab if colours.spectra is None else colours.spectra
    text = json.dumps([values.round(6).tolist(), asdict(order.separation)])
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class _Loop:
    order: Order
    separator: Separator
    settings: Settings
    curves: Curves | None  # `print` will put the values through them, so the sheets do too

    def first(self, _: np.random.Generator) -> Choice:
        found, _figures = separate_list(self.separator, self.order.colours)
        return self._choice(list(range(len(found))), found)

    def conclude(self, work: Work) -> Dealt | None:
        trials, done = self._trials(work), len(work.journal.stages(work.run.number))
        errors = np.array([min((t.error for t in own), default=np.nan) for own in trials])
        met = int((errors <= self.order.tolerance).sum())
        work.watcher.say(f"Round {done}: {met} of {len(trials)} colours are within the tolerance.")
        if done < self.order.rounds and (choice := self._corrected(trials, errors)):
            rng = np.random.default_rng([work.run.request.seed, work.run.number, done + 1])
            return Dealt.of(work.lab, work.run, done + 1, choice, rng)
        self._finish(work, trials, done)
        return None

    def _choice(self, rows: list[int], found: Measurements) -> Choice:
        assert found.device is not None
        printed = self._as_printed(found.device)
        findings = {
            "rows": rows,
            "printed": printed.tolist(),
            "device": found.device.tolist(),
            "in_gamut": [text == "1" for text in found.columns["IN_GAMUT"]],
        }
        device = np.repeat(np.unique(printed, axis=0), _COPIES, axis=0)
        return choice_of(target(MATCH_PLAN, Role.VERIFY, device), self.settings, findings)

    def _as_printed(self, device: Floats) -> Floats:
        if self.curves is None:
            return device
        legal = legal_inks(self.settings)
        inks = np.minimum(self.curves.applied(device), legal.upper)
        excess = np.maximum(inks.sum(axis=1, keepdims=True) / legal.total_limit, 1)
        return np.asarray(np.floor(inks / excess * 1e4) / 1e4)

    def _trials(self, work: Work) -> list[list[_Trial]]:
        """For each colour. One whose copies could not be read has none for that round."""
        copies: defaultdict[tuple[float, ...], list[MeasuredPatch]] = defaultdict(list)
        for each in measured_in(work.journal, work.run):
            copies[each.patch.device].append(each)
        trials: list[list[_Trial]] = [[] for _ in self.order.colours.ids]
        for stage in work.journal.stages(work.run.number):
            columns = (stage.findings[key] for key in ("rows", "device", "in_gamut"))
            printed = stage.findings.get("printed", stage.findings["device"])
            for row, values, in_gamut, inks in zip(*columns, printed, strict=True):
                if read := copies[tuple(inks)]:
                    spectrum = np.median([each.reflectance for each in read], axis=0)
                    lab = spectra_to_lab(spectrum, read[0].readings[0].wavelengths_nm)
                    error = float(delta_e(self.order.colours.lab[row], lab))
                    trials[row].append(
                        _Trial(stage.number, tuple(values), spectrum, error, in_gamut)
                    )
        return trials

    def _corrected(self, trials: list[list[_Trial]], errors: Floats) -> Choice | None:
        """Near a colour the model is wrong by about one amount, so the aim moves by as much."""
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

    def _finish(self, work: Work, trials: list[list[_Trial]], rounds: int) -> None:
        colours, tolerance = self.order.colours, self.order.tolerance
        if unread := [name for name, own in zip(colours.ids, trials, strict=True) if not own]:
            raise DevicelabError(
                f"No copy of {', '.join(unread)} could be read. Run the same command with "
                "--remeasure, or with more --rounds."
            )
        best = [min(own, key=lambda trial: trial.error) for own in trials]
        errors = np.array([trial.error for trial in best])
        matched = replace(
            as_measurements(work.lab, work.run, measured_in(work.journal, work.run)),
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
        work.record(
            Step.FINISHED,
            output=str(self.order.output),
            patches=len(best),
            rounds=rounds,
            tolerance=tolerance,
            missed=[colours.ids[row] for row in np.flatnonzero(errors > tolerance)],
            first_mean=float(np.mean([own[0].error for own in trials])),
            mean=float(errors.mean()),
            p95=float(np.percentile(errors, 95)),
            max=float(errors.max()),
            metric=DIFFERENCE_NAME,
            simulated=work.journal.simulated,
        )
