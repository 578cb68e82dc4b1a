"""Measurements are written as lines of CGATS.17, or of its ArgyllCMS dialect."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import GREY_BLACK, GREY_WHITE, DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.formats.ink_fields import INK_NAMES, lettered_fields
from devicelab.formats.keywords import DEVICE_SCALE, GEOMETRY, SOURCE
from devicelab.formats.written_fields import (
    NumberBlock,
    colour_numbers,
    field_names,
    number_blocks,
    one_line,
    stated_keywords,
)

_STANDARD_KEYWORDS = {"ORIGINATOR", "INSTRUMENTATION", "FILTER", "SAMPLE_BACKING", GEOMETRY, SOURCE}
_ALWAYS_QUOTED = {"SAMPLE_LOC"}  # ArgyllCMS refuses it otherwise
_PLAIN = re.compile(r"(?!(?:BEGIN|END)_DATA)[-+.:/()*=@%<>\w]+", re.ASCII | re.IGNORECASE)


def cgats17_lines(measurements: Measurements) -> Iterator[str]:
    header = stated_keywords(measurements)
    return _lines("CGATS.17", header, measurements, number_blocks(measurements), "\t")


def ti3_lines(measurements: Measurements) -> Iterator[str]:
    if measurements.stated_viewing != Viewing():
        raise DevicelabError(
            f"The colours of {measurements.source} are for {measurements.stated_viewing}, and "
            "ArgyllCMS would take them for D50 and 2 degrees. Write .txt, .csv or .cxf."
        )
    header = stated_keywords(_with_total_limit(measurements), spectral_scale=100)
    header["DEVICE_CLASS"] = measurements.device_class
    if instrument := measurements.conditions.instrument:
        header["TARGET_INSTRUMENT"] = _argyll_instrument(instrument)
    blocks = number_blocks(measurements)
    if measurements.space:
        blocks[0] = replace(blocks[0], fields=_argyll_fields(measurements.space))
        channels = _representation(blocks[0].fields)
        header["COLOR_REP"] = {
            "OUTPUT": f"{channels}_LAB",
            "DISPLAY": f"{channels.removeprefix('i')}_XYZ",
            "INPUT": "LAB_RGB",
            "EMISINPUT": "XYZ_RGB",
        }[measurements.device_class]
    if measurements.spectra is not None and (nm := measurements.wavelengths_nm) is not None:
        if _has_argyll_bands(nm):
            header["SPECTRAL_BANDS"] = str(len(nm))
            header["SPECTRAL_START_NM"], header["SPECTRAL_END_NM"] = f"{nm[0]:f}", f"{nm[-1]:f}"
            nm = np.floor(nm + 0.5)
        blocks[-1] = NumberBlock([f"SPEC_{band:.7g}" for band in nm], measurements.spectra * 100)
    return _lines("CTI3", header, measurements, blocks, " ")


def ti2_lines(chart: Measurements, layout: Mapping[str, str]) -> Iterator[str]:
    """Write a chart for ArgyllCMS's `chartread`. Its colours are estimates, and are not read back.

    `chart` has the column SAMPLE_LOC, and `layout` the keywords that say how it is to be read,
    such as TARGET_INSTRUMENT, STEPS_IN_PASS and PASSES_IN_STRIPS2.
    """
    assert chart.space and chart.device is not None
    inks = NumberBlock(_argyll_fields(chart.space), chart.space.as_in_a_file(chart.device) * 100)
    header = stated_keywords(replace(_with_total_limit(chart), spectra=None, stated_lab=None))
    header |= {"COLOR_REP": _representation(inks.fields), **layout}
    return _lines("CTI2", header, chart, [inks, colour_numbers(chart, as_xyz=True)], " ")


def patch_list_lines(chart: Measurements) -> Iterator[str]:
    """Write device values as X-Rite's programs have them: RGB to 255, and CMYK in that order."""
    assert chart.space and chart.device is not None
    space, scale = chart.space, 255 if chart.space.is_rgb else 100
    order = list(range(len(space)))
    if space.fields[0].startswith("CMYK_"):
        order = [space.fields.index(f"CMYK_{ink}") for ink in "CMYK"]
    values = space.as_in_a_file(chart.device)[:, order] * scale
    header = {DEVICE_SCALE: str(scale)}
    if space.names and not space.is_rgb:
        header[INK_NAMES] = ",".join(space.names[column] for column in order)
    block = NumberBlock([space.fields[column] for column in order], values, 2)
    return _lines("CGATS.17", header, replace(chart, columns={}), [block], "\t")


def _with_total_limit(patches: Measurements) -> Measurements:
    """Without a limit, `colprof` would ask for more ink than any patch has put on the paper."""
    if patches.limits.total or patches.device is None:
        return patches
    heaviest = float(patches.device.sum(axis=1).max(initial=0))
    return replace(patches, limits=replace(patches.limits, total=heaviest))


def _argyll_fields(space: DeviceSpace) -> tuple[str, ...]:
    if space.fields == (GREY_WHITE,):
        return space.fields
    return (lettered_fields(space.names) if space.names else ()) or space.fields


def _representation(fields: Sequence[str]) -> str:
    family = fields[0].partition("_")[0]
    greys = {GREY_BLACK: "K", GREY_WHITE: "iW"}
    return greys.get(fields[0]) or ("iRGB" if family == "RGB" else family)


def _argyll_instrument(name: str) -> str:
    """Some ArgyllCMS tools look the instrument's lamp up, and know only their own spelling."""
    for model in ("SpectroScanT", "SpectroScan", "Spectrolino"):
        if re.search(rf"\b{model}\b", name, re.IGNORECASE):
            return f"GretagMacbeth {model}"
    return name


def _has_argyll_bands(nm: Floats) -> bool:
    """ArgyllCMS knows only even steps, and names each band by its nearest whole wavelength."""
    even = np.linspace(nm[0], nm[-1], len(nm))
    return bool(np.abs(nm - even).max() < 1e-3 and (np.diff(nm) >= 1).all())


def _lines(
    format_name: str,
    header: Mapping[str, str],
    measurements: Measurements,
    blocks: Sequence[NumberBlock],
    separator: str,
) -> Iterator[str]:
    """Numbers always have decimals: ArgyllCMS refuses a column of ink values that has none."""
    yield format_name
    for name, value in {"ORIGINATOR": "devicelab", **header}.items():
        if name not in _STANDARD_KEYWORDS:
            yield f'KEYWORD{separator}"{name}"'
        yield f"{name}{separator}{_quoted(value)}"
    fields = field_names(measurements, blocks)
    yield from (f"NUMBER_OF_FIELDS{separator}{len(fields)}", "BEGIN_DATA_FORMAT")
    yield from (separator.join(fields), "END_DATA_FORMAT")
    yield from (f"NUMBER_OF_SETS{separator}{len(measurements)}", "BEGIN_DATA")
    parts = [
        _cells(measurements.ids),
        *(block.rows(separator) for block in blocks),
        *(
            list(map(_quoted, texts)) if name in _ALWAYS_QUOTED else _cells(texts)
            for name, texts in measurements.columns.items()
        ),
    ]
    yield from map(separator.join, zip(*parts, strict=True))
    yield "END_DATA"


def _cells(texts: Sequence[str]) -> Sequence[str]:
    if all(texts) and _PLAIN.fullmatch(whole := "".join(texts)) and "_DATA" not in whole.upper():
        return texts
    return [text if _PLAIN.fullmatch(text) else _quoted(text) for text in texts]


def _quoted(text: str) -> str:
    return '"' + one_line(text).replace('"', '""') + '"'
