"""The MODEL argument: a model file, or a lab that stands for its paper's current model."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from devicelab.cli.common import warn
from devicelab.core.errors import DevicelabError

if TYPE_CHECKING:
    from devicelab.formats.choices import Choices
    from devicelab.formats.icc_profiles import DeviceProfile
    from devicelab.models.model import Model
    from devicelab.separation.gamut.sources import Source

lab_paper_option = click.option(
    "--paper", metavar="NAME", help="With a lab: this paper's model.  [default: the usual paper]"
)


def model_named(path: Path, paper: str | None) -> "Model":
    """It warns of all that is known against the model."""
    from devicelab.history.in_use import model_at

    if paper is not None and path.is_file():
        raise DevicelabError(f"{path} is a file, and --paper is for a lab. Leave --paper out.")
    return model_at(path, paper, warn)


def source_named(path: Path, paper: str | None, choices: "Choices") -> "Source":
    """Open a model, a lab's model, an ICC profile or a measurement file, by its content."""
    from devicelab.formats.files import read_measurements

    return described_by(path, paper) or read_measurements(path, warn=warn, choices=choices)


def described_by(path: Path, paper: str | None = None) -> "Model | DeviceProfile | None":
    """Open a model, a lab's model or an ICC profile. Return None for any other file."""
    from devicelab.formats.icc_profiles import is_profile, read_profile
    from devicelab.separation.gamut.sources import is_model

    if is_profile(path):
        return read_profile(path)
    return model_named(path, paper) if is_model(path) else None
