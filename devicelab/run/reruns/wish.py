"""What the user asked `rerun` for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from devicelab.lab.folder import Lab
from devicelab.lab.records import AFTER_CHANGE, MEASURE_AGAIN, TARGET_AGAIN, Run
from devicelab.run.history.declaring import heads_named


@dataclass(frozen=True, slots=True)
class RerunWish:
    """With nothing named, it is the unfinished rerun, or one for the changes on record."""

    paper: str | None = None
    inks: Sequence[str] = ()
    changed_paper: bool = False
    target: str | None = None
    sheets: Sequence[int] = ()
    patches: Sequence[str] = ()
    note: str | None = None

    @property
    def plan(self) -> str:
        if self.target is not None:
            return TARGET_AGAIN
        return MEASURE_AGAIN if self.sheets or self.patches else AFTER_CHANGE

    def words(self) -> Iterator[str]:
        for option, values in (
            ("--changed-ink", self.inks),
            ("--target", [] if self.target is None else [self.target]),
            ("--sheet", self.sheets),
            ("--patches", self.patches),
        ):
            for value in values:
                yield from (option, str(value))
        if self.changed_paper:
            yield "--changed-paper"

    def means(self, lab: Lab, run: Run) -> bool:
        options, rig = run.options, lab.read_rig()
        if self.paper not in (None, run.settings.recipe.paper):
            return False
        if not any(self.words()):
            return True
        if self.plan != run.request.plan:
            return False
        if self.plan == TARGET_AGAIN:
            return bool(self.target == options["target"])
        if self.plan == MEASURE_AGAIN:
            return {*self.sheets, *self.patches} == {*options["sheets"], *options["patches"]}
        named, adapted = (set(heads_named(lab, rig, x)) for x in (self.inks, run.changed_inks))
        return named <= adapted and (options["paper"] or not self.changed_paper)
