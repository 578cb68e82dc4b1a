"""The test sheet of a new rig: a bar of each ink, and what reading it has shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis.head_offsets import offsets_mm
from devicelab.analysis.print_faults import INK_RUNS_OUT, SWAPPED_INKS
from devicelab.core.advice import advice, arguments
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal, RunRecord, Workflow
from devicelab.history.papers import paper_to_print_on
from devicelab.lab.events import Finished, Located
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.progress import faults_found, live_sheets
from devicelab.lab.records import LAB, PrintFault, Request, Run, RunSettings
from devicelab.plans.standard import choose_test_sheet
from devicelab.rig.catalogue import layout_of, sheet_printer_of
from devicelab.rig.operator import Watcher
from devicelab.rig.recipes import settings_of
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.rig.station import Diagnosis
from targets.first_sheet import BARS, PHASES, STRIPES

_NAME = "test-sheet"
_MOST_FEED_ERROR = 0.011  # damp paper itself swells by up to 1 %
_IN_A_COPY = "In a description that is `like` this printer, named as `model` in the rig file,"
_OTHER_CURES = {
    SWAPPED_INKS: f" If it does, the fault is ours. {_IN_A_COPY} swap those heads' `ink_codes`.",
    INK_RUNS_OUT: " If the printer's own nozzle check shows that ink, the fault is ours. "
    f"{_IN_A_COPY} correct that head's entry of `ink_codes`.",
}


@dataclass(frozen=True)
class FirstSheetWorkflow(Workflow):
    paper: str | None = None

    def means(self, lab: Lab, run: Run) -> bool:
        return run.request.workflow == _NAME and self.paper in (None, run.paper)

    def propose(self, lab: Lab, rig: Rig, watcher: Watcher) -> Proposal:
        if any(run.request.replay_sha256 for run in lab.journal.runs()):
            raise DevicelabError(
                f"{lab.folder} replays a file, which has no colours for a test sheet."
            )
        settings = settings_of(rig, paper_to_print_on(lab, rig, self.paper), lab.journal)
        if settings.space.is_rgb:
            quick = advice("characterize", lab.folder, plan="quick")
            raise DevicelabError(
                f"A test sheet shows each ink, and a driver hides them. {quick} tries the whole "
                "rig on one page."
            )
        request = Request(
            _NAME, _NAME, lab.journal.own_seed, arguments("doctor", LAB, test_sheet=True)
        )
        has_dots = sheet_printer_of(settings, rig).nozzle_pattern is not None
        choice = choose_test_sheet(
            settings, with_stripes=has_dots and layout_of(settings).has_marks
        )
        return Proposal(request, settings, lambda rng: choice, follows_rig_file=True)

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        return True  # they are what it looks for

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> None:
        record.log.record(Finished())


def diagnoses_of(lab: Lab, run: Run) -> Iterator[Diagnosis]:
    journal = lab.journal
    located = journal.last_event(run.number, Located)
    if located and located.axes:
        across, down = np.linalg.norm(located.axes, axis=1)
        text = f"Found on the table, at {across:.1%} of its size across and {down:.1%} down."
        yield Diagnosis("sheet", text)
        if abs(down - 1) > _MOST_FEED_ERROR:
            yield Diagnosis("feed", _feed_text(down), True)
    else:
        yield Diagnosis("sheet", "Check with a ruler that both of its rulers are 100 mm long.")

    channels, names = run.settings.mode.channels, run.settings.space.labels
    heads, measured = run.settings.recipe.heads_of(len(names)), measured_in(journal, run)
    titles = [f"Head {head + 1} ({channels[head]})" for head in heads]
    for place, ink in enumerate(names):
        if labs := [e.lab for e in measured if e.patch.target == BARS and e.patch.device[place]]:
            colour = "L* {:.0f}, a* {:.0f}, b* {:.0f}".format(*np.median(labs, axis=0))
            yield Diagnosis("ink", f"{titles[place]} holds {ink}, which reads {colour}.")
    yield from _heads_not_shown(run.settings, rig := rig_of(lab))
    columns = {p.name: c.column for s in live_sheets(journal, run) for c, p in s.patches.items()}
    faults = faults_found(journal, run)
    too_low_mm = _offsets_mm(sorted(measured, key=lambda e: columns[e.patch.name]), names)
    if any(fault.kind in _OTHER_CURES for fault in faults):
        # An ink that comes from another head than is thought has that head's offset.
        yield Diagnosis("offset", "Not judged until each head prints its own ink.")
    elif too_low_mm:
        places = "; ".join(
            f"{titles[place]} prints {abs(mm):.2f} mm too {'low' if mm > 0 else 'high'}"
            for place, mm in too_low_mm.items()
        )
        by_head = {heads[place]: mm for place, mm in too_low_mm.items()}
        offsets = sheet_printer_of(run.settings, rig).corrected_offsets(by_head)
        cure = f"{_IN_A_COPY} set `offsets = {offsets}` under [head]."
        yield Diagnosis("offset", f"{places}. {cure}", True)
    elif too_low_mm is not None:
        yield Diagnosis("offset", "All inks land in the same rows.")

    for fault in faults:
        yield Diagnosis(fault.kind, fault.text + _OTHER_CURES.get(fault.kind, ""), True)
    if not faults:
        yield Diagnosis("print", "Each ink prints, and is the colour of its name.")


def _feed_text(share: float) -> str:
    return (
        f"The paper is fed {share:.1%} of the way that it should. If `kind` in the rig file suits "
        f"the paper, the printer needs another feed. {_IN_A_COPY} correct that kind's `commands` "
        "under [job.paper_kinds], or `pitch` under [head] if the bars show bands."
    )


def _heads_not_shown(settings: RunSettings, rig: Rig) -> Iterator[Diagnosis]:
    shown = settings.recipe.heads_of(len(settings.space))
    for head, ink in enumerate(rig.printer.inks):
        if head not in shown:
            why = "it is left out" if ink in rig.printer.left_out else "it is another paper's black"
            title = f"Head {head + 1} ({settings.mode.channels[head]})"
            yield Diagnosis("ink", f"{title} was not tested, as {why}.")


def _offsets_mm(measured: Sequence[MeasuredPatch], names: Sequence[str]) -> dict[int, float] | None:
    """Return how far too low each misplaced ink lands, or None if no stripes were read."""
    striped = [each for each in measured if each.patch.target == STRIPES]
    cells = {
        place: np.array(spectra)
        for place in range(len(names))
        if len(spectra := [e.reflectance for e in striped if e.patch.device[place]]) == PHASES
    }
    return offsets_mm(cells, names.index("K")) if cells else None
