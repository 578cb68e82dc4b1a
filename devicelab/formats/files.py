"""Reading and writing measurement files."""

from collections.abc import Sequence
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.core.measurements import Measurements
from devicelab.formats.cgats_reader import parse_tables
from devicelab.formats.cgats_writer import cgats17_lines, ti3_lines
from devicelab.formats.choices import NO_CHOICES, Choices
from devicelab.formats.meaning import measurements_in, refuse_past_limits
from devicelab.formats.table import Warn
from devicelab.formats.text import open_lines

_WRITERS = {".txt": cgats17_lines, ".cgats": cgats17_lines, ".ti3": ti3_lines}


def ignore(warning: str) -> None:
    """Drop a warning."""


def read_measurements(
    path: Path, *, warn: Warn = ignore, choices: Choices = NO_CHOICES
) -> Measurements:
    """Read a file by its content. `warn` hears of doubts that do not stop the reading."""
    with open_lines(path) as lines:
        tables = parse_tables(str(path), lines, check_header=refuse_past_limits)
    return measurements_in(tables, warn)


def read_joined(
    paths: Sequence[Path], *, warn: Warn = ignore, choices: Choices = NO_CHOICES
) -> list[Measurements]:
    """Read files that are to be used together."""
    return [read_measurements(path, warn=warn, choices=choices) for path in paths]


def check_writable(path: Path) -> None:
    """Refuse an extension that names no format, so that a command can do so before it works."""
    if path.suffix.lower() not in _WRITERS:
        raise DevicelabError(
            f"Cannot write {path}: its extension names no format that devicelab writes. "
            "Use .txt or .cgats for CGATS.17, or .ti3 for ArgyllCMS."
        )


def write_measurements(measurements: Measurements, path: Path) -> None:
    """Write the format that the extension names, whole or not at all."""
    check_writable(path)
    with atomic_write(path) as file:
        for line in _WRITERS[path.suffix.lower()](measurements):
            file.write(f"{line}\n".encode(errors="replace"))
