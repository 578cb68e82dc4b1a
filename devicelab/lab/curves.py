"""Linearization curves, and when they are in force."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.facts import CurvesMade, CurvesOff
from devicelab.lab.journal import Journal
from devicelab.lab.supplies import bears_on_paper, declared_changes, rests_on_a_withdrawn_change
from devicelab.lab.versions import Version

STEPS = 256


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    """A table for each ink, from a model version's amounts to those that print alike today."""

    version: int
    run: int  # that measured the ramps
    tables: Floats  # inks by STEPS, for even steps from 0 to 1

    @property
    def text(self) -> str:
        return (
            f"The curves of run {self.run} bring the printer back to model version {self.version}."
        )

    def applied(self, inks: Floats) -> Floats:
        """Return ink amounts put through the curves.

        The last axis is the inks, in head order. The total may pass the paper's limit.
        """
        steps = np.linspace(0, 1, self.tables.shape[1])
        columns = [
            np.interp(inks[..., head], steps, table) for head, table in enumerate(self.tables)
        ]
        return np.stack(columns, axis=-1)


def curves_in_force(journal: Journal, version: Version) -> Curves | None:
    """Return the curves that a version is printed through, if any.

    Curves describe one state of the printer, so they end when a change to it is declared.
    """
    curves = None
    made, ended = journal.facts(CurvesMade), journal.facts(CurvesOff) + declared_changes(journal)
    last_end = max((f.number for f in ended if bears_on_paper(f, version.paper)), default=0)
    for fact in made:
        if fact.number > last_end and fact.version == version.number:
            curves = Curves(version.number, fact.run, np.array(fact.tables))
    if curves and rests_on_a_withdrawn_change(journal, journal.runs()[curves.run - 1]):
        return None
    return curves
