"""What `check` and `linearize` share: which model they are about, and what their sheet showed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.papers import version_asked
from devicelab.lab.progress import live_sheets, unfinished_run
from devicelab.lab.records import Run, Settings, Step
from devicelab.lab.versions import Version
from devicelab.run.devices import Access
from devicelab.run.drift.ramps import Ramps, ramps_among
from devicelab.run.drift.reference import ramps_behind
from devicelab.run.engine import Conclude
from devicelab.run.errands import run_errand
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import Choice
from devicelab.run.repairs import Repairs
from devicelab.run.rig_changes import settings_to_print_with
from devicelab.run.work import Work


@dataclass(frozen=True, slots=True)
class Errand:
    lab: Lab
    plan: str
    version: Version
    settings: Settings
    reference: Ramps

    @classmethod
    def of(
        cls, lab: Lab, plan: str, paper: str | None, number: int | None, warn: Callable[[str], None]
    ) -> "Errand":
        """What is not named is as in the unfinished run of this plan, or else the current."""
        run = unfinished_run(lab.journal)
        if run and run.request.plan == plan and paper in (None, run.settings.recipe.paper):
            version = version_asked(lab, paper, number or run.options["version"])
            settings = run.settings
        else:
            version = version_asked(lab, paper, number)
            settings = settings_to_print_with(lab, version.run, warn)
        return cls(lab, plan, version, settings, ramps_behind(lab, version))

    def carry_out(
        self,
        choose: Callable[[np.random.Generator], Choice],
        conclude: Conclude,
        access: Access,
        watcher: Watcher,
        repairs: Repairs,
        prepare: Callable[[Work], None] = lambda work: None,
    ) -> Run:
        options = {"version": self.version.number}
        return run_errand(
            self.lab,
            self.plan,
            options,
            self.settings,
            choose,
            conclude,
            access,
            watcher,
            repairs,
            prepare,
        )

    def ramps_among(self, measured: Sequence[MeasuredPatch]) -> Ramps:
        ramps = ramps_among(measured, self.settings.space)
        if ramps is None or not ramps.by_head:
            raise DevicelabError(
                "The bare paper or all the tints of the sheet gave no good reading. Run "
                f"{advice('doctor', self.lab.folder)}, and give this run up with --abandon."
            )
        return ramps


def print_faults(work: Work) -> list[dict[str, Any]]:
    live = {sheet.number for sheet in live_sheets(work.journal, work.run)}
    events = work.journal.events(work.run.number, Step.INSPECTED)
    return [fault for event in events if event.sheet in live for fault in event.detail["faults"]]
