"""What the user asked `rerun` for."""

from collections.abc import Sequence
from dataclasses import dataclass

from devicelab.core.advice import arguments
from devicelab.history.declaring import heads_named
from devicelab.lab.folder import Lab
from devicelab.lab.records import AfterChange, MeasureAgain, Run, TargetAgain
from devicelab.rig.rig_file import rig_of


@dataclass(frozen=True, slots=True)
class RerunOptions:
    """The options of `rerun`.

    With nothing named, they mean the unfinished rerun, or one for the changes on record.
    """

    paper: str | None = None
    inks: Sequence[str] = ()
    changed_paper: bool = False
    target: str | None = None
    sheets: Sequence[int] = ()
    patches: Sequence[str] = ()
    note: str | None = None

    def words(self) -> list[str]:
        """Return the words of the command line that say what is to be redone."""
        return arguments(
            changed_ink=[ink or True for ink in self.inks],
            changed_paper=self.changed_paper,
            target=self.target,
            sheet=self.sheets,
            patches=self.patches,
        )

    def means(self, lab: Lab, run: Run) -> bool:
        if run.rerun is None or self.paper not in (None, run.paper):
            return False
        if not self.words():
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
