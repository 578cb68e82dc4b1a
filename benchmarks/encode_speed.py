"""Time `devicelab job encode` against Gutenprint as whole processes, and weigh its memory.

    python benchmarks/encode_speed.py [six] [eight] [largest] [--rounds N]

`six` is six inks at 720 dpi, `eight` is eight at 1440x720, and `largest` is 17 x 22 inches at
2880x1440. It needs Linux, Debian's libgutenprint9, ../shared and 2 GB of scratch space. Each part
takes a minute or two. The exit status is 1 if a goal is missed.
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
RAW_PEER = PEER.with_name("gutenprint_raw.py")
DITHERS = ("Floyd", "Ordered", "VeryFast")
HALFTONES = ("floyd", "multilevel", "blue-noise", "juxtaposed")
LEAST_SPEEDUP = 3
MOST_MEGABYTES = 400
LEAST_SPEEDUP_OF_EIGHT, MOST_MEGABYTES_OF_EIGHT = 4, 300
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
# Smooth waves with a little noise, as in the peer's page, so that no area is blank or flat.
MAKE_WAVES = """
import sys, numpy as np, tifffile
rows, columns, inks, across, down = map(int, sys.argv[2:])
page = tifffile.memmap(sys.argv[1], shape=(rows, columns, inks), dtype=np.uint8,
                       photometric="minisblack", planarconfig="contig", resolution=(across, down))
ink = np.arange(inks, dtype=np.float32)
waves = 20 * np.sin(np.arange(columns, dtype=np.float32)[:, None] / across / (0.3 + 0.1 * ink))
noise = np.random.default_rng(0).integers(22, 28, (61, columns, inks)).astype(np.float32)
for y in range(rows):
    page[y] = waves * np.cos(y / down / (0.4 + 0.07 * ink)) + noise[y % 61]
page.flush()
"""

Goals = list[tuple[str, bool]]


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


def six_inks(folder: Path, rounds: int) -> Goals:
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
    return goals_of_six(measured("8 x 10 in, six channels, 720 dpi", commands, rounds, job))


def eight_inks(folder: Path, rounds: int) -> Goals:
    page, job = str(folder / "page.tif"), str(folder / "page.prn")
    cost_of([sys.executable, "-c", MAKE_WAVES, page, "7200", "11520", "8", "1440", "720"])
    encode = [COMMAND, "job", "encode", page, "-o", job, "--printer", "r3000", "--mode", "1440x720"]
    peer = [sys.executable, str(Path(__file__).with_name("gutenprint_floyd.py")), str(RAW_PEER)]
    ours = {name: [*encode, "--halftone", name] for name in HALFTONES[:3]}
    for name in HALFTONES[1:3]:
        cost_of(ours[name])  # warms the compile cache
    commands = {"Gutenprint Floyd": [*peer, "escp2-r3000", "1440x720sw", page, job]} | ours
    costs = measured("8 x 10 in, eight channels, 1440x720", commands, rounds, job)
    speedup = costs["Gutenprint Floyd"].wall_s / costs["multilevel"].wall_s
    megabytes = max(costs[name].megabytes for name in ours)
    return [
        (f"multilevel is {speedup:.1f} times as fast", speedup >= LEAST_SPEEDUP_OF_EIGHT),
        (f"peak memory is {megabytes:.0f} MB", megabytes < MOST_MEGABYTES_OF_EIGHT),
    ]


def largest_page(folder: Path, _rounds: int) -> Goals:
    """The P800 is the widest printer whose weave, an inch of rows, is held by the host."""
    page, job = str(folder / "page.tif"), str(folder / "page.prn")
    cost_of([sys.executable, "-c", MAKE_WAVES, page, "7920", "6030", "8", "360", "360"])
    encode = [COMMAND, "job", "encode", page, "-o", job, "--printer", "p800"]
    commands = {"p800": [*encode, "--mode", "2880x1440", "--paper-size", "17x22in"]}
    cost = measured("17 x 22 in, eight channels, 2880x1440", commands, 1, job)["p800"]
    return [(f"peak memory is {cost.megabytes:.0f} MB", cost.megabytes < MOST_MEGABYTES)]


def measured(title: str, commands: dict[str, list[str]], rounds: int, job: str) -> dict[str, Cost]:
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(rounds):  # in turn, so that a slow spell hits all alike
        for name, command in commands.items():
            Path(job).unlink(missing_ok=True)
            costs[name].append(cost_of(command))
    medians = {
        name: Cost(
            statistics.median(each.wall_s for each in runs),
            statistics.median(each.cpu_s for each in runs),
            max(each.megabytes for each in runs),
        )
        for name, runs in costs.items()
    }
    print(f"{title}; median of {rounds} on {os.cpu_count()} cores")
    print(f"{'':<22}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    for name, cost in medians.items():
        print(f"{name:<22}{cost.wall_s:>8.2f}{cost.cpu_s:>8.2f}{cost.megabytes:>9.0f}", flush=True)
    return medians


def goals_of_six(costs: dict[str, Cost]) -> Goals:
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
    parts = {"six": six_inks, "eight": eight_inks, "largest": largest_page}
    parser.add_argument("parts", nargs="*", choices=[[], *parts])
    arguments, results = parser.parse_args(), []
    if not PEER.exists():
        sys.exit(f"{PEER} is missing.")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            results += parts[name](Path(folder), arguments.rounds)
    for text, met in results:
        print(f"{'met' if met else 'MISSED':<7}{text}")
    sys.exit(not all(met for _, met in results))


if __name__ == "__main__":
    main()
