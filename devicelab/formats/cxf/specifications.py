"""What a CxF file says of its readings is put into the keywords that CGATS has for it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from devicelab.formats import keywords
from devicelab.formats.data_table import Keyword, number_in

_FILTERS = {"Filter_None": "No", "Filter_UVExcluded": "UVcut", "Filter_UVD65": "D65"}
_SPHERES = {"Specular_Included": "di:8", "Specular_Excluded": "de:8"}


@dataclass(frozen=True, slots=True)
class Specification:
    measurement: tuple[Keyword, ...] = ()
    colorimetry: tuple[Keyword, ...] = ()  # bears on Lab and XYZ, not on spectra
    start_nm: str | None = None
    step_nm: str | None = None


def file_keywords(root: Element) -> list[Keyword]:
    """Our own files list their keywords. i1Profiler names its instrument in a part of its own."""
    tags = root.findall("{*}FileInformation/{*}Tag")
    stated = [Keyword(tag.get("Name", ""), tag.get("Value", "")) for tag in tags]
    if any(keyword.name == keywords.VERSION for keyword in stated):
        return stated
    prism = root.find("{*}CustomResources/{*}Prism/{*}CustomAttributes")
    if prism is None:
        return []
    name = _instrument(prism.get("MeasurementDevice"), prism.get("MeasurementDeviceSerialNumber"))
    return [Keyword("INSTRUMENTATION", name)] if name else []


def read_specifications(root: Element) -> dict[str, Specification]:
    found = root.findall("{*}Resources/{*}ColorSpecificationCollection/{*}ColorSpecification")
    return {element.get("Id", ""): _specification(element) for element in found}


def _instrument(model: str | None, serial: str | None) -> str | None:
    """Spell the instrument's name as i1Profiler does in CGATS."""
    return f"{model} ; Serial number {serial}" if model and serial and serial != "0" else model


def _geometry(text: Callable[[str], str | None]) -> str | None:
    if "Transmit" in (text("MeasurementType") or ""):
        return keywords.TRANSMISSION
    if sphere := text("SphereGeometry"):
        return _SPHERES.get(sphere, sphere)
    angles = [number_in(text(name) or "") for name in ("IlluminationAngle", "MeasurementAngle")]
    return None if None in angles else "/".join(f"{angle:g}" for angle in angles)


def _specification(element: Element) -> Specification:
    def text(name: str) -> str | None:
        return (element.findtext(f".//{{*}}{name}") or "").strip() or None

    def stated(values: dict[str, str | None]) -> tuple[Keyword, ...]:
        return tuple(Keyword(name, value) for name, value in values.items() if value)

    lamp = re.match("M[0-3]", text("DeviceIllumination") or "")
    is_polarized = text("DevicePolarization") in ("true", "1")
    measurement = {
        "INSTRUMENTATION": _instrument(text("Model"), text("SerialNumber")),
        keywords.CONDITION: "M3" if is_polarized else lamp and lamp[0],
        "FILTER": _FILTERS.get(text("DeviceFilter") or ""),
        "DEVCALSTD": text("CalibrationStandard"),
        "SAMPLE_BACKING": text("Backing"),
        keywords.GEOMETRY: _geometry(text),
        "DEVICE_CLASS": "DISPLAY" if "Emissive" in (text("MeasurementType") or "") else None,
    }
    illuminant = text("Illuminant")
    if illuminant is None and element.find(".//{*}CustomIlluminant") is not None:
        illuminant = "Custom"
    colorimetry = {
        # A name that is no CIE illuminant is as foreign as another white point.
        "ILLUMINATION_NAME"
        if re.fullmatch(r"[A-F]\d*", illuminant or "")
        else "ILLUMINANT_WHITE_POINT_XYZ": illuminant,
        "OBSERVER_ANGLE": (text("Observer") or "").removesuffix("_Degree"),
    }
    bands = element.find(".//{*}WavelengthRange")
    start_nm, step_nm = (None if bands is None else bands.get(n) for n in ("StartWL", "Increment"))
    return Specification(stated(measurement), stated(colorimetry), start_nm, step_nm)
