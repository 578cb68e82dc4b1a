"""Harm copies of a lab's journal, and count what `status` and `export --all` then give.

python -m benchmarks.journal_damage LAB [--trials N] [--first-seed N]
"""

import json
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import click
import numpy as np

from tests.lab.damages import KINDS, Truth, damaged

_ONE_IN = 10  # of the refused journals is salvaged and recovered too


@click.command()
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@click.option("--trials", default=3000)
@click.option("--first-seed", default=0)
def main(source: Path, trials: int, first_seed: int) -> None:
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        large = shutil.ignore_patterns("*.prn", "*.dots")
        truth = Truth.of(shutil.copytree(source, Path(scratch, "lab"), ignore=large))
        for seed in range(first_seed, first_seed + trials):
            kind = KINDS[seed % len(KINDS)]
            verdict = truth.verdict_on(damaged(truth.journal, kind, np.random.default_rng(seed)))
            counts[verdict] += 1
            if verdict == "refused" and seed % _ONE_IN == 0:
                try:
                    counts["readings salvaged"] += truth.salvaged()
                    counts["readings recovered"] += truth.recovered(Path(scratch))
                    counts["readings before"] += len(truth.readings)
                    counts["salvaged"] += 1
                except AssertionError:
                    counts[verdict := "salvaged wrongly"] += 1
                    shutil.rmtree(Path(scratch, "copy"), ignore_errors=True)
            if verdict not in ("true", "refused"):
                click.echo(f"Seed {seed}, {kind}: {verdict}", err=True)
    click.echo(json.dumps(counts, indent=2))


if __name__ == "__main__":
    main()
