"""Measurements are written as lines of CxF3, with one object for each patch."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import GREY_BLACK, GREY_WHITE, DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.formats.cxf.objects import FIELDS_COLLECTION
from devicelab.formats.cxf.patch_table import DEVICE_FIELDS
from devicelab.formats.ink_fields import WORD_OF_INK
from devicelab.formats.written_fields import NumberBlock, colour_numbers, one_line, stated_keywords

_SPECIFIED = 'ColorSpecification="measured"'
_LAMPS = {"M0": "M0_Incandescent", "M1": "M1_Daylight", "M2": "M2_UVExcluded", "M3": "M3_Polarized"}
_ILLUMINANTS = (
    "A",
    "C",
    "D50",
    "D55",
    "D65",
    "D75",
    "E",
    "F2",
    "F3",
    "F7",
    "F9",
    "F10",
    "F11",
    "F12",
)
_FINE_RGB_RANGE = 25500  # CxF's RGB values are short integers


def cxf_lines(measurements: Measurements) -> Iterator[str]:
    created = _element("CreationDate", datetime.now(UTC).isoformat(timespec="seconds"))
    stated = stated_keywords(measurements)
    if measurements.space:
        # CxF has a percentage of each ink, and none that counts light.
        stated[DEVICE_FIELDS] = " ".join(measurements.space.fields).replace(GREY_WHITE, GREY_BLACK)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<cc:CxF xmlns:cc="http://colorexchangeformat.com/CxF3-core">'
    tags = "".join(_tag(name, value) for name, value in stated.items())
    yield _element("FileInformation", _element("Creator", "devicelab") + created + tags)
    yield "<cc:Resources><cc:ObjectCollection>"
    parts = zip(measurements.ids, *_parts(measurements), strict=True)
    for number, (patch, *contents) in enumerate(parts, 1):
        attributes = f'ObjectType="Target" Name={quoteattr(one_line(patch))} Id="c{number}"'
        yield _element("Object", created + "".join(contents), attributes)
    yield "</cc:ObjectCollection>"
    specification = _element("ColorSpecification", _specification(measurements), 'Id="measured"')
    yield _element("ColorSpecificationCollection", specification)
    yield "</cc:Resources></cc:CxF>"


def _element(name: str, content: str, attributes: str = "") -> str:
    return f"<cc:{name}{attributes and ' '}{attributes}>{content}</cc:{name}>"


def _tag(name: str, value: str) -> str:
    return f"<cc:Tag Name={quoteattr(one_line(name))} Value={quoteattr(one_line(value))}/>"


def _filled(template: str, numbers: NumberBlock) -> list[str]:
    """`template` has a NUL where each number goes, as no text of the user's has one."""
    template = template.replace("%", "%%").replace("\0", "%s")
    return [template % tuple(row.split()) for row in numbers.rows(" ")]


def _slots(names: Sequence[str]) -> str:
    return "".join(_element(name, "\0") for name in names)


def _parts(measurements: Measurements) -> Iterator[list[str]]:
    """Return each part of an object, for every patch."""
    if measurements.has_colour:
        colours = colour_numbers(measurements)
        kind = "ColorEmissiveCIEXYZ" if measurements.is_emissive else "ColorCIELab"
        slots = _slots([field[-1] for field in colours.fields])
        rows = _filled(_element(kind, slots, _SPECIFIED), colours)
        if measurements.spectra is not None and measurements.wavelengths_nm is not None:
            spectra = _spectra(
                measurements.spectra, measurements.wavelengths_nm, _way(measurements)
            )
            rows = list(map(str.__add__, spectra, rows))
        yield [_element("ColorValues", row) for row in rows]
    if measurements.space and measurements.device is not None:
        template, numbers = _device(measurements.space, measurements.device)
        yield _filled(_element("DeviceColorValues", template), numbers)
    if columns := measurements.columns:
        name = f'Name="{FIELDS_COLLECTION}"'
        texts = zip(*columns.values(), strict=True)
        yield [_element("TagCollection", "".join(map(_tag, columns, row)), name) for row in texts]


