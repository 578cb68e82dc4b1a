"""A table of text becomes measurements here. Nothing in this module knows a file's syntax."""

from collections import Counter
from dataclasses import replace

from devicelab.core.joining import PADDING_ID
from devicelab.core.measurements import Measurements, counted_ids
from devicelab.formats import keywords
from devicelab.formats.choices import Choices
from devicelab.formats.colours import with_colours
from devicelab.formats.data_table import DataTable, Warn, excerpt
from devicelab.formats.device_values import read_device
from devicelab.formats.fields import ID_FIELDS, holds_values
from devicelab.formats.ink_fields import find_inks
from devicelab.formats.quantities import with_quantity_settled
from devicelab.formats.spectra import PAIRED_FIELDS
from devicelab.formats.unused_fields import refuse_unused_inks, warn_of_unused_bands


def measurements_in(
    table: DataTable, choices: Choices, warn: Warn, *, any_kind: bool
) -> Measurements:
    """`table` has standard field names. With `any_kind` it need not be a print under D50."""
    keywords.refuse_newer_version(table)
    table = with_quantity_settled(table, warn, any_kind=any_kind)
    device_class = keywords.device_class(table, printers_only=not any_kind)
    _refuse_repeated_fields(table)
    inks = find_inks(table, choices.device_fields, warn)
    texts = _read_texts(table)
    id_field = next((name for name in ID_FIELDS if name in texts), None)
    patches = Measurements(
        source=table.source,
        ids=texts.pop(id_field) if id_field else counted_ids(len(table.rows)),
        conditions=keywords.read_conditions(table),
        columns=texts,
        simulated=keywords.is_simulated(table),
        has_ids=id_field is not None,
        device_class=device_class,
    )
    patches = with_colours(patches, table, choices.spectral_scale, warn, any_kind=any_kind)
    _check_count(table, patches, warn)
    _check_ids(table, patches.ids, warn)
    if inks and not choices.device_fields:
        refuse_unused_inks(table, texts, inks[0])
    if patches.spectra is None:
        warn_of_unused_bands(table, texts, warn)
    if patches.has_colour:
        keywords.refuse_relative_readings(table)
    if patches.conditions.is_transmission:
        warn(f"{table.source} was measured in transmission: its colours hold for a light box.")
    if inks is None:
        return patches
    lightness = patches.lab[:, 0] if patches.has_colour else None
    device = read_device(table, *inks, choices.device_scale, lightness, warn)
    device, limits = inks[0].as_in_a_file(device), keywords.stated_limits(table)
    return replace(patches, space=inks[0], device=device, limits=limits).with_grey_direction()


def _refuse_repeated_fields(table: DataTable) -> None:
    for name, count in Counter(table.fields).items():
        if count > 1 and name not in PAIRED_FIELDS and (holds_values(name) or name in ID_FIELDS):
            raise table.error(
                table.fields_line, f"the field {name} is there {count} times. Keep one of them."
            )


def _read_texts(table: DataTable) -> dict[str, tuple[str, ...]]:
    columns: dict[str, int] = {}
    for column, name in enumerate(table.fields):
        if name and not holds_values(name):
            columns[f"{name}_{column + 1}" if name in columns else name] = column
    return dict(zip(columns, table.texts(list(columns.values())), strict=True))


def _check_count(table: DataTable, patches: Measurements, warn: Warn) -> None:
    keyword, found = table.keyword("NUMBER_OF_SETS"), len(patches)
    if keyword and (stated := keywords.stated_count(table)) is not None and found != stated:
        outcome = "All were read." if found > stated else "Check that none were lost."
        warn(
            f"{table.place(keyword.line)}: NUMBER_OF_SETS is {stated}, but there are {found} "
            f"rows. {outcome}"
        )


def _check_ids(table: DataTable, ids: tuple[str, ...], warn: Warn) -> None:
    if len(set(ids)) == len(ids):
        return
    seen, is_chart = set(), keywords.is_argyll_chart(table)
    for line, patch in zip(table.row_lines, ids, strict=True):
        if patch in seen and not (is_chart and patch == PADDING_ID):
            warn(
                f"{table.place(line)}: the ID {excerpt(patch)} is used again. "
                "Every row is kept as a patch of its own."
            )
            return
        seen.add(patch)
