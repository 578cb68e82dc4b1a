"""Whether a run's model may become a version."""

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.models.model import Model
from devicelab.models.soundness import DOUBTFUL, UNSOUND, VERDICT
from devicelab.run.work import Work


def admit(work: Work, model: Model) -> None:
    """A run whose readings are unsound stays unfinished, with all of them in its journal."""
    kept, folder = model.provenance[VERDICT], work.lab.folder
    if kept["grade"] == DOUBTFUL:
        work.warn_once("soundness", kept["reason"])
    if kept["grade"] == UNSOUND:
        mend = (
            "Import corrected readings with --again replace, or give"
            if work.run.is_exported
            else "Give"
        )
        raise DevicelabError(
            f"{kept['reason']} Run {work.run.number} makes no model of them, and keeps them: "
            f"{advice('export', folder, '--all', '-o', folder / 'readings.txt')} writes them out. "
            f"{mend} the run up with {advice('characterize', folder, '--abandon')}."
        )
