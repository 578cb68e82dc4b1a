"""What the user asked `rerun` for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from devicelab.history.declaring import heads_named
from devicelab.lab.folder import Lab
from devicelab.lab.records import AfterChange, MeasureAgain, Run, TargetAgain
from devicelab.rig.rig_file import rig_of


@dataclass(frozen=True, slots=True)
class RerunOptions:
    """With nothing named, it is the unfinished rerun, or one for the changes on record."""

    paper: str | None = None
    inks: Sequence[str] = ()
    changed_paper: bool = False
    target: str | None = None
    sheets: Sequence[int] = ()
    patches: Sequence[str] = ()
    note: str | None = None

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
        if run.rerun is None or self.paper not in (None, run.paper):
            return False
        if not any(self.words()):
            return True
        match run.rerun:
            case TargetAgain(target=target):
                return self.target == target
            case MeasureAgain(sheets=sheets, patches=patches):
                return {*self.sheets, *self.patches} == {*sheets, *patches}
            case AfterChange(inks=inks, paper=paper) if self.inks or self.changed_paper:
                named, adapted = (set(heads_named(lab, rig_of(lab), x)) for x in (self.inks, inks))
                return named <= adapted and (paper or not self.changed_paper)
        return False
