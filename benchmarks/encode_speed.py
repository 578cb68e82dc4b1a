"""Time `devicelab job encode` against Gutenprint as whole processes, and weigh its memory.

    python benchmarks/encode_speed.py [--rounds N]

It needs Linux, Debian's libgutenprint9, ../shared/gutenprint_peer.py and 1.5 GB of scratch space,
and takes about a minute. The exit status is 1 if a goal is missed.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from installed import COMMAND

PEER = Path(__file__).resolve().parents[2] / "shared" / "gutenprint_peer.py"
DITHERS = ("Floyd", "Ordered", "VeryFast")
HALFTONES = ("floyd", "multilevel", "blue-noise", "juxtaposed")
LEAST_SPEEDUP = 3
MOST_MEGABYTES = 400
# The rows under the head are as wide as the page; nothing else may grow with it.
MOST_GROWTH = 1.05

# In a process of its own, since a child's peak memory starts from its parent's.
MAKE_LARGE_PAGE = """
import sys, numpy as np, tifffile
small = tifffile.memmap(sys.argv[1], mode="r")
large = tifffile.memmap(sys.argv[2], shape=(13590, 9180, 6), dtype=np.uint8,
                        photometric="minisblack", planarconfig="contig", resolution=(720, 720))
for y, row in enumerate(large):
    row[:] = np.resize(small[y % len(small)], row.shape)
large.flush()
"""


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    megabytes: float


def cost_of(command: list[str]) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"Failed: {' '.join(command)}")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def measure(folder: Path, rounds: int) -> dict[str, Cost]:
    small, large, job = (str(folder / name) for name in ("small.tif", "large.tif", "page.prn"))
    cost_of([sys.executable, str(PEER), "--make", small])
    cost_of([sys.executable, "-c", MAKE_LARGE_PAGE, small, large])
    encode = [COMMAND, "job", "encode", "-o", job, "--printer", "photo-1200"]
    encode += ["--full-scale", "100", "--ink-limit", "250"]  # raw values, as Gutenprint gets them
    ours = {name: [*encode, small, "--halftone", name] for name in HALFTONES}
    for command in ours.values():
        cost_of(command)  # warms the compile cache
    peer = [sys.executable, str(PEER), small, "-o", job, "--dither"]
    commands = {f"Gutenprint {name}": [*peer, name] for name in DITHERS} | ours
    commands["floyd, 13 x 19 in"] = [*encode, large, "--paper-size", "super-b"]
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(rounds):  # in turn, so that a slow spell hits all alike
        for name, command in commands.items():
            Path(job).unlink()
            costs[name].append(cost_of(command))
    return {
        name: Cost(
            statistics.median(each.wall_s for each in runs),
            statistics.median(each.cpu_s for each in runs),
            max(each.megabytes for each in runs),
        )
        for name, runs in costs.items()
    }


def goals(costs: dict[str, Cost]) -> list[tuple[str, bool]]:
    floyd = costs["Gutenprint Floyd"].wall_s / costs["floyd"].wall_s
    fastest = min(costs[f"Gutenprint {name}"].wall_s for name in DITHERS)
    screen = fastest / costs["blue-noise"].wall_s
    small, large = costs["floyd"].megabytes, costs["floyd, 13 x 19 in"].megabytes
    return [
        (f"floyd is {floyd:.1f} times as fast as Gutenprint's Floyd", floyd >= LEAST_SPEEDUP),
        (f"blue-noise is {screen:.1f} times as fast as Gutenprint's fastest", screen > 1),
        (
            f"peak memory is {small:.0f} MB at 8 x 10 in and {large:.0f} MB at 13 x 19 in",
            max(small, large) < MOST_MEGABYTES and large < MOST_GROWTH * small,
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, choices=range(1, 10), default=3)
    rounds = parser.parse_args().rounds
    if not PEER.exists():
        sys.exit(f"{PEER} is missing.")
    with tempfile.TemporaryDirectory() as folder:
        costs = measure(Path(folder), rounds)
    print(f"8 x 10 in, six channels, 720 dpi; median of {rounds} on {os.cpu_count()} cores")
    print(f"{'':<22}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    for name, cost in costs.items():
        print(f"{name:<22}{cost.wall_s:>8.2f}{cost.cpu_s:>8.2f}{cost.megabytes:>9.0f}")
    results = goals(costs)
    for text, met in results:
        print(f"{'met' if met else 'MISSED':<7}{text}")
    sys.exit(not all(met for _, met in results))


if __name__ == "__main__":
    main()
