"""Which rows of a measurement file a model may rest on, by the columns that `export` adds."""

from functools import partial

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.lab.ink_limits import PAST_LIMITS
from devicelab.lab.measured import OUT_OF_DATE, REJECTED, SUPERSEDED, UNCHECKED
from devicelab.lab.records import Purpose, Role
from devicelab.models.published.tiles import without_tiles

# The printer may have drifted by the time that these were printed.
_PLANS_OF_NO_MODEL = ("test-sheet", "check", "linearize", "match")


def by_role(measurements: Measurements) -> tuple[Measurements, Measurements]:
    """Split the usable rows into those to fit and those to verify on."""
    usable = usable_rows(measurements)
    aside = usable & _rows_with(measurements, "ROLE", Role.VERIFY)
    if aside == usable:  # a file of nothing else was given in order to be fitted
        aside = set()
    fitted = measurements.select(sorted(usable - aside))
    return fitted, without_tiles(measurements.select(sorted(aside)))


def usable_rows(measurements: Measurements) -> set[int]:
    """Return all rows but marks, probes and those that no longer hold.

    Rows of a sheet that has not passed its checks are left out too, unless there are no others.
    """
    rows_with = partial(_rows_with, measurements)
    unusable = rows_with("FLAG", REJECTED, OUT_OF_DATE, SUPERSEDED, PAST_LIMITS)
    unusable |= rows_with("PURPOSE", *set(Purpose) - {Purpose.PATCH})
    unusable |= rows_with("ROLE", Role.PROBE)
    unusable |= rows_with("PLAN", *_PLANS_OF_NO_MODEL)
    usable = set(range(len(measurements))) - unusable
    if unusable and not usable:
        raise DevicelabError(
            f"Every row of {measurements.source} is a rejected reading, a probe or no patch, or is "
            "out of date, superseded or of a check, and those are never fitted. Use a file with "
            "accepted patches, as `export` writes it."
        )
    usable = usable - rows_with("FLAG", UNCHECKED) or usable
    _require_one_paper(measurements, usable)
    return usable


def _rows_with(measurements: Measurements, column: str, *texts: str) -> set[int]:
    cells = measurements.columns.get(column, ())
    return {row for row, text in enumerate(cells) if set(text.lower().split("+")) & set(texts)}


def _require_one_paper(measurements: Measurements, rows: set[int]) -> None:
    if measurements.columns.keys() >= {"PAPER", "PAPER_BATCH"}:  # as `export --all` writes them
        papers = sorted({measurements.columns["PAPER"][row] for row in rows} - {""})
        if len(papers) > 1:
            raise DevicelabError(
                f"{measurements.source} has readings of several papers: {', '.join(papers)}. "
                f"A model is of one paper, so export that one with {option('paper')}."
            )
