"""The values of one CxF Object are collected here, still as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from devicelab.formats.data_table import CELL_BREAK
from devicelab.formats.fields import LAB_FIELDS, LCH_FIELDS, XYZ_FIELDS

FIELDS_COLLECTION = "devicelab"  # the tags that hold a patch's text columns

# Each kind of colour, best first, with the names of its parts and our fields for them.
COLOURS = {
    "ColorCIELab": (("L", "A", "B"), LAB_FIELDS),
    "ColorCIEXYZ": (("X", "Y", "Z"), XYZ_FIELDS),
    "ColorCIELCh": (("L", "C", "H"), LCH_FIELDS),
    "ColorEmissiveCIEXYZ": (("X", "Y", "Z"), XYZ_FIELDS),
}
TRANSMITTANCE = "TransmittanceSpectrum"
SPECTRA = ("ReflectanceSpectrum", TRANSMITTANCE)
_DEVICES = ("ColorCMYKPlusN", "ColorCMYK", "ColorCustom", "ColorPantoneHexachrome", "ColorRGB")


class ValueLayout(NamedTuple):
    """Like readings, or like device values, have this layout in common."""

    kind: str  # the element's name
    specification: str = ""  # its Id
    parts: tuple[str, ...] = ()  # the inks, or the wavelengths of a custom spectrum
    start_or_range: str | None = None  # StartWL, or MaxRange


@dataclass(slots=True)
class CxfObject:
    number: int  # from 1, in the file's order
    kind: str
    name: str
    tags: Mapping[str, str]
    columns: Mapping[str, str]
    readings: Sequence[tuple[ValueLayout, str]] = ()
    device: tuple[ValueLayout, str] | None = None
    srgb: str | None = None


def read_object(element: Element, number: int) -> CxfObject:
    skip = len(element.tag) - len("Object")  # the namespace
    tags, columns = dict[str, str](), dict[str, str]()
    found = CxfObject(number, element.get("ObjectType", ""), element.get("Name", ""), tags, columns)
    for part in element:
        name = part.tag[skip:]
        if name == "ColorValues":
            _read_colours(part, skip, found)
        elif name == "DeviceColorValues":
            kinds = {each.tag[skip:]: each for each in reversed(part)}
            if kind := next((kind for kind in _DEVICES if kind in kinds), None):
                found.device = _device(kind, kinds[kind], skip)
        elif name == "TagCollection":
            texts = columns if part.get("Name") == FIELDS_COLLECTION else tags
            for tag in part:
                texts[tag.get("Name", "")] = tag.get("Value", "")
    return found


def _cells(element: Element, skip: int, names: tuple[str, ...]) -> str:
    texts = {part.tag[skip:]: part.text or "" for part in element}
    return CELL_BREAK.join([texts.get(name, "").strip() for name in names])


def _read_colours(values: Element, skip: int, found: CxfObject) -> None:
    """Keep the spectra if there are any, or else the best kind of colour."""
    others: dict[str, list[Element]] = {}
    readings = list(found.readings)
    for value in values:
        kind, specification = value.tag[skip:], value.get("ColorSpecification", "")
        if kind in SPECTRA:
            form = ValueLayout(kind, specification, (), value.get("StartWL"))
            readings.append((form, CELL_BREAK.join((value.text or "").split())))
        elif kind == "CustomSpectrum":
            form = ValueLayout(kind, specification, tuple(point.get("WL", "") for point in value))
            cells = CELL_BREAK.join((point.text or "").strip() for point in value)
            readings.append((form, cells))
        elif kind == "ColorSRGB":
            found.srgb = _cells(value, skip, ("R", "G", "B"))
        else:
            others.setdefault(kind, []).append(value)
    if not readings and (kind := next((each for each in COLOURS if each in others), "")):
        readings = [
            (
                ValueLayout(kind, value.get("ColorSpecification", "")),
                _cells(value, skip, COLOURS[kind][0]),
            )
            for value in others[kind]
        ]
    found.readings = tuple(readings)


def _device(kind: str, element: Element, skip: int) -> tuple[ValueLayout, str]:
    inks, cells, top = [], [], None
    for part in element:
        name, text = part.tag[skip:], part.text
        if name == "MaxRange":
            top = text
            continue
        if name == "SpotColor":
            name, text = _cells(part, skip, ("Name", "Percentage")).split(CELL_BREAK)
        inks.append(name)
        cells.append((text or "").strip())
    return ValueLayout(kind, "", tuple(inks), top), CELL_BREAK.join(cells)
