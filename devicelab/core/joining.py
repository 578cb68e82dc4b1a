"""Ink values from one file and readings from another, joined by ID and never by row."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.core.matching import patch_names, rows_by_key, shared_labels
from devicelab.core.measurements import Measurements

PADDING_ID = "0"  # of the patches with which ArgyllCMS fills a chart's last strip


def join_charts(sets: Sequence[Measurements], warn: Callable[[str], None]) -> list[Measurements]:
    """Give each set of bare readings its chart: the only one, or else the one named before it."""
    charts = [each for each in sets if each.space and not each.has_colour]
    bare = [each for each in sets if each.has_colour and not each.space]
    if not charts or not bare:
        return _without_spare_charts(sets, charts, warn)
    if len(charts) not in (1, len(bare)):
        raise DevicelabError(
            f"There are {len(charts)} charts for {len(bare)} files of readings. Name one chart, "
            "or one for each such file, in the same order."
        )
    chart_of = dict(zip(bare, charts * (len(bare) // len(charts)), strict=True))
    joined = {each: _joined(chart, each) for each, chart in chart_of.items()}
    for chart in charts:
        read = {row for each in bare if chart_of[each] is chart for row in joined[each][1]}
        unread = [id_ for row, id_ in enumerate(chart.ids) if row not in read and id_ != PADDING_ID]
        if unread:
            warn(
                f"{len(unread)} of the {len(chart)} patches of {chart.source} have no reading, "
                f"such as {unread[0]}, and are left out."
            )
    for each, (patches, _) in joined.items():
        if lost := len(each) - len(patches):
            warn(
                f"{lost} of the {len(each)} readings of {each.source} have no ID in "
                f"{chart_of[each].source}, and are left out. Check that it is their chart."
            )
    return [joined[each][0] if each in joined else each for each in sets if each not in charts]


def _without_spare_charts(
    sets: Sequence[Measurements], charts: Sequence[Measurements], warn: Callable[[str], None]
) -> list[Measurements]:
    measured = [each for each in sets if each.has_colour]
    for chart in charts if measured else ():
        warn(f"{chart.source} has no readings, and the other files need no chart. It is not used.")
    return measured or list(sets)


def _joined(chart: Measurements, readings: Measurements) -> tuple[Measurements, list[int]]:
    """Return the readings that the chart has ink values for, in its order, and its row for each."""
    assert chart.device is not None
    labels = shared_labels(chart, readings)
    if labels is None:
        unnamed = next((each for each in (chart, readings) if not each.has_ids), None)
        why = f"{unnamed.source} has no SAMPLE_ID" if unnamed else "they have no ID in common"
        raise DevicelabError(
            f"Cannot join {chart.source} with {readings.source}: {why}, and rows are never "
            "joined by their order. Give each patch the same SAMPLE_ID in both."
        )
    chart_rows = rows_by_key(labels[0])
    pairs = []
    for label, rows in rows_by_key(labels[1]).items():
        places = chart_rows.get(label, [])
        if len(places) > 1 and np.ptp(chart.device[places], axis=0).any():
            raise DevicelabError(
                f"{chart.source} gives the ID {chart.ids[places[0]]} to patches with different ink "
                "values, so its readings cannot be told apart. Give each an ID of its own."
            )
        pairs += [(places[0], row) for row in rows if places]
    places, rows = map(list, zip(*sorted(pairs), strict=True))
    inks, colours = chart.select(places), readings.select(rows)
    _refuse_renumbering(inks, colours)
    joined = replace(
        colours,
        source=chart.source
        if chart.source == readings.source
        else f"{chart.source} with {readings.source}",
        ids=inks.ids if chart.has_ids or not readings.has_ids else colours.ids,
        has_ids=chart.has_ids or readings.has_ids,
        space=inks.space,
        device=inks.device,
        columns={**inks.columns, **colours.columns},
        conditions=replace(
            colours.conditions, printing=colours.conditions.printing or chart.conditions.printing
        ),
        simulated=chart.simulated or readings.simulated,
        limits=chart.limits,
    )
    return joined.with_grey_direction(), places


def _refuse_renumbering(inks: Measurements, colours: Measurements) -> None:
    """Raise an error if the two sets give the same patch names to different IDs.

    Some programs number their readings afresh, and keep the chart's labels as names.
    """
    ours, theirs = list(patch_names(inks)), list(patch_names(colours))
    if any(names == others for names in ours for others in theirs):
        return
    for names in ours:
        for others in theirs:
            if set(names) == set(others):
                row = next(row for row, name in enumerate(names) if name != others[row])
                raise DevicelabError(
                    f"The patch {inks.ids[row]} is named {names[row]} in {inks.source}, but "
                    f"{others[row]} in {colours.source}. Delete from one of them whichever field "
                    "is wrong, the IDs or the names."
                )