def _is_regular(nm: Floats) -> bool:
    """Tell whether a ReflectanceSpectrum can have these bands."""
    steps = set(np.diff(nm).tolist())
    return nm[0] in range(360, 401) and len(steps) == 1 and steps <= {1, 2, 5, 10, 20}


def _way(measurements: Measurements) -> str:
    return "Transmittance" if measurements.conditions.is_transmission else "Reflectance"


def _spectra(spectra: Floats, nm: Floats, way: str) -> list[str]:
    numbers = NumberBlock((), spectra, 6)
    if _is_regular(nm):
        attributes = f'StartWL="{nm[0]:g}" {_SPECIFIED}'
        return [_element(f"{way}Spectrum", row, attributes) for row in numbers.rows(" ")]
    points = "".join(_element("SpectralPoint", "\0", f'WL="{band:.7g}"') for band in nm)
    return _filled(_element("CustomSpectrum", points, _SPECIFIED), numbers)


def _device(space: DeviceSpace, device: Floats) -> tuple[str, NumberBlock]:
    if space.is_rgb:
        is_whole = np.abs(device * 255 - np.rint(device * 255)).max(initial=0) < 1e-3
        top = 255 if is_whole else _FINE_RGB_RANGE
        content = _element("MaxRange", str(top)) + _slots([field[-1] for field in space.fields])
        return _element("ColorRGB", content, _SPECIFIED), NumberBlock((), device * top, 0)
    names = space.labels
    process = [names.index(ink) for ink in "CMYK"] if set("CMYK") <= set(names) else []
    spots = [column for column in range(len(names)) if column not in process]
    content = _slots([WORD_OF_INK[names[column]] for column in process])
    for column in spots:
        name = escape(one_line(WORD_OF_INK.get(names[column], names[column])))
        content += _element("SpotColor", _element("Name", name) + _slots(["Percentage"]))
    if process:
        element = _element("ColorCMYKPlusN" if spots else "ColorCMYK", content, _SPECIFIED)
    else:
        element = _element("ColorCustom", content, f'Name="inks" {_SPECIFIED}')
    return element, NumberBlock((), device[:, process + spots] * 100)


def _specification(measurements: Measurements) -> str:
    conditions, viewing = measurements.conditions, measurements.stated_viewing
    nm = None if measurements.spectra is None else measurements.wavelengths_nm

    def stated(name: str, text: str | None) -> str:
        return _element(name, escape(one_line(text))) if text else ""

    way = "Emissive" if measurements.is_emissive else _way(measurements)
    kind = "Colorimetric" if nm is None else "Spectrum"
    measurement = _element("MeasurementType", f"{kind}_{way}")
    geometry = stated("UnknownGeometry", conditions.geometry or "Not recorded")
    measurement += _element("GeometryChoice", geometry)
    if nm is not None and _is_regular(nm):
        measurement += f'<cc:WavelengthRange StartWL="{nm[0]:g}" Increment="{nm[1] - nm[0]:g}"/>'
    measurement += stated("CalibrationStandard", conditions.standard)
    measurement += stated("Backing", conditions.backing)
    lamp = stated("DeviceIllumination", _LAMPS.get(conditions.filter or ""))
    if device := stated("Model", conditions.instrument) + lamp:
        measurement += _element("Device", device)
    tristimulus = ""
    if measurements.has_colour and not measurements.is_emissive:
        illuminant = viewing.illuminant if viewing.illuminant in _ILLUMINANTS else "Custom"
        tristimulus = _element(
            "TristimulusSpec",
            _element("Illuminant", illuminant)
            + _element("Observer", f"{viewing.observer_degrees}_Degree")
            + _element("Method", "unknown" if nm is None else "E308_Table5"),
        )
    return tristimulus + _element("MeasurementSpec", measurement)
