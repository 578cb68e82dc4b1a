"""The five papers' plans on fresh simulated labs, and their tables as Markdown.

python benchmarks/paper_plans.py [taplin chen babaei hua agar] [--labs FOLDER]

With --labs the labs are kept, so a second call resumes them or only prints their tables.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from installed import COMMAND

from devicelab.lab.tables import cells_of

PLANS = ("taplin", "chen", "babaei", "hua", "agar")


def carry_out(plan: str, lab: Path) -> dict:
    start = time.perf_counter()
    arguments = ["characterize", lab, "--simulate", "--plan", plan, "--json"]
    done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    print(f"{plan}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return json.loads(done.stdout)


def show(plan: str, status: dict) -> None:
    figures = status["verification"]
    print(
        f"## `{plan}`\n\nSimulated. Patches: {status['patches_measured']:,}; sheets: "
        f"{status['sheets_printed']}; warnings: {len(status['warnings'])}. The default "
        f"model verifies to a mean of {figures['mean']:.2f} on {figures['patches']} patches.\n"
    )
    for table in status["tables"]:
        headings, *rows = cells_of(table)
        print(f"**{table['title']}.** {table['caption']}; simulated.\n")
        for row in (headings, ["---"] * len(headings), *rows):
            print(f"| {' | '.join(row)} |")
        print("".join(f"\n{note}\n" for note in table["notes"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", metavar="PLAN", help=", ".join(PLANS))
    parser.add_argument("--labs", type=Path, help="a folder to keep the labs in")
    options = parser.parse_args()
    for plan in options.plans or PLANS:
        with tempfile.TemporaryDirectory() as scratch:
            show(plan, carry_out(plan, Path(options.labs or scratch, plan)))


if __name__ == "__main__":
    main()
