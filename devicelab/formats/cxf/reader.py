"""A CxF3 file becomes one table for each way in which its patches were measured."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_BANDS, MAX_PATCHES
from devicelab.formats import keywords
from devicelab.formats.cxf.objects import (
    COLOURS,
    TRANSMITTANCE,
    CxfObject,
    ValueLayout,
    read_object,
)
from devicelab.formats.cxf.patch_table import patch_table
from devicelab.formats.cxf.specifications import Specification, file_keywords, read_specifications
from devicelab.formats.cxf.targets import targets_of
from devicelab.formats.cxf.xml_stream import XmlStream, local_name
from devicelab.formats.data_table import (
    CELL_BREAK,
    TOO_MANY_PATCHES,
    DataTable,
    Keyword,
    Warn,
    excerpt,
    number_in,
)
from devicelab.formats.text import KNOWN_FORMATS

_CONDITION = re.compile(r"(?<![A-Z\d])M[0-3](?![A-Za-z\d])")
_MAX_OBJECTS = 5 * MAX_PATCHES  # a target and four conditions
_KINDS_COUNTED = 10
_MAX_TABLES = 100


def parse_cxf(source: str, text: str, warn: Warn, *, srgb: bool) -> list[DataTable]:
    """With `srgb`, each patch's ColorSRGB is kept, for a user who takes it as device values."""
    file = DataTable(source, (), (), 0, unit="object")
    items = XmlStream(source, text, "{*}Resources/{*}ObjectCollection")
    objects = _read_objects(file, text, items)
    if local_name(items.root) != "CxF" or items.root.find("{*}Resources") is None:
        kind = "an older kind of CxF" if local_name(items.root).lower() == "cxf" else "XML"
        raise DevicelabError(f"{source} is {kind}, but not CxF3. {KNOWN_FORMATS}")
    file = replace(file, keywords=file_keywords(items.root))
    targets = [each for each in objects if each.device and not each.readings]
    tables = [
        _table(file, form, specification, found, targets, warn, srgb=srgb)
        for (form, specification), found in _by_form(file, objects, read_specifications(items.root))
    ]
    if not tables and targets:
        return [patch_table(file, targets, targets, srgb=srgb)]
    if not tables and not (file.keyword(keywords.VERSION) and not objects):
        raise file.error(0, "no object has a reflectance spectrum, Lab, XYZ or device values.")
    if left := sum(not each.device and not each.readings for each in objects):
        warn(f"{source}: {left} of its objects have no reflectance, Lab or XYZ, and are left out.")
    return tables


def _read_objects(file: DataTable, text: str, elements: XmlStream) -> list[CxfObject]:
    """Each kind is counted in the text when it is first met, to refuse too many at once."""
    objects, counts = [], dict[str, int]()
    for number, element in enumerate(elements, 1):
        objects.append(each := read_object(element, number))
        if each.kind not in counts and len(counts) < _KINDS_COUNTED:
            counts[each.kind] = text.count(f'ObjectType="{each.kind}"')
        if counts.get(each.kind, 0) > MAX_PATCHES or number > _MAX_OBJECTS:
            raise file.error(0, TOO_MANY_PATCHES)
    return objects


def _by_form(
    file: DataTable, objects: Sequence[CxfObject], specifications: dict[str, Specification]
) -> Iterable[tuple[tuple[ValueLayout, Specification], list[tuple[CxfObject, str]]]]:
    """Programs may give each object a specification of its own, so those go by their content."""
    groups: dict[tuple[ValueLayout, Specification], list[tuple[CxfObject, str]]] = defaultdict(list)
    known: dict[tuple[ValueLayout, str], list[tuple[CxfObject, str]]] = {}
    for each in objects:
        for form, cells in each.readings:
            if (group := known.get((form, each.kind))) is None:
                stated = specifications.get(form.specification, Specification())
                if named := _CONDITION.search(f"{each.kind} {form.specification}"):
                    condition = Keyword(keywords.CONDITION, named[0])
                    stated = replace(stated, measurement=(condition, *stated.measurement))
                if form.kind == TRANSMITTANCE:
                    through = Keyword(keywords.GEOMETRY, keywords.TRANSMISSION)
                    stated = replace(stated, measurement=(*stated.measurement, through))
                if form.kind not in COLOURS:
                    stated = replace(stated, colorimetry=())
                group = known[form, each.kind] = groups[form._replace(specification=""), stated]
            group.append((each, cells))
        if len(groups) > _MAX_TABLES:
            raise file.error(each.number, f"there are over {_MAX_TABLES} kinds of readings.")
    # A lone standard may be first in the file.
    return sorted(
        groups.items(), key=lambda each: (each[0][0].kind == TRANSMITTANCE, -len(each[1]))
    )


def _table(
    file: DataTable,
    form: ValueLayout,
    specification: Specification,
    found: Sequence[tuple[CxfObject, str]],
    targets: Sequence[CxfObject],
    warn: Warn,
    *,
    srgb: bool,
) -> DataTable:
    readings = [each for each, _ in found]
    if len(readings) > MAX_PATCHES:
        raise file.error(0, TOO_MANY_PATCHES)
    counts = [cells.count(CELL_BREAK) + 1 for _, cells in found]
    usual = Counter(counts).most_common(1)[0][0]
    for each, count in zip(readings, counts, strict=True):
        if count != usual:
            raise file.error(
                each.number,
                f"{excerpt(each.name)} has {count} bands, and the others {usual}. Correct it.",
            )
    if targets and not any(each.device for each in readings):
        patches = targets_of(readings, targets, file, warn)
    else:
        patches = readings
        if targets:
            warn(f"{file.source}: {len(targets)} of its patches have no reading, and are left out.")
    table = patch_table(file, patches, readings, srgb=srgb)
    return replace(
        table,
        keywords=[*table.keywords, *specification.measurement, *specification.colorimetry],
        fields=[*table.fields, *_colour_fields(file, form, specification, usual)],
        rows=[
            f"{row}{CELL_BREAK}{cells}" for row, (_, cells) in zip(table.rows, found, strict=True)
        ],
    )


def _colour_fields(
    file: DataTable, form: ValueLayout, stated: Specification, count: int
) -> Sequence[str]:
    if form.kind in COLOURS:
        return COLOURS[form.kind][1]
    if count > MAX_BANDS:
        raise file.error(0, f"there are {count} bands, and the limit is {MAX_BANDS}. Export fewer.")
    bands = [number_in(nm) for nm in form.parts]
    start = number_in(form.start_or_range or stated.start_nm or "")
    if not bands and start and (step := number_in(stated.step_nm or "")):
        bands = [start + step * band for band in range(count)]
    if not bands or not all(nm and 200 <= nm < 3000 for nm in bands):
        raise file.error(
            0,
            "the wavelengths of its spectra are missing or impossible. Their ColorSpecification "
            'needs a WavelengthRange, such as StartWL="380" Increment="10".',
        )
    return [f"SPECTRAL_NM{nm:.7g}" for nm in bands]
