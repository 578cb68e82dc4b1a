"""The total ink limit that the default plan finds on simulated papers, against the true one.

python benchmarks/ink_limits.py [--seeds N] [--instrument NAME] [--papers NAME,NAME]

Each run prints and measures its probes through the wire, and stops once it has its limits.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBED, probed
from devicelab.run.devices import Access, build_simulator
from devicelab.run.engine import carry_out, started
from devicelab.run.labs import make_lab
from devicelab.run.requests import Wish, propose_run, record
from devicelab.run.stages import next_of_the_plan
from devicelab.sim.physics.materials import PAPERS

TRUE_BLEED_MM = 0.5
FULL_SCALE = 0.5
LEAST_SHARE = 0.85


class Silent(TerminalWatcher):
    def say(self, text):
        pass


def true_total(paper):
    own = PAPERS[paper]
    return (own.capacity + TRUE_BLEED_MM / own.bleed_mm) / FULL_SCALE


def until_limits(work):
    dealt = next_of_the_plan(work.lab, work.run)
    if PROBED not in dealt.stage.findings:
        return dealt
    dealt.record(work.lab)
    return None


def probe(folder, paper, seed, instrument):
    make_lab(folder, simulated=True, instrument=instrument)
    with Lab(folder) as lab, lab.owned():
        rig = lab.read_rig()
        build_simulator(folder, rig, seed=seed, replay=None, paper=paper)
        proposal = propose_run(lab, rig, Wish(seed=seed))
        access = Access(TerminalOperator())
        with started(
            lab, rig, proposal.run, lambda: record(lab, proposal, None), access, Silent()
        ) as work:
            carry_out(work, until_limits)
        return probed(lab.journal, proposal.run.settings), lab.journal.totals()["sheets_printed"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--instrument", default="spectroscan")
    parser.add_argument("--papers", default="thin,coated,heavy")
    options, missed = parser.parse_args(), 0
    print("paper   seed  true  found  share  sheets  least limit of an ink")
    for paper in options.papers.split(","):
        for seed in range(options.seeds):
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
