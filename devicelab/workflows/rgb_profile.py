"""The ICC profile that a finished run of an RGB printer leaves, and how to use it."""

from functools import partial

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.engine.workflow import RunRecord
from devicelab.models.model import Model


def leave_profile(record: RunRecord, model: Model, stem: str) -> str | None:
    """Write an RGB model's profile, and return its path from the lab. A failure only warns."""
    if not model.space.is_rgb:
        return None
    from devicelab.separation.icc.profile import ProfileOrder, Profiler  # loads numba

    lab, run, relative = record.lab, record.run, f"profiles/{stem}.icc"
    record.log.say("Making the ICC profile.")
    order = ProfileOrder(f"{lab.name}, {run.paper}, run {run.number}")
    try:
        content = (
            Profiler(model, order, partial(record.log.warn_once, "profile")).of_printer().content
        )
        with atomic_write(lab.output_path(relative)) as file:
            file.write(content)
    except DevicelabError as error:
        again = advice("profile", lab.folder, output="printer.icc", paper=run.paper)
        record.log.warn_once("profile", f"The run has left no ICC profile. {error} Try {again}.")
        return None
    return relative
