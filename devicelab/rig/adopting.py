"""Taking in a chart that was printed and measured before the lab knew of it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from math import ceil, sqrt
from pathlib import Path

import numpy as np

from devicelab.core.advice import advice, arguments, option
from devicelab.core.conditions import disagreements, iso_condition
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.choices import Choices
from devicelab.formats.files import read_joined
from devicelab.lab.events import Measured, Printed, PrintStarted
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.journal import Journal
from devicelab.lab.measured import ISO_13655_CONDITIONS, measured_in
from devicelab.lab.progress import unfinished_error, unfinished_run
from devicelab.lab.records import IMPORTED, LAB, Patch, Request, Role, Run, Sheet, Stage
from devicelab.lab.versions import versions_of
from devicelab.models.merging import merge
from devicelab.models.soundness import UNSOUND
from devicelab.models.soundness.verdict import judge
from devicelab.plans.plan import VERIFICATION, can_be_fitted
from devicelab.plans.standard import verification_count
from devicelab.rig.catalogue import EXTERNAL, PRINTERS, READERS
from devicelab.rig.importing import ImportOptions, record_readings
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import Watcher
from devicelab.rig.readers.external.admission import check_kind
from devicelab.rig.readers.external.chart import Chart
from devicelab.rig.readers.external.joining import share_among
from devicelab.rig.recipes import settings_of
from devicelab.rig.replay import replay_kept_in
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.rig.simulated import keep_lab_time
from targets.code import new_code
from targets.layout import Grid
from targets.strips import cells_of

_CHART = "chart"  # the target of its fitted patches
_PLAIN_ID = re.compile(r"[\w.-]{1,20}")


@dataclass(frozen=True, slots=True)
class MeasuredChart:
    paths: Sequence[Path]
    choices: Choices
    patches: Measurements

    @classmethod
    def read(
        cls,
        paths: Sequence[Path],
        choices: Choices,
        warn: Callable[[str], None],
        *,
        simulated: bool,
    ) -> "MeasuredChart":
        """Read the files of one chart, and refuse what a lab could make no model of."""
        sets = read_joined(paths, warn=warn, choices=choices)
        if problems := disagreements([(each.source, each.conditions) for each in sets]):
            raise DevicelabError(f"{problems[0]} Name only files that were measured in one way.")
        chart = merge(sets)
        check_kind(chart, is_lab_simulated=simulated)
        if chart.space is None:
            raise DevicelabError(f"{chart.source} has no device values. Name its chart's .ti2 too.")
        if (finding := judge(chart)).grade == UNSOUND:
            raise DevicelabError(f"{finding.text} Nothing was imported.")
        if not can_be_fitted(_patches_of(chart, set())):
            raise DevicelabError(f"{chart.source} has too few different patches for a model.")
        return cls(paths, choices, chart)

    def check_suits(self, rig: Rig, warn: Callable[[str], None]) -> None:
        """Refuse a rig whose prints or readings could not be held against this chart's."""
        chart, instrument = self.patches, rig.instrument
        if rig.printer.model not in PRINTERS:
            raise DevicelabError(
                f"{chart.source} was not printed with devicelab's own dots, so no model of it "
                "holds for them. Use a lab whose printer is external or rgb-driver, or the "
                "command `fit`."
            )
        chart.device_in(rig.printer.space, "the rig")
        if instrument.model == EXTERNAL:
            return
        cure = (
            f"Name another instrument, with {option('instrument')} for a new lab or else in "
            f'{RIG_FILE}; "external" takes any readings.'
        )
        assert chart.wavelengths_nm is not None
        first, last = READERS[instrument.model].span_nm
        if not np.array_equal(chart.wavelengths_nm.round(), np.arange(first, last + 1, 10)):
            raise DevicelabError(
                f"{chart.source} has other bands than the {instrument.model}, which reads {first} "
                f"to {last} nm in steps of 10. {cure}"
            )
        stated, own = iso_condition(chart.conditions.filter), instrument.filter
        if stated not in (None, ISO_13655_CONDITIONS.get(own)):
            raise DevicelabError(
                f'{chart.source} was measured in {stated}, and the rig has the filter "{own}". '
                + cure
            )
        warn(
            f"Checks will be read with the rig's {instrument.model}. If that is not the instrument "
            f"that measured {chart.source} ({chart.conditions.instrument or 'it does not say'}), "
            "they will show how the two differ."
        )


