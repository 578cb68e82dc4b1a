"""What `check` and `linearize` share: their sheet is held against a model version's readings."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from devicelab.analysis.drift_causes import Finding, Remedy
from devicelab.analysis.ramps import Ramps, ramps_among
from devicelab.core.advice import advice, command, option
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal, RunRecord, Workflow, request_like_the_last
from devicelab.history.papers import version_asked
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import LAB, UNKNOWN, Run, RunSettings
from devicelab.lab.versions import Version
from devicelab.plans.plan import Choice
from devicelab.rig.operator import Watcher
from devicelab.rig.print_settings import settings_to_print_with
from devicelab.rig.reader import AwaitingImport
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig


@dataclass(frozen=True)
class AgainstAModel(Workflow):
    """A workflow whose sheet is compared with the readings behind a model version.

    A paper or version that is not named is that of this workflow's unfinished run, or else the
    current one.
    """

    name: ClassVar[str]

    paper: str | None = None
    version: int | None = None

    @abstractmethod
    def choose(self, lab: Lab, version: Version, settings: RunSettings, watcher: Watcher) -> Choice:
        """Choose the sheet's patches."""

    def means(self, lab: Lab, run: Run) -> bool:
        is_as_asked = self.paper in (None, run.paper) and self.version in (None, run.about_version)
        return run.request.workflow == self.name and is_as_asked

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        version = version_asked(lab, self.paper, self.version)
        settings = settings_to_print_with(lab, version.run, watcher.warn)
        choice = self.choose(lab, version, settings, watcher)
        request = request_like_the_last(lab, self.name, [self.name, LAB], version=version.number)
        return Proposal(request, settings, lambda rng: choice)


def ramps_shown(record: RunRecord, measured: Sequence[MeasuredPatch]) -> Ramps:
    ramps = ramps_among(measured, record.run.settings.space)
    if ramps is None or not ramps.by_head:
        if record.run.settings.imports_readings:
            raise AwaitingImport("The readings lack bare paper, or all tints. Import the rest.")
        raise DevicelabError(
            "The bare paper or all the tints of the sheet gave no good reading. Run "
            f"{advice('doctor', record.lab.folder)}, and give this run up with {option('abandon')}."
        )
    return ramps


def is_by_another_instrument(record: RunRecord, version: Version) -> bool:
    """Return whether another instrument read this run than the model's, as far as that is known."""
    serials = record.journal.serials_behind
    known = set().union(*(serials(run.number) for run in version.runs)) - {UNKNOWN}
    return bool(known and serials(record.run.number) - known - {UNKNOWN})


def cure_of(findings: Sequence[Finding], lab: Lab, version: Version) -> str | None:
    """Return the command to run next for these findings, or None if there are none.

    A rerun would adapt the model to a bad head or a bad instrument, so those are cured first.
    """
    causes = list(dict.fromkeys(finding.cause for finding in findings))
    remedies = {finding.remedy for finding in findings}
    paper = version.paper if len(rig_of(lab).papers) > 1 else None
    if Remedy.CLEAN_HEAD in remedies:
        return command("doctor", lab.folder, clean=True)
    if Remedy.CHECK_INK_ORDER in remedies:
        return command("doctor", lab.folder, test_sheet=True)
    if Remedy.READ_SHEETS_AGAIN in remedies:
        sheets = [sheet for run in version.runs for sheet in live_sheets(lab.journal, run)]
        return command("rerun", lab.folder, sheet=[sheet.number for sheet in sheets], paper=paper)
    if INSTRUMENT in causes:
        return command("check", lab.folder, paper=paper)
    if not causes:
        return None
    inks = [cause for cause in causes if cause != PAPER]
    return command(
        "rerun", lab.folder, changed_paper=PAPER in causes, changed_ink=inks, paper=paper
    )
