"""Where every figure came from."""

from collections.abc import Iterator
from importlib.metadata import version

from devicelab.core.colorimetry import DIFFERENCE_NAME
from devicelab.core.counting import counted, listed
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe
from devicelab.lab.events import Noted
from devicelab.lab.supplies import supplies_of
from devicelab.report.reported_run import ReportedRun
from devicelab.report.subject import Subject
from devicelab.report.wording import DIFFERENCE, MODEL_TITLES, fixed, moment, percent, some_of

Row = tuple[str, str]


def of_subject(subject: Subject) -> Iterator[Row]:
    model, trial = subject.model, subject.trial
    provenance, nm = model.provenance, model.wavelengths_nm
    output = "Lab alone" if nm is None else f"{len(nm)} bands from {nm[0]:g} to {nm[-1]:g} nm"
    found = [f"n = {model.found['n']:.3g}"] if "n" in model.found else []
    found += [f"{key}={value}" for key, value in model.options.items() if key != "n"]
    kind = f"{model.name} ({MODEL_TITLES.get(model.name, 'of its own kind')})"
    yield "Model", f"{', '.join([kind, *found])}, from {model.space} to {output}"
    patches = counted(len(provenance.get("patch_ids", ())), "patch")
    yield "Fitted to", f"{patches} of {some_of(provenance.get('sources', ()))}"
    for earlier in provenance.get("adapted_from", ()):
        yield "Adapted from", f"A model {earlier['model']} of {some_of(earlier['sources'])}"
    if suspects := provenance.get("suspect_ids"):
        yield "Left out of the fit", some_of(suspects)
    if own := provenance.get("verification"):
        figures = f"mean {fixed(own['mean'])}, largest {fixed(own['max'])}"
        yield "Verified at the fit", f"On {counted(own['patches'], 'other patch')}: {figures}"
    if trial:
        yield "Errors", f"On {counted(len(trial.errors), 'patch')} {trial.method}"
    yield DIFFERENCE, f"{DIFFERENCE_NAME}; absolute, not relative to the paper"
    yield "Ramps and gamut", "The model's predictions, except where they say measured"
    yield "Colours on this page", "sRGB, clipped: a guide, not a proof"


def of_model_file(subject: Subject) -> Iterator[Row]:
    model = subject.model
    if model.recipe:
        yield from _printing(model.recipe, model.space)
    elif model.conditions.printing:
        yield "Printing", model.conditions.printing
    yield "Instrument", _conditions_text(model.conditions)
    if subject.trial and subject.trial.measured.conditions != model.conditions:
        yield "Instrument of the errors", _conditions_text(subject.trial.measured.conditions)


def of_run(record: ReportedRun) -> Iterator[Row]:
    journal, run = record.lab.journal, record.run
    settings, supplies = run.settings, supplies_of(journal, run)
    yield "Run", f"Number {run.number}, plan {run.request.plan}, seed {run.request.seed}"
    if record.events:
        clock = ", on the simulator's clock" * journal.simulated
        yield "Time", f"{' to '.join(map(moment, record.span_s))}{clock}"
    yield from _printing(settings.recipe, settings.space)
    fills = ", ".join(f"{ink} {fill}" for ink, fill in supplies.fills_by_ink.items())
    paper = f"{settings.page}, {settings.paper_kind}, batch {supplies.batch}"
    yield "Supplies", f"Paper: {paper}. Fill of each ink: {fills}"
    calibrations = journal.calibrations()
    used = [calibrations[n] for n in sorted({reading.calibration for reading in record.readings})]
    for each in dict.fromkeys(used):
        yield (
            "Instrument",
            f"{each.instrument}, serial {each.serial} ({each.firmware}); filter {each.filter}, "
            f"{each.standard}, {each.backing} backing; {counted(used.count(each), 'calibration')}",
        )
    if run.request.replay_sha256:
        yield "Replayed file", f"SHA-256 {run.request.replay_sha256}"
    for event in record.events:
        if isinstance(event, Noted):
            celsius = event.temperature_c
            room = "" if celsius is None else f" Room at {celsius:g} °C."
            yield "Note", f"{event.text or ''}{room}".strip()
    for stage in journal.stages(run.number):
        yield from ((f"Stage {stage.number}", note) for note in stage.notes)


def written(unix_s: float) -> Row:
    return "This page", f"Written {moment(unix_s)} by devicelab {version('devicelab')}"


def _printing(recipe: PrintRecipe, space: DeviceSpace) -> Iterator[Row]:
    ways = "both ways" if recipe.bidirectional else "one way"
    yield "Printer", f"{recipe.printer}, {ways}, inks {space}, halftone {recipe.halftone}"
    yield "Paper", recipe.paper
    yield "An ink value of 100 %", f"Fills {percent(recipe.full_scale)} of the dot positions"


def _conditions_text(conditions: Conditions) -> str:
    parts = {
        "instrument": conditions.instrument,
        "condition": conditions.filter,
        "standard": conditions.standard,
        "backing": conditions.backing and f"{conditions.backing} backing",
    }
    unknown = listed([name for name, value in parts.items() if not value])
    stated = ", ".join(filter(None, (*parts.values(), conditions.geometry)))
    return ". ".join(filter(None, (stated, unknown and f"Not stated: {unknown}")))
