"""What every writer puts in a file: keywords, and blocks of numbers under their fields."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import PRINTER, Measurements
from devicelab.formats import keywords
from devicelab.formats.choices import CONDITIONS
from devicelab.formats.fields import LAB_FIELDS, XYZ_FIELDS
from devicelab.formats.ink_fields import INK_NAMES
from devicelab.formats.number_text import number_rows

_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Numbers:
    fields: Sequence[str]
    values: Floats  # patches by fields, on the file's scale
    decimals: int = 4

    def rows(self, separator: str) -> list[str]:
        return number_rows(self.values, self.decimals, separator)


def one_line(text: str) -> str:
    """Control characters become spaces, as a cell cannot span lines."""
    return _CONTROL.sub(" ", text)


def stated_keywords(measurements: Measurements, spectral_scale: int = 1) -> dict[str, str]:
    space, conditions = measurements.space, measurements.conditions
    simulated = "Yes: these values come from a simulator, not from a real printer or instrument"
    viewing = measurements.stated_viewing
    has_viewing = measurements.has_colour and not measurements.is_emissive
    header = {
        keywords.SIMULATED: simulated if measurements.simulated else None,
        "DEVICE_CLASS": None if measurements.device_class == PRINTER else measurements.device_class,
        "INSTRUMENTATION": conditions.instrument,
        keywords.CONDITION if conditions.filter in CONDITIONS else "FILTER": conditions.filter,
        "DEVCALSTD": conditions.standard,
        "SAMPLE_BACKING": conditions.backing,
        keywords.GEOMETRY: conditions.geometry,
        keywords.SOURCE: conditions.lamp,
        "PRINTED_WITH": conditions.printing,
        "ILLUMINATION_NAME": viewing.illuminant if has_viewing else None,
        "OBSERVER_ANGLE": str(viewing.observer_degrees) if has_viewing else None,
        INK_NAMES: ",".join(space.names) if space and space.names else None,
        keywords.DEVICE_SCALE: "100" if space else None,
        keywords.SPECTRAL_SCALE: None if measurements.spectra is None else str(spectral_scale),
        keywords.VERSION: str(keywords.FORMAT_VERSION),
    }
    return {name: one_line(value) for name, value in header.items() if value}


def refuse_non_numbers(measurements: Measurements) -> None:
    for values in (measurements.device, measurements.spectra, measurements.stated_lab):
        if values is not None and not np.isfinite(values).all():
            patch = measurements.ids[np.isfinite(values).all(axis=1).argmin()]
            raise DevicelabError(
                f"Patch {patch} of {measurements.source} has a value that is not a number, "
                "so nothing was written. Leave that patch out."
            )


def colour_numbers(measurements: Measurements, *, as_xyz: bool = False) -> Numbers:
    """A light has no Lab until a white is chosen, so it keeps its XYZ."""
    if as_xyz or measurements.is_emissive:
        return Numbers(XYZ_FIELDS, lab_to_xyz(measurements.lab) * 100)
    return Numbers(LAB_FIELDS, measurements.lab)


def number_blocks(measurements: Measurements) -> list[Numbers]:
    """Ink values in percent, colour, and spectra from 0 to 1."""
    blocks = []
    if measurements.space and measurements.device is not None:
        blocks.append(Numbers(measurements.space.fields, measurements.device * 100))
    if measurements.has_colour:
        blocks.append(colour_numbers(measurements))
    if measurements.spectra is not None and measurements.wavelengths_nm is not None:
        bands = [f"SPECTRAL_NM{nm:.7g}" for nm in measurements.wavelengths_nm]
        blocks.append(Numbers(bands, measurements.spectra, 6))
    return blocks


def field_names(measurements: Measurements, blocks: Sequence[Numbers]) -> list[str]:
    texts = (re.sub(r'[\s"#;,]', "_", one_line(name)) for name in measurements.columns)
    return ["SAMPLE_ID", *(field for block in blocks for field in block.fields), *texts]
