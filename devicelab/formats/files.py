"""These functions read and write measurement files of every format."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from devicelab.core.conditions import brightener_warning, iso_condition, unstated_conditions
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.core.joining import join_charts
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.cgats.writer import cgats17_lines, patch_list_lines, ti2_lines, ti3_lines
from devicelab.formats.choices import CONDITIONS, NO_CHOICES, Choices
from devicelab.formats.data_table import Warn
from devicelab.formats.format_detection import patch_tables
from devicelab.formats.garbage_collector import collector_paused
from devicelab.formats.spreadsheets.writer import delimited_lines, write_workbook
from devicelab.formats.table_measurements import measurements_in
from devicelab.formats.table_selection import choose_tables, conditions_in
from devicelab.formats.written_fields import refuse_non_numbers, with_usual_fields

_EXTENSIONS = (".txt", ".cgats", ".ti3", ".cxf", ".csv", ".tsv", ".xlsx")


def ignore(warning: str) -> None:
    """Drop a warning."""


def read_measurements(
    path: Path, *, warn: Warn = ignore, choices: Choices = NO_CHOICES
) -> Measurements:
    """Read a file by its content. `warn` hears of doubts that do not stop the reading."""
    return read_each([path], warn=warn, choices=choices)[0]


@collector_paused()
def read_each(
    paths: Sequence[Path],
    *,
    warn: Warn = ignore,
    choices: Choices = NO_CHOICES,
    prefer: Conditions | None = None,
    any_kind: bool = False,
) -> list[Measurements]:
    """Read one set from each file. Of several conditions, take that of the others or of `prefer`.

    `any_kind` lets displays through, and Lab for other than D50 and the 2 degree observer.
    """
    files = [patch_tables(path, choices, warn) for path in paths]
    offered = [found for tables in files if (found := conditions_in(tables))]
    if prefer and (condition := iso_condition(prefer.filter)):
        offered.append({condition})
    shared = set(CONDITIONS).intersection(*offered)
    sets = []
    while files:  # each file's text is dropped once it is read
        tables = choose_tables(files.pop(0), choices, shared, warn)
        parts = [measurements_in(table, choices, warn, any_kind=any_kind) for table in tables]
        sets += join_charts(parts, warn)
    return sets


def read_joined(
    paths: Sequence[Path],
    *,
    warn: Warn = ignore,
    choices: Choices = NO_CHOICES,
    prefer: Conditions | None = None,
) -> list[Measurements]:
    """Read the files of one fit. Readings get missing ink values from a chart among them, by ID."""
    sets = join_charts(read_each(paths, warn=warn, choices=choices, prefer=prefer), warn)
    for warning in filter(None, [*unstated_conditions(sets), *map(brightener_warning, sets)]):
        warn(warning)
    return sets


def check_writable(path: Path) -> None:
    """Refuse an extension that names no format, so that a command can do so before it works."""
    if path.suffix.lower() not in _EXTENSIONS:
        raise DevicelabError(
            f"Cannot write {path}: its extension names no format that devicelab writes. Use .txt "
            "or .cgats for CGATS.17, .ti3 for ArgyllCMS, .cxf for CxF3, or .csv, .tsv or .xlsx."
        )


@collector_paused()
def write_measurements(measurements: Measurements, path: Path) -> None:
    """Write the format that the extension names, whole or not at all."""
    check_writable(path)
    refuse_non_numbers(measurements)
    measurements, extension = with_usual_fields(measurements), path.suffix.lower()
    with atomic_write(path) as file:
        if extension == ".xlsx":
            write_workbook(measurements, file)
        else:
            _write_lines(_lines(measurements, extension), file)


def write_ti2(chart: Measurements, path: Path, layout: Mapping[str, str]) -> None:
    """Write ink values, expected colours and the column SAMPLE_LOC for ArgyllCMS's `chartread`."""
    refuse_non_numbers(chart)
    with atomic_write(path) as file:
        _write_lines(ti2_lines(chart, layout), file)


def write_patch_list(chart: Measurements, path: Path) -> None:
    """Write device values alone, as i1Profiler loads a patch set."""
    refuse_non_numbers(chart)
    with atomic_write(path) as file:
        _write_lines(patch_list_lines(with_usual_fields(chart)), file)


def _lines(measurements: Measurements, extension: str) -> Iterable[str]:
    if extension == ".cxf":
        from devicelab.formats.cxf.writer import cxf_lines

        return cxf_lines(measurements)
    if extension in (".csv", ".tsv"):
        return delimited_lines(measurements, "," if extension == ".csv" else "\t")
    return ti3_lines(measurements) if extension == ".ti3" else cgats17_lines(measurements)


def _write_lines(lines: Iterable[str], file: BinaryIO) -> None:
    lines = iter(lines)
    while some := list(islice(lines, 4096)):
        file.write("\n".join([*some, ""]).encode(errors="replace"))
