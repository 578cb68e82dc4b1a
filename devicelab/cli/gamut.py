"""The `gamut` command."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, json_option, show, warn
from devicelab.cli.model_source import lab_paper_option, model_named
from devicelab.cli.numbers import Percent
from devicelab.cli.reading import reading_options
from devicelab.cli.separation_options import LIMIT_OPTIONS, separation_options
from devicelab.core.errors import DevicelabError
from devicelab.formats.choices import Choices
from devicelab.separation.settings import SeparationSettings

Rows = Sequence[Mapping[str, Any]]


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@separation_options(LIMIT_OPTIONS)
@click.option(
    "--compare-inks",
    metavar="LIST",
    multiple=True,
    help="Add a row for these inks alone, such as C,M,Y,K. Repeatable.",
)
@click.option(
    "--compare-limit",
    type=Percent(1200),
    multiple=True,
    help="Add a row for this total ink limit. Repeatable.",
)
@click.option(
    "--metamerism",
    is_flag=True,
    help="Also match spectra with CMY, CMYK and all inks, or with the inks to compare.",
)
@click.option(
    "--samples",
    metavar="FILE",
    type=PATH,
    help="The spectra for --metamerism.  [default: the ColorChecker and the CIE test colours]",
)
@click.option(
    "--illuminant",
    metavar="NAME",
    default="D50",
    show_default=True,
    help="Under which --metamerism matches.",
)
@lab_paper_option
@json_option
@reading_options
def gamut(
    sources: tuple[Path, ...],
    settings: SeparationSettings,
    compare_inks: tuple[str, ...],
    compare_limit: tuple[float, ...],
    metamerism: bool,
    samples: Path | None,
    illuminant: str,
    paper: str | None,
    as_json: bool,
    choices: Choices,
) -> None:
    """Measure and compare gamuts. A SOURCE is a model, a lab or a measurement file.

    Each row is held against the first. A measurement file has only the hull of its patches.
    """
    from devicelab.core.viewing import Viewing
    from devicelab.formats.files import read_measurements
    from devicelab.separation.gamut.comparison import compare, measured_entry, model_entry
    from devicelab.separation.gamut.metamerism import study
    from devicelab.separation.separator import Separator

    viewing, studies = Viewing(illuminant), metamerism or samples is not None
    if viewing != Viewing() and not studies:
        raise click.UsageError("Gamuts are measured under D50. --illuminant needs --metamerism.")
    if paper is not None and not any(path.is_dir() for path in sources):
        raise click.UsageError("--paper is for a lab, and no SOURCE is one.")
    spectra = None if samples is None else read_measurements(samples, warn=warn, choices=choices)
    subsets = [tuple(name.strip() for name in text.split(",")) for text in compare_inks]
    variants = [settings, *(replace(settings, inks=inks) for inks in subsets)]
    variants += [replace(settings, total_limit=limit) for limit in compare_limit]
    sets = [*subsets, settings.inks] if subsets or settings.inks else None
    entries, matches = [], []
    for path in sources:
        if not _is_model(path):
            if variants != [SeparationSettings()] or studies:
                warn(f"{path} holds measurements, so only the hull of all its patches is given.")
            entries.append(measured_entry(read_measurements(path, warn=warn, choices=choices)))
            continue
        model = model_named(path, paper if path.is_dir() else None)
        try:
            for variant in variants:
                separator = Separator(model, variant, exact=False)
                for doubt in separator.doubts():
                    warn(f"{path}: {doubt}")
                entries.append(model_entry(str(path), separator))
            if studies:
                rows = study(model, settings, sets, spectra, viewing)
                matches += [{"source": str(path), **row} for row in rows]
        except DevicelabError as error:
            raise DevicelabError(f"{path}: {error}") from error
    gamuts = compare(entries)
    figures, lines = {**gamuts[0], "gamuts": gamuts}, list(_gamut_lines(gamuts))
    if matches:
        lights = viewing.illuminant, viewing.for_metamerism.illuminant
        figures |= {
            "metamerism": matches,
            "illuminant": lights[0],
            "metamerism_illuminant": lights[1],
        }
        lines += _metamerism_lines(matches, *lights)
    show(figures, lines, as_json=as_json)


def _is_model(path: Path) -> bool:
    """Both a model and a workbook are ZIP archives. What is neither a file nor sound is a model."""
    import zipfile

    if not path.is_file():
        return True
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "model.json" in archive.namelist()
    except zipfile.BadZipFile:
        return path.suffix.lower() != ".xlsx"


def _gamut_lines(gamuts: Rows) -> Iterator[str]:
    forms = {
        "Limit, %": ("ink_limit", ".0f"),
        "Volume": ("volume", ",.0f"),
        "Hull": ("hull_volume", ",.0f"),
        "Colorant": ("colorant_volume", ".1%"),
        "Its hull": ("colorant_hull_volume", ".1%"),
        "Darkest": ("darkest", ".1f"),
        "Of first": ("covers_first", ".1%"),
        "Of sRGB": ("covers_srgb", ".1%"),
    }
    cells = [
        ["-" if row[key] is None else format(row[key], form) for key, form in forms.values()]
        for row in gamuts
    ]
    yield from _table(gamuts, list(forms), cells)
    yield ""
    yield "Volumes are in cubic CIELAB units (D50, 2 degree observer), and Darkest is an L*."
    yield "Colorant and its hull are shares of the inks' cube. The last two are the shares covered."
    if any(row["simulated"] for row in gamuts):
        simulated = dict.fromkeys(row["source"] for row in gamuts if row["simulated"])
        yield f"Simulated: {', '.join(simulated)}"


def _metamerism_lines(matches: Rows, first_light: str, second_light: str) -> Iterator[str]:
    forms = {"ciede2000": ".2f", "metamerism_index": ".2f", "spectral_rms": ".1%"}
    cells = [
        [format(row[key][part], form) for key, form in forms.items() for part in ("mean", "max")]
        for row in matches
    ]
    yield ""
    yield (
        f"Predicted matches to {matches[0]['samples']} spectra under {first_light}. "
        f"MI is the metamerism index under {second_light}."
    )
    yield from _table(matches, ["CIEDE2000", "largest", "MI", "largest", "RMS", "largest"], cells)


def _table(rows: Rows, titles: list[str], cells: list[list[str]]) -> Iterator[str]:
    table = [["Source", "Inks", *titles]]
    table += [
        [row["source"], ",".join(row["inks"] or "-"), *own]
        for row, own in zip(rows, cells, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        pairs = enumerate(zip(line, widths, strict=True))
        yield "  ".join(
            cell.ljust(wide) if at < 2 else cell.rjust(wide) for at, (cell, wide) in pairs
        )
