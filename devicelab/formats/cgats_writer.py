"""Measurements as lines of CGATS.17, or of its ArgyllCMS dialect."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats import keywords
from devicelab.formats.ink_fields import INK_NAMES, argyll_fields
from devicelab.formats.meaning import LAB_FIELDS

_STANDARD_KEYWORDS = {"ORIGINATOR", "INSTRUMENTATION", "FILTER", "SAMPLE_BACKING"}
_ALWAYS_QUOTED = {"SAMPLE_LOC"}  # ArgyllCMS refuses it otherwise
_PLAIN = re.compile(r"(?!(?:BEGIN|END)_DATA)[-+.:/()*=@%<>\w]+", re.ASCII | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029]")


@dataclass(frozen=True, slots=True)
class _Numbers:
    fields: Sequence[str]
    values: Floats  # patches by fields, on the file's scale
    decimals: int


def cgats17_lines(measurements: Measurements) -> Iterator[str]:
    space, nm = measurements.space, measurements.wavelengths_nm
    header = _header(measurements, spectral_scale=1)
    bands = [] if nm is None else [f"SPECTRAL_NM{band:.7g}" for band in nm]
    blocks = _blocks(measurements, space.fields if space else (), bands, spectral_scale=1)
    return _lines("CGATS.17", header, measurements, blocks, "\t")


def ti3_lines(measurements: Measurements) -> Iterator[str]:
    space, nm = measurements.space, measurements.wavelengths_nm
    header = _header(measurements, spectral_scale=100)
    header["DEVICE_CLASS"] = "OUTPUT"
    if instrument := measurements.conditions.instrument:
        header["TARGET_INSTRUMENT"] = _argyll_instrument(instrument)
    inks = argyll_fields(space) if space else ()
    if inks:
        family = inks[0].partition("_")[0]
        header["COLOR_REP"] = {"RGB": "iRGB", "GRAY": "K"}.get(family, family) + "_LAB"
    if nm is not None and _has_argyll_bands(nm):
        header["SPECTRAL_BANDS"] = str(len(nm))
        header["SPECTRAL_START_NM"], header["SPECTRAL_END_NM"] = f"{nm[0]:f}", f"{nm[-1]:f}"
        nm = np.floor(nm + 0.5)
    bands = [] if nm is None else [f"SPEC_{band:.7g}" for band in nm]
    blocks = _blocks(measurements, inks, bands, spectral_scale=100)
    return _lines("CTI3", header, measurements, blocks, " ")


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


def _header(measurements: Measurements, spectral_scale: int) -> dict[str, str]:
    space, conditions = measurements.space, measurements.conditions
    is_iso = conditions.filter in ("M0", "M1", "M2", "M3")
    simulated = "Yes: these values come from a simulator, not from a real printer or instrument"
    header = {
        "ORIGINATOR": "devicelab",
        keywords.VERSION: str(keywords.FORMAT_VERSION),
        keywords.SIMULATED: simulated if measurements.simulated else None,
        "INSTRUMENTATION": conditions.instrument,
        "MEASUREMENT_CONDITION" if is_iso else "FILTER": conditions.filter,
        "DEVCALSTD": conditions.standard,
        "SAMPLE_BACKING": conditions.backing,
        "PRINTED_WITH": conditions.printing,
        "ILLUMINATION_NAME": "D50" if measurements.has_colour else None,
        "OBSERVER_ANGLE": "2" if measurements.has_colour else None,
        INK_NAMES: ",".join(space.names) if space and space.names else None,
        keywords.DEVICE_SCALE: "100" if space else None,
        keywords.SPECTRAL_SCALE: None if measurements.spectra is None else str(spectral_scale),
    }
    return {name: value for name, value in header.items() if value}


def _blocks(
    measurements: Measurements, inks: Sequence[str], bands: Sequence[str], spectral_scale: int
) -> list[_Numbers]:
    blocks = []
    if measurements.device is not None:
        blocks.append(_Numbers(inks, measurements.device * 100, 4))
    if measurements.has_colour:
        lab = measurements.lab if len(measurements) else np.empty((0, 3))
        blocks.append(_Numbers(LAB_FIELDS, lab, 4))
    if measurements.spectra is not None:
        decimals = 6 if spectral_scale == 1 else 4
        blocks.append(_Numbers(bands, measurements.spectra * spectral_scale, decimals))
    for block in blocks:
        if not np.isfinite(block.values).all():
            patch = measurements.ids[np.isfinite(block.values).all(axis=1).argmin()]
            raise DevicelabError(
                f"Patch {patch} of {measurements.source} has a value that is not a number, "
                "so nothing was written. Leave that patch out."
            )
    return blocks


def _lines(
    format_name: str,
    header: Mapping[str, str],
    measurements: Measurements,
    blocks: Sequence[_Numbers],
    separator: str,
) -> Iterator[str]:
    yield format_name
    for name, value in header.items():
        if name not in _STANDARD_KEYWORDS:
            yield f'KEYWORD{separator}"{name}"'
        yield f"{name}{separator}{_quoted(value)}"
    fields = ["SAMPLE_ID", *(field for block in blocks for field in block.fields)]
    fields += (re.sub(r'[\s"#;,]', "_", name) for name in measurements.columns)
    yield from (f"NUMBER_OF_FIELDS{separator}{len(fields)}", "BEGIN_DATA_FORMAT")
    yield from (separator.join(fields), "END_DATA_FORMAT")
    yield from (f"NUMBER_OF_SETS{separator}{len(measurements)}", "BEGIN_DATA")
    parts = [
        map(_cell, measurements.ids),
        *(_number_rows(block, separator) for block in blocks),
        *(
            map(_quoted if name in _ALWAYS_QUOTED else _cell, texts)
            for name, texts in measurements.columns.items()
        ),
    ]
    yield from map(separator.join, zip(*parts, strict=True))
    yield "END_DATA"


def _number_rows(block: _Numbers, separator: str) -> Iterator[str]:
    """Always with decimals: ArgyllCMS refuses a column of ink values that are all integers."""
    template = separator.join([f"%.{block.decimals}f"] * len(block.fields))
    for row in block.values.round(block.decimals) + 0.0:  # the sum turns -0 into 0
        yield template % tuple(row.tolist())


def _cell(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else _quoted(text)


def _quoted(text: str) -> str:
    """A cell cannot span lines, so control characters become spaces."""
    return '"' + _CONTROL.sub(" ", text).replace('"', '""') + '"'
