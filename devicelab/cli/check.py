"""The `check` command."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from devicelab.cli.common import (
    json_option,
    lab_argument,
    show,
)
from devicelab.cli.run_options import (
    RunOptions,
    modelled_paper_option,
    run_options,
)

if TYPE_CHECKING:
    from devicelab.lab.check_results import CheckResult


@click.command()
@lab_argument
@modelled_paper_option
@click.option("--history", is_flag=True, help="List the checks so far, and print nothing.")
@run_options
@json_option
def check(
    folder: Path,
    paper: str | None,
    history: bool,
    running: RunOptions,
    as_json: bool,
) -> None:
    """Print and measure a small strip, and say whether the model of LAB still holds.

    A failure ends with status 1, and names the likely cause and the command that cures it.
    """
    from devicelab.lab.check_results import checks_of
    from devicelab.lab.folder import Lab

    running.require_one({"--history": history})
    with Lab(folder) as lab:
        simulated = lab.journal.simulated
        if history:
            from devicelab.history.papers import current_version

            results = checks_of(lab.journal, paper and current_version(lab, paper).paper)
            results = [replace(each, cure=each.cure_in(folder)) for each in results]
            figures = {"simulated": simulated, "checks": list(map(_figures, results))}
            show(figures, _history_lines(results, simulated), as_json=as_json)
            return

        from devicelab.workflows.check import CheckWorkflow

        with lab.owned():
            running.carry_out(lab, CheckWorkflow(paper))
        result = checks_of(lab.journal)[-1]
    show(
        {**_figures(result), "simulated": simulated},
        check_lines(result, simulated),
        as_json=as_json,
    )
    if not result.passed:
        raise click.exceptions.Exit(1)


def _figures(result: "CheckResult") -> dict[str, Any]:
    return {"run": result.run, "at": result.at, **result.detail}


def check_lines(result: "CheckResult", simulated: bool) -> Iterator[str]:
    limits = result.tolerances
    kind = "simulated " * simulated + ("patches" if result.colours else "tints")
    yield (
        f"{result.patches} {kind} on the paper {result.paper!r}, against "
        f"those behind model version {result.version} (CIEDE2000, D50, 2 degrees):"
    )
    yield f"  mean {result.mean:.2f}, largest {result.max:.2f}"
    paper = (
        f"  bare paper {result.paper_colour:.2f} (limit {limits['paper_colour']:g}), "
        f"its tint {result.paper_tint_percent:.1f} % ({limits['paper_tint_percent']:g})"
    )
    if result.colours:
        yield f"  {'':12}{'moved':>6}{'L*':>7}{'a*':>7}{'b*':>7}"
        for name, move in result.colours.items():
            shift = "".join(f"{step:+z7.1f}" for step in move["shift"])
            yield f"  {name:12}{move['difference']:6.2f}{shift}"
        yield from (f"  {'limit':12}{limits['colour_group']:6.2f}", paper)
    else:
        yield f"  {'':12}{'strength':>10}{'colour':>8}"
        for name, ink in result.inks.items():
            yield f"  {name:12}{ink['strength_percent']:+8.1f} %{ink['colour']:8.2f}"
        yield f"  {'limit':12}{limits['ink_strength_percent']:8.1f} %{limits['ink_colour']:8.2f}"
        yield f"{paper}, dot gain {result.dot_gain_percent:+.1f} % ({limits['dot_gain_percent']:g})"
    yield f"PASS. {result.text}" if result.passed else f"FAIL: {result.cause}. {result.text}"
    if result.cure:
        yield f"Next: {result.cure}"


def _history_lines(results: Sequence["CheckResult"], simulated: bool) -> Iterator[str]:
    if not results:
        yield "No check has been made yet."
        return
    shown = "how far colours moved" if results[-1].colours else "each ink's change of strength in %"
    yield f"{'Simulated checks' if simulated else 'Checks'}; {shown}:"
    for result in results:
        inks = "  ".join(f"{n} {ink['strength_percent']:+5.1f}" for n, ink in result.inks.items())
        inks += "  ".join(f"{n} {move['difference']:.2f}" for n, move in result.colours.items())
        yield (
            f"{datetime.fromtimestamp(result.at):%Y-%m-%d %H:%M}  run {result.run:<3} "
            f"{result.paper}, version {result.version}  {inks}  paper {result.paper_colour:.2f}  "
            + ("pass" if result.passed else f"FAIL: {', '.join(result.causes)}")
        )
