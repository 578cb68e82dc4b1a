"""The MODEL argument: a model file, or a lab that stands for its paper's current model."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from devicelab.cli.common import warn
from devicelab.core.errors import DevicelabError

if TYPE_CHECKING:
    from devicelab.models.model import Model

lab_paper_option = click.option(
    "--paper", metavar="NAME", help="With a lab: this paper's model.  [default: the usual paper]"
)


def model_named(path: Path, paper: str | None) -> "Model":
    """It warns of all that is known against the model."""
    from devicelab.history.in_use import model_at

    if paper is not None and path.is_file():
        raise DevicelabError(f"{path} is a file, and --paper is for a lab. Leave --paper out.")
    return model_at(path, paper, warn)
