"""Short runs that other commands than `characterize` start and resume."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.papers import paper_named
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import Request, Run, Settings
from devicelab.lab.rig_edits import advice_anew
from devicelab.run.devices import Access
from devicelab.run.engine import Conclude, carry_out, resumed, size_of, started
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import Choice
from devicelab.run.repairs import NO_REPAIRS, Repairs
from devicelab.run.requests import Proposal, record, unfinished_error
from devicelab.run.stages import Dealt
from devicelab.run.work import Work
from drivers.instruments.catalogue import HAND_READERS, TABLES


def run_errand(
    lab: Lab,
    plan: str,
    options: Mapping[str, Any],
    settings: Settings,
    choose: Callable[[np.random.Generator], Choice],
    conclude: Conclude,
    access: Access,
    watcher: Watcher,
    repairs: Repairs = NO_REPAIRS,
    prepare: Callable[[Work], None] = lambda work: None,
) -> Run:
    """Resume the unfinished run if it has this plan and these JSON options, or else start one.

    `prepare` is called before each attempt, once the devices are open. The caller owns the lab.
    """
    rig = lab.read_rig()
    paper_named(lab.folder, rig, settings.recipe.paper)
    run = unfinished_run(lab.journal)
    repairs.check(lab, run)
    if run:
        asked = (plan, options, settings.recipe.paper)
        if (run.request.plan, run.request.definition, run.settings.recipe.paper) != asked:
            raise unfinished_error(lab, run)
        with resumed(lab, rig, run, access, watcher) as work:
            repairs.make(work)
            prepare(work)
            carry_out(work, conclude)
        return run
    check_measured_here(lab, settings)
    earlier = lab.journal.runs()
    last = earlier[-1].request
    run = Run(len(earlier) + 1, Request(plan, last.seed, last.replay_sha256, options), settings)
    rng = np.random.default_rng([last.seed, run.number])
    proposal = Proposal(run, Dealt.of(lab, run, 1, choose(rng), rng), [])
    with started(lab, rig, run, lambda: record(lab, proposal, None), access, watcher) as work:
        if proposal.first.sheets:
            size, paper = size_of(proposal.first), settings.recipe.paper
            watcher.say(f"Run {run.number}: {plan}, {size} of the paper {paper!r}.")
        for note in proposal.first.stage.notes:
            watcher.say(note)
        prepare(work)
        carry_out(work, conclude)
    return run


def check_measured_here(lab: Lab, settings: Settings) -> None:
    if settings.instrument not in (*TABLES, *HAND_READERS):
        raise DevicelabError(
            f"The model of the paper {settings.recipe.paper!r} was measured with "
            f"{settings.instrument}, and readings of this lab's instrument would not match it. "
            "Export and import a new target, or make a model with "
            f"{advice_anew(lab, settings.recipe.paper)}."
        )
