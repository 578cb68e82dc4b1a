"""Every writer puts these keywords and blocks of numbers in its file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import PRINTER, Measurements, StatedLimits
from devicelab.formats import keywords
from devicelab.formats.choices import CONDITIONS
from devicelab.formats.fields import LAB_FIELDS, XYZ_FIELDS
from devicelab.formats.ink_fields import INK_NAMES, lettered_fields

_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class NumberBlock:
    fields: Sequence[str]
    values: Floats  # patches by fields, on the file's scale
    decimals: int = 4

    def rows(self, separator: str) -> list[str]:
        template = separator.join([f"%.{self.decimals}f"] * self.values.shape[1])
        return [template % tuple(row.tolist()) for row in self.rounded()]

    def rounded(self) -> Floats:
        return self.values.round(self.decimals) + 0.0  # The sum turns -0 into 0.


def one_line(text: str) -> str:
    """Control characters become spaces, as a cell cannot span lines."""
    return _CONTROL.sub(" ", text)


def with_usual_fields(measurements: Measurements) -> Measurements:
    """Other programs know the four process inks only by their letters."""
    space = measurements.space
    if space is None or space.names is None or sorted(space.names) != sorted("CMYK"):
        return measurements
    return replace(measurements, space=replace(space, fields=lettered_fields(space.names)))


def stated_keywords(measurements: Measurements, spectral_scale: int = 1) -> dict[str, str]:
    space, conditions = measurements.space, measurements.conditions
    simulated = "Yes: these values come from a simulator, not from a real printer or instrument"
    viewing = measurements.stated_viewing
    has_viewing = measurements.has_colour and not measurements.is_emissive
    limits = measurements.limits if space and not space.is_rgb else StatedLimits()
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
        keywords.TOTAL_LIMIT: _percent(limits.total),
        keywords.BLACK_LIMIT: _percent(limits.black),
        keywords.SPECTRAL_SCALE: None if measurements.spectra is None else str(spectral_scale),
        keywords.VERSION: str(keywords.FORMAT_VERSION),
    }
    return {name: one_line(value) for name, value in header.items() if value}


def _percent(limit: float | None) -> str | None:
    return str(round(100.0 * limit, 4)) if limit else None


def refuse_non_numbers(measurements: Measurements) -> None:
    for values in (measurements.device, measurements.spectra, measurements.stated_lab):
        if values is not None and not np.isfinite(values).all():
            patch = measurements.ids[np.isfinite(values).all(axis=1).argmin()]
            raise DevicelabError(
                f"Patch {patch} of {measurements.source} has a value that is not a number, "
                "so nothing was written. Leave that patch out."
            )


def colour_numbers(measurements: Measurements, *, as_xyz: bool = False) -> NumberBlock:
    """A light has no Lab until a white is chosen, so it keeps its XYZ."""
    if as_xyz or measurements.is_emissive:
        return NumberBlock(XYZ_FIELDS, lab_to_xyz(measurements.lab) * 100)
    return NumberBlock(LAB_FIELDS, measurements.lab)


def number_blocks(measurements: Measurements) -> list[NumberBlock]:
    """Return the ink values in percent, the colours, and the spectra from 0 to 1."""
    blocks = []
    if (space := measurements.space) and measurements.device is not None:
        blocks.append(NumberBlock(space.fields, space.as_in_a_file(measurements.device) * 100))
    if measurements.has_colour:
        blocks.append(colour_numbers(measurements))
    if measurements.spectra is not None and measurements.wavelengths_nm is not None:
        bands = [f"SPECTRAL_NM{nm:.7g}" for nm in measurements.wavelengths_nm]
        blocks.append(NumberBlock(bands, measurements.spectra, 6))
    return blocks


def field_names(measurements: Measurements, blocks: Sequence[NumberBlock]) -> list[str]:
    texts = (re.sub(r'[\s"#;,]', "_", one_line(name)) for name in measurements.columns)
    return ["SAMPLE_ID", *(field for block in blocks for field in block.fields), *texts]
