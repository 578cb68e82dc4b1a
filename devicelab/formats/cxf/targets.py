"""i1Profiler's readings are tied to their targets, which are objects of their own."""

import re
from collections.abc import Callable, Hashable, Sequence

from devicelab.formats.cxf.objects import CxfObject
from devicelab.formats.data_table import DataTable, Warn, excerpt

_COUNTED_NAME = re.compile(r"(?:Target|(?:M[0-3]_)?Measurement)[_ ]?(\d+)")


def _location(each: CxfObject) -> Hashable:
    tags = each.tags
    return (tags.get("Page"), tags["Row"], tags.get("Column")) if "Row" in tags else None


def _sample_id(each: CxfObject) -> str | None:
    """i1Profiler writes -1 where the chart brought no IDs."""
    stated = each.tags.get("SampleID", "").strip()
    return None if stated in ("", "-1") else stated


def _sample_name(each: CxfObject) -> str | None:
    return each.tags.get("SampleName") or None


def _name(each: CxfObject) -> str:
    counted = _COUNTED_NAME.fullmatch(each.name)
    return counted[1] if counted else each.name


_TIES: tuple[Callable[[CxfObject], Hashable], ...] = (_location, _sample_id, _sample_name, _name)


def patch_id(each: CxfObject) -> str:
    return _sample_id(each) or _name(each) or str(each.number)


def targets_of(
    readings: Sequence[CxfObject], targets: Sequence[CxfObject], file: DataTable, warn: Warn
) -> list[CxfObject]:
    """Find the target of each reading by its place on the sheet, ID or name, and never by order."""
    for tie in _TIES:
        target_at = {tie(target): target for target in targets}
        keys = list(map(tie, readings))
        if len(target_at) < len(targets) or None in target_at or None in keys:
            continue
        for key, reading in zip(keys, readings, strict=True):
            if key not in target_at:
                raise file.error(
                    reading.number,
                    f"the reading {excerpt(reading.name)} has no Target with its "
                    f"{'Location' if tie is _location else 'ID'}. Export the file again.",
                )
        if unread := len(targets) - len(set(keys)):
            warn(f"{file.source}: {unread} of its targets have no reading, and are left out.")
        return [target_at[key] for key in keys]
    raise file.error(
        0,
        "its readings and its device values are separate objects that share no Location, "
        "SampleID or name. Export the file again, or as CGATS.",
    )
