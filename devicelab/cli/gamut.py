"""The `gamut` command."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import PATH, json_option, show, warn
from devicelab.cli.model_source import lab_paper_option, source_named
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
    """Measure and compare gamuts.

    A SOURCE is a model, a lab, an ICC profile or a measurement file. Each row is held against the
    first. A measurement file has only the hull of its patches.
    """
    from devicelab.core.measurements import Measurements
    from devicelab.core.viewing import Viewing
    from devicelab.formats.files import read_measurements
    from devicelab.models.model import Model
    from devicelab.separation.gamut.comparison import compare, entry_of
    from devicelab.separation.gamut.metamerism import study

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
        source = source_named(path, paper if path.is_dir() else None, choices)
        if isinstance(source, Measurements):
            if variants != [SeparationSettings()] or studies:
                warn(f"{path} holds measurements, so only the hull of all its patches is given.")
            entries.append(entry_of(str(path), source, settings, warn))
            continue
        try:
            entries += [entry_of(str(path), source, variant, warn) for variant in variants]
            if studies and isinstance(source, Model):
                rows = study(source, settings, sets, spectra, viewing)
                matches += [{"source": str(path), **row} for row in rows]
            elif studies:
                warn(f"{path} is a profile, which has no spectra to match.")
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
