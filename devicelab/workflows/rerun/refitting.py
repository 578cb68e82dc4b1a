"""The model that a rerun starts from, and the one that it fits to readings that are new."""

from collections.abc import Sequence
from dataclasses import replace

from devicelab.engine.workflow import RunRecord
from devicelab.history.comparing import model_differences
from devicelab.history.model_files import model_of
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.versions import origin_of
from devicelab.models.model import Model
from devicelab.workflows.finishing import finish, verified_model
from devicelab.workflows.rerun.tables import patch_tables

Pairs = Sequence[tuple[MeasuredPatch, MeasuredPatch]]


def old_model(record: RunRecord) -> Model:
    return model_of(record.lab, origin_of(record.journal, record.run), record.log.watcher.warn)


def refit(record: RunRecord, pairs: Pairs) -> None:
    old = old_model(record)
    verified = verified_model(record)
    moved = model_differences(old, verified.model, record.run.settings)[1]
    finish(record, replace(verified, tables=patch_tables(pairs, moved)))
