"""The model of a version: from its file, or built again from the journal if that is gone."""

from collections.abc import Callable

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import MeasureAgain
from devicelab.lab.versions import Version, versions_of
from devicelab.models.model import Model
from devicelab.models.store import load_model, save_model


def model_of(lab: Lab, version: Version, warn: Callable[[str], None]) -> Model:
    path = lab.folder / version.outcome.model
    if not path.exists():
        _check_readings_stand(lab, version)
        from devicelab.history.modelling import model_of_runs  # only now is fitting needed

        warn(f"{path} is missing, so it is built again from its readings.")
        save_model(model_of_runs(lab, version.runs).model, lab.output_path(version.outcome.model))
    try:
        return load_model(path)
    except DevicelabError as error:
        raise DevicelabError(
            f"{error} Or delete it: the lab builds a missing model again from its readings."
        ) from error


def _check_readings_stand(lab: Lab, version: Version) -> None:
    for later in versions_of(lab.journal)[version.number :]:
        measured_again = isinstance(later.run.rerun, MeasureAgain) and later.runs[0] in version.runs
        if later.run == version.run or measured_again:
            raise DevicelabError(
                f"{lab.folder / version.outcome.model} is missing, and cannot be built again: its "
                f"readings have been added to or replaced for version {later.number}. Restore the "
                "file from a copy, or go to that version with "
                f"{advice('versions', lab.folder, restore=later.number)}."
            )
