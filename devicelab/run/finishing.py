"""The end of a run: fit, verify, and write the model, the export and the report."""

from dataclasses import asdict

import numpy as np

from devicelab.core.differences import summarize_differences
from devicelab.formats.files import write_measurements
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Outcome, Role, Step
from devicelab.models.store import save_model
from devicelab.report.page import write_report
from devicelab.run.screening import fit_and_screen, flag_suspects
from devicelab.run.work import Work

_MOST_NAMES_IN_A_WARNING = 20


def finish(work: Work) -> None:
    lab, run, journal = work.lab, work.run, work.journal
    if run.is_test_sheet:
        work.record(Step.FINISHED)
        return
    work.watcher.say("Fitting and verifying the model.")
    screening = fit_and_screen(work, measured_in(journal, run))
    model = screening.fit.model
    with journal.transaction():
        for sheet in live_sheets(journal, run):
            flag_suspects(work, sheet, screening.suspects)
        _warn_of_suspects(work, list(screening.suspects))

    measured = measured_in(journal, run)
    # Flagged patches count too: leaving out the worst would flatter the model.
    aside = [each for each in measured if each.patch.role is Role.VERIFY]
    predicted = model.predict(np.array([each.patch.device for each in aside]))
    stem = f"run-{run.number:03}"
    outcome = Outcome(
        model=f"models/{stem}.model",
        export=f"exports/{stem}.txt",
        report=f"reports/{stem}.html",
        verification=summarize_differences(
            as_measurements(lab, run, aside), predicted.lab, predicted.spectra
        ),
    )
    save_model(model, lab.output_path(outcome.model))
    write_measurements(as_measurements(lab, run, measured), lab.output_path(outcome.export))
    write_report(lab, run, model, outcome)
    work.record(Step.FINISHED, **asdict(outcome))
    mean, warnings = (
        outcome.verification["mean"],
        sum(w.run == run.number for w in journal.warnings()),
    )
    work.notify(f"The run in {lab.name} is finished: mean {mean:.2f}, warnings {warnings}.")


def _warn_of_suspects(work: Work, names: list[str]) -> None:
    more = " and more" if len(names) > _MOST_NAMES_IN_A_WARNING else ""
    text = (
        "These patches disagree with the model, as a smudge or a misprint would: "
        f"{', '.join(names[:_MOST_NAMES_IN_A_WARNING])}{more}. They are exported with a flag."
    )
    said = any(w.run == work.run.number and w.text == text for w in work.journal.warnings())
    if names and not said:
        work.warn("smudge", text)
