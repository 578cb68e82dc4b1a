"""Drift over weeks: what each `check` found."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from devicelab.core.counting import counted
from devicelab.lab.check_results import CheckResult
from devicelab.report.blocks import Alarm, Block, TableBlock
from devicelab.report.plots.plot import MAIN, MUTED, Axis, Mark, Plot, Rule, Series
from devicelab.report.wording import DIFFERENCE, fixed, moment

_DAY_S = 86400
_MOST_ROWS = 20
_GROUP_COLOURS = {
    "greys": "#8a8a8a",
    "darks": "#222222",
    "reds": "#d1352b",
    "yellows": "#c9a400",
    "greens": "#2e9147",
    "cyans": "#149bc2",
    "blues": "#3549b8",
    "magentas": "#c2348f",
}

_Figure = Callable[[CheckResult], float]


def blocks(checks: Sequence[CheckResult], colours: Mapping[str, str]) -> Iterator[Block]:
    """Yield the blocks about one paper's checks, which are given oldest first.

    `colours` has a colour for each ink.
    """
    if not checks:
        return
    last, failed = checks[-1], sum(not each.passed for each in checks)
    yield (
        f"The paper has had {counted(len(checks), 'check')}, of which {failed or 'none'} failed. "
        f"The last was on {moment(last.at)}. {last.text}"
    )
    days = np.array([each.at - checks[0].at for each in checks]) / _DAY_S
    versions = np.array([each.version for each in checks])
    time = Axis("Days from the first check", low=0)
    if days[-1] < 2:
        days, time = 24 * days, Axis("Hours from the first check", low=0)

    def traced(name: str, figure: _Figure, colour: str) -> list[Series]:
        values, labels = np.array(list(map(figure, checks))), [f"run {each.run}" for each in checks]
        return [
            *(
                Series(name, Mark.LINE, days[versions == each], values[versions == each], colour)
                for each in np.unique(versions)
            ),
            Series(f"{name}, checks", Mark.DOTS, days, values, colour, labels, in_legend=False),
        ]

    def by_ink(key: str) -> list[Series]:
        return [
            series
            for ink in last.inks
            for series in traced(ink, _of_ink(ink, key), colours.get(ink, MAIN))
        ]

    against = "Against the sheets behind the model of the time, so a new model starts new lines."
    paper = traced("paper", lambda each: each.paper_colour, MUTED)
    if last.colours:
        lines = (traced(name, _of_group(name), _GROUP_COLOURS[name]) for name in last.colours)
        yield Plot(
            "check-colour",
            "Each group of colours and the paper, check by check",
            time,
            Axis(DIFFERENCE, low=0),
            [series for line in lines for series in line] + paper,
            against,
            [Rule("limit of a group", y=last.tolerances["colour_group"])],
        )
    else:
        strength = last.tolerances["ink_strength_percent"]
        yield Plot(
            "check-strength",
            "Strength of each ink, check by check",
            time,
            Axis("Change, %", -1.3 * strength, 1.3 * strength),
            by_ink("strength_percent"),
            against,
            [Rule("limit", y=strength), Rule("limit", y=-strength)],
        )
        yield Plot(
            "check-colour",
            "Colour of each ink and of the paper",
            time,
            Axis(DIFFERENCE, low=0),
            by_ink("colour") + paper,
            "For an ink, the change that its strength does not explain.",
            [Rule("limit of an ink", y=last.tolerances["ink_colour"])],
        )
    yield TableBlock(
        ("When", "Result", "Model version", "Dot gain, %", f"Mean {DIFFERENCE}", "Largest"),
        [
            (
                moment(each.at),
                "passed" if each.passed else Alarm(f"failed: {each.cause or 'no clear cause'}"),
                str(each.version),
                "-" if each.colours else fixed(each.dot_gain_percent),
                *map(fixed, (each.mean, each.max)),
            )
            for each in checks[-_MOST_ROWS:]
        ],
        "Checks" if len(checks) <= _MOST_ROWS else f"The last {_MOST_ROWS} checks",
    )


def _of_ink(ink: str, key: str) -> _Figure:
    return lambda check: check.inks.get(ink, {}).get(key, np.nan)


def _of_group(name: str) -> _Figure:
    return lambda check: check.colours.get(name, {}).get("difference", np.nan)
