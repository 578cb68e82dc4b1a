"""The IDs, texts and device values of CxF objects become a table."""

import re
from collections.abc import Sequence
from dataclasses import replace

from devicelab.core.limits import MAX_INKS
from devicelab.formats import keywords
from devicelab.formats.cxf.objects import CxfObject, ValueLayout
from devicelab.formats.cxf.targets import patch_id
from devicelab.formats.data_table import CELL_BREAK, DataTable, Keyword, excerpt
from devicelab.formats.fields import RGB_FIELDS
from devicelab.formats.ink_fields import INK_NAMES, ink_name, is_ink_field, numbered_fields
from devicelab.formats.standard_tables import SRGB_FIELDS

DEVICE_FIELDS = "DEVICE_FIELDS"  # in our own files: the fields that the inks came from
CMYK_FIELDS = ("CMYK_C", "CMYK_M", "CMYK_Y", "CMYK_K")


def patch_table(
    file: DataTable, patches: Sequence[CxfObject], places: Sequence[CxfObject], *, srgb: bool
) -> DataTable:
    """Return the patches' IDs, texts and device values. Errors in the table name `places`."""
    is_ours = file.keyword(keywords.VERSION) is not None
    columns = {"SAMPLE_ID": [each.name if is_ours else patch_id(each) for each in patches]}
    if any(names := [each.tags.get("SampleName", "") for each in patches]):
        columns["SAMPLE_NAME"] = names
    for name in list(patches[0].columns)[:100]:
        columns[name] = [each.columns.get(name, "") for each in patches]
    fields, parts, stated = list(columns), list(columns.values()), list(file.keywords)
    if srgb:
        fields += SRGB_FIELDS
        parts.append([each.srgb or CELL_BREAK * 2 for each in patches])
    if first := next((each.device for each in patches if each.device), None):
        device_fields, scales = _device_fields(file, first[0])
        fields += device_fields
        stated += scales
        parts.append([_device_cells(file, each, first[0]) for each in patches])
    rows = list(map(CELL_BREAK.join, zip(*parts, strict=True)))
    lines = [each.number for each in places]
    return replace(file, keywords=stated, fields=fields, rows=rows, row_lines=lines)


def _device_cells(file: DataTable, patch: CxfObject, form: ValueLayout) -> str:
    if patch.device is None or patch.device[0] != form:
        raise file.error(
            patch.number,
            f"{excerpt(patch.name)} lacks the device values of the others "
            f"({', '.join(form.parts)}), or has them in another order. Correct or delete it.",
        )
    return patch.device[1]


def _device_fields(file: DataTable, form: ValueLayout) -> tuple[Sequence[str], list[Keyword]]:
    if not 0 < len(form.parts) <= MAX_INKS:
        raise file.error(0, f"there are {len(form.parts)} inks, and the limit is {MAX_INKS}.")
    if form.kind == "ColorRGB":
        fields = [dict(zip("RGB", RGB_FIELDS, strict=True)).get(part, "") for part in form.parts]
        return fields, [Keyword(keywords.DEVICE_SCALE, form.start_or_range or "255")]
    percent = Keyword(keywords.DEVICE_SCALE, "100")
    if all(map(is_ink_field, form.parts)):
        return form.parts, [percent]
    inks = list(map(ink_name, form.parts))
    own_fields, own_inks = file.keyword(DEVICE_FIELDS), file.keyword(INK_NAMES)
    if own_fields and own_inks:
        names = map(ink_name, own_inks.value.split(","))
        field_of = dict(zip(names, own_fields.value.split(), strict=False))
        if sorted(field_of) == sorted(inks):
            return [field_of[ink] for ink in inks], [percent]
    fields_in_order = CMYK_FIELDS if inks == list("CMYK") else numbered_fields(len(inks))
    names_stated = ",".join(re.sub(r"[,;\t]", " ", ink) for ink in inks)
    return fields_in_order, [percent, Keyword(INK_NAMES, names_stated)]
