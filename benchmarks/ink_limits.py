"""The total ink limit that the default plan finds on simulated papers, against the true one.

python benchmarks/ink_limits.py [--seeds N] [--instrument NAME] [--papers NAME,NAME]

Each run prints and measures its sheets through the wire, and stops once it has its limits.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
from devicelab.engine.loop import carry_out
from devicelab.lab.events import Abandoned
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import probed
from devicelab.rig.access import Access
from devicelab.rig.rig_file import rig_of
from devicelab.rig.simulated import build_simulator
from devicelab.sim.physics.materials import PAPERS
from devicelab.workflows.characterize.new_labs import make_lab
from devicelab.workflows.characterize.proposing import PlanOptions
from devicelab.workflows.characterize.workflow import CharacterizeWorkflow

TRUE_BLEED_MM = 0.5
FULL_SCALE = 0.5
LEAST_SHARE = 0.85


class Silent(TerminalWatcher):
    def say(self, text):
        pass


def true_total(paper):
    own = PAPERS[paper]
    return (own.capacity + TRUE_BLEED_MM / own.bleed_mm) / FULL_SCALE


class UntilLimits(CharacterizeWorkflow):
    def propose(self, lab, rig, watcher):
        return replace(super().propose(lab, rig, watcher), follows_rig_file=False)

    def next_stage(self, record, rng):
        if probed(record.journal, record.run.settings):
            return record.log.record(Abandoned(text="The limits are found."))
        return super().next_stage(record, rng)


def probe(folder, paper, seed, instrument):
    make_lab(folder, simulated=True, instrument=instrument)
    with Lab(folder) as lab, lab.owned():
        rig = rig_of(lab)
        build_simulator(folder, rig, seed=seed, replay=None, paper=paper)
        run = carry_out(
            lab, UntilLimits(PlanOptions(seed=seed)), Access(TerminalOperator()), Silent()
        )
        return probed(lab.journal, run.settings), lab.journal.totals()["sheets_printed"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--instrument", default="spectroscan")
    parser.add_argument("--papers", default="thin,coated,heavy,absorbent")
    options, missed = parser.parse_args(), 0
    print("paper   seed  true  found  share  sheets  least limit of an ink")
    for paper in options.papers.split(","):
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            with TemporaryDirectory() as scratch:
                found, sheets = probe(Path(scratch, "lab"), paper, seed, options.instrument)
            true, total = min(true_total(paper), 6), found["total"]["limit"]
            least = min(ink["limit"] for ink in found["inks"].values())
            missed += not LEAST_SHARE * true <= total <= true
            limits = f"{true:6.0%}{total:7.0%}{total / true:7.3f}"
            print(f"{paper:8}{seed:4}{limits}{sheets:8}{least:6.0%}", flush=True)
    print(f"Above the true limit, or more than {1 - LEAST_SHARE:.0%} below it: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