def adopt(lab: Lab, measured: MeasuredChart, paper: str, watcher: Watcher) -> Run:
    """Record the chart as a run that only lacks its model. The caller owns the lab."""
    journal, rig, chart = lab.journal, rig_of(lab), measured.patches
    if waiting := unfinished_run(journal):
        if _took_in(journal, waiting, chart):
            return waiting  # it was cut off while it was being fitted
        raise unfinished_error(lab.folder, waiting)
    for version in versions_of(journal):
        # After a change of ink, the old chart would pass for a model of the new.
        if version.paper == paper and _took_in(journal, version.run, chart):
            raise DevicelabError(
                f"{chart.source} has the very readings of model version {version.number}, so "
                "nothing was imported. To go back to that model, run "
                f"{advice('versions', lab.folder, restore=version.number)}."
            )
    measured.check_suits(rig, watcher.warn)
    settings, replay = settings_of(rig, paper), replay_kept_in(lab.folder)
    settings = replay.overrule(settings) if replay else settings
    command = arguments("target", "import", LAB, *measured.paths, new_chart=True)
    request = Request(
        IMPORTED, IMPORTED, journal.own_seed, command, True, replay.sha256 if replay else None
    )
    run = Run(len(journal.runs()) + 1, replace(request, rig_sha256=lab.rig_sha256()), settings)
    chart = replace(chart, space=settings.space, device=chart.device_in(settings.space, "the rig"))
    patches = _patches_of(
        chart, {name for old in journal.runs() for name in journal.patches(old.number)}
    )
    rows, codes = ceil(sqrt(len(patches))), journal.sheet_codes()
    grid, number = Grid(ceil(len(patches) / rows), rows), max(codes, default=0) + 1
    code = new_code(codes.values(), np.random.default_rng(number))
    sheet = Sheet(
        number, run.number, 1, code, grid, dict(zip(cells_of(grid), patches, strict=False))
    )
    keep_lab_time(lab)
    log = Logbook(lab, watcher, run=run.number)
    with journal.transaction():
        journal.fill_heads(settings.space.labels)
        journal.add_run(run)
        journal.add_stage(Stage(run.number, 1, {}, []), patches, [sheet])
        fills = journal.current_fills()
        log.record(PrintStarted(job_sha256=None, fills=fills, settings=asdict(settings)), sheet)
        log.record(Printed(evidence=f"{chart.source} has readings of it"), sheet)
        named = replace(chart, ids=tuple(patch.name for patch in patches))
        options = ImportOptions(measured.paths[-1:], measured.choices)
        record_readings(log, Chart(lab, run, [sheet]), options, [named], None)
        log.record(Measured(drift=None, within_sheet=0.0, between_sheets=None), sheet)
    return journal.runs()[-1]


def _took_in(journal: Journal, run: Run, chart: Measurements) -> bool:
    """Return whether the run was made of these readings, in whatever order."""
    assert chart.spectra is not None
    if run.request.workflow != IMPORTED:
        return False
    old = np.array([each.reflectance for each in measured_in(journal, run)])
    return old.shape == chart.spectra.shape and share_among(chart.spectra, old) == 1


def _patches_of(chart: Measurements, taken: set[str]) -> list[Patch]:
    """Name the chart's patches, and keep some mixtures aside. A copy goes with its original."""
    assert chart.space and chart.device is not None
    values, value_of = np.unique(chart.device, axis=0, return_inverse=True)
    inks = chart.space.ink_amounts(values)
    inner = np.flatnonzero(
        ((inks > 0) & (inks < inks.max(axis=0))).sum(axis=1) >= min(2, len(chart.space))
    )
    count = min(verification_count(len(values)) // 2 + 1, len(inner))
    aside = set(np.random.default_rng(0).choice(inner, count, replace=False).tolist())
    names = list(chart.ids)
    if len(set(names)) < len(names) or not all(map(_PLAIN_ID.fullmatch, names)):
        names = [str(row) for row in range(1, len(chart) + 1)]
    while taken.intersection(names):
        names = [f"{name}_" for name in names]
    return [
        Patch(
            name,
            *((VERIFICATION, Role.VERIFY) if value in aside else (_CHART, Role.FIT)),
            tuple(device),
        )
        for name, value, device in zip(
            names, value_of.ravel().tolist(), chart.device.tolist(), strict=True
        )
    ]
