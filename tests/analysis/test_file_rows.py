from dataclasses import replace

import pytest

from devicelab.analysis.file_rows import by_role
from devicelab.core.errors import DevicelabError
from tests.commands import exported, figures


@pytest.fixture(scope="module")
def readings(finished_lab):
    """Eight rows of `export --all` that may be fitted."""
    every = exported(finished_lab, "--all")
    plan = figures("status", finished_lab)["run"]["plan"]
    rows = [row for row, role in enumerate(every.columns["ROLE"]) if role == "fit"][:8]
    assert {every.columns["PLAN"][row] for row in rows} == {plan}
    return every.select(rows)


def starting_with(readings, column, *texts):
    cells = (*texts, *readings.columns[column][len(texts) :])
    return replace(readings, columns={**readings.columns, column: cells})


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        ("FLAG", ["out-of-date", "superseded", "rejected"]),
        ("FLAG", ["disagrees+out-of-date", "superseded+unconfirmed", "disagrees+unchecked"]),
        ("PLAN", ["check", "linearize", "match"]),
    ],
)
def test_readings_that_do_not_hold_enter_no_fit(readings, column, texts):
    fitted, aside = by_role(starting_with(readings, column, *texts))
    assert (fitted.ids, len(aside)) == (readings.ids[3:], 0)


def test_nothing_but_old_readings_and_several_papers_are_refused(readings):
    with pytest.raises(DevicelabError, match="out of date"):
        by_role(starting_with(readings, "FLAG", *["out-of-date"] * 8))
    with pytest.raises(DevicelabError, match="several papers: default, gloss"):
        by_role(starting_with(readings, "PAPER", "gloss"))
