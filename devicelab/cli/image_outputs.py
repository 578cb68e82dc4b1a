"""Checking, before the work, the name of an image or a job that is to be written."""

from pathlib import Path

from devicelab.cli.common import check_output
from devicelab.core.errors import DevicelabError

TIFF_SUFFIXES = (".tif", ".tiff")
VIEW_SUFFIXES = (".png", *TIFF_SUFFIXES)


def check_image_output(output: Path, suffixes: tuple[str, ...], inputs: list[Path]) -> None:
    if output.suffix.lower() not in suffixes:
        raise DevicelabError(
            f"Cannot write an image to {output}: name a {' or '.join(suffixes)} file."
        )
    check_output(output, inputs)


def check_job_output(output: Path, inputs: list[Path]) -> None:
    check_output(output, inputs)
    if output.suffix.lower() in (*VIEW_SUFFIXES, ".jpg", ".jpeg"):
        raise DevicelabError(f"{output} names an image. Name the job, such as page.prn.")
