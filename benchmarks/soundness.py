"""Spoil real charts in the ways that charts get spoiled, and count the verdicts.

    python benchmarks/soundness.py [--files NAME...] [--parts PART...] [--seeds N]

    honest    unspoiled, from 30 patches up
    noisy     the same with the noise of a chart read by hand
    spoiled   rows shifted from a third of the way, two pages swapped, strips reversed, all alike
    few       the same on 30 and 60 patches
    siblings  other slips, and ink columns that are inverted or mislabelled
    mixed     a block of rows from another printer
    updates   a few patches for `update`, honest and scrambled
    bad       2 % bad patches, with the whole fit

Each chart is cut to size after a seeded shuffle. The seed "own" leaves it in its own order.
The status is 1 if any honest chart is refused, or any of the part `spoiled` is not.
"""

import argparse
import os
import re
import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from devicelab.formats.files import read_measurements
from devicelab.models.fitting import fit_model
from devicelab.models.soundness import SOUND, UNSOUND
from devicelab.models.soundness.verdict import judge

SHARED = Path(__file__).resolve().parents[2] / "shared"
FILES = {
    "barbieri": "data/cmyk-it874-barbieri.txt",
    "p800": "data/rgb-epson-p800-matte.txt",
    "proof": "data/cmyk-proof-spectroscan.ti3",
    "fogra51": "data/cmyk-fogra51.txt",
    "aptec": "data/cmykogv-aptec-lab.txt",
    "glossy": "formats/i1profiler_M2.txt",
}
ALL = None
SIZES = (100, 400, ALL)


@cache
def whole(name):
    return read_measurements(SHARED / FILES[name], warn=lambda text: None)


def chart(name, size, seed):
    count = len(whole(name))
    order = np.arange(count) if seed == "own" else np.random.default_rng(seed).permutation(count)
    return whole(name).select(order[:size].tolist())


def with_colours_of(patches, rows):
    moved = patches.select(list(rows))
    return replace(patches, spectra=moved.spectra, stated_lab=moved.stated_lab)


def with_lab(patches, lab):
    return replace(patches, spectra=None, wavelengths_nm=None, stated_lab=lab)


def shifted(count, start, by=1):
    """From `start`, each row has the colour of the row `by` further on."""
    return np.append(np.arange(start), np.roll(np.arange(start, count), -by))


def swapped(count, page, one, other):
    rows = np.arange(count)
    first, second = (slice(page * at, page * (at + 1)) for at in (one, other))
    rows[first], rows[second] = rows[second].copy(), rows[first].copy()
    return rows


def reversed_strips(count, length, which=slice(None)):
    rows = np.arange(count)
    for start in range(0, count, length)[which]:
        rows[start : start + length] = rows[start : start + length][::-1].copy()
    return rows


def transposed(count, across):
    size = count - count % across
    return np.append(np.arange(size).reshape(-1, across).T, np.arange(size, count))


# Each gives the rows that the colours come from, the cause, and a row that must be named.
SPOILED = {
    "shift from a third": lambda n: (shifted(n, n // 3), "shifted", n // 3),
    "two of four pages": lambda n: (swapped(n, n // 4, 1, 2), "swapped", n // 4),
    "strips of 20": lambda n: (reversed_strips(n, 20), "reversed", None),
    "all alike": lambda n: (np.full(n, n // 2), "alike", None),
}
SIBLINGS = {
    "shift by two": lambda n: (shifted(n, n // 2, 2), "shifted", n // 2),
    "doubled row": lambda n: (np.insert(np.arange(n - 1), n // 2, n // 2), "shifted", n // 2),
    "shift of all": lambda n: (shifted(n, 0), "shifted", 0),
    "shift of the last 12": lambda n: (shifted(n, n - 12), "shifted", n - 12),
    "halves swapped": lambda n: (swapped(n, n // 2, 0, 1), "swapped", 0),
    "two of ten pages": lambda n: (swapped(n, n // 10, 2, 7), "swapped", 2 * (n // 10)),
    "every other strip": lambda n: (reversed_strips(n, 13, slice(1, None, 2)), "reversed", None),
    "one strip": lambda n: (reversed_strips(n, 20, slice(2, 3)), "reversed", 40),
    "transposed": lambda n: (transposed(n, 20), "transposed", None),
    "stuck from half": lambda n: (np.minimum(np.arange(n), n // 2), "alike", n // 2),
    "any order": lambda n: (np.random.default_rng(0).permutation(n), "scrambled", None),
}


def names_row(finding, row):
    named = re.findall(r"rows? (\d+)", finding.reason)
    return row is None or any(abs(int(each) - 1 - row) <= 2 for each in named)


def slips(kinds, name, seeds, sizes=SIZES):
    for size in sizes:
        for seed in seeds:
            patches = chart(name, size, seed)
            for kind, slip in kinds.items():
                rows, cause, row = slip(len(patches))
                found = judge(with_colours_of(patches, rows))
                is_named = found.cause == cause and names_row(found, row)
                yield kind, size, seed, found, found.grade == UNSOUND, is_named


def spoiled(name, seeds):
    return slips(SPOILED, name, seeds)


def few(name, seeds):
    return slips(SPOILED, name, seeds, (30, 60))


def siblings(name, seeds):
    yield from slips(SIBLINGS, name, seeds)
    for size in SIZES:
        for seed in seeds:
            patches = chart(name, size, seed)
            inverted, mislabelled = patches.device.copy(), patches.device.copy()
            inverted[:, 1] = 1 - inverted[:, 1]
            mislabelled[:, :2] = mislabelled[:, 1::-1]
            for cause, device in (("inverted", inverted), ("mislabelled", mislabelled)):
                found = judge(replace(patches, device=device))
                yield cause, size, seed, found, found.grade == UNSOUND, found.cause == cause


def by_hand(patches, seed):
    """Noise with long tails, which takes the leave-one-out mean to about 2."""
    noise = np.random.default_rng([1, 0 if seed == "own" else seed]).standard_t(
        4, (len(patches), 3)
    )
    return with_lab(patches, patches.lab + 1.1 * noise)


def honest(name, seeds, kind="unspoiled", read=lambda patches, seed: patches):
    for size in (30, 40, 60, 100, 200, 400, ALL):
        for seed in seeds:
            found = judge(read(chart(name, size, seed), seed))
            yield kind, size, seed, found, found.grade != UNSOUND, found.grade == SOUND


def noisy(name, seeds):
    return honest(name, seeds, "noisy", by_hand)


def other_printer(patches):
    """More dot gain, a warmer paper and less chroma: about 5 CIEDE2000 away."""
    lab = patches.lab
    tone = np.sin(np.pi * lab[:, :1] / 100)
    return lab * [1, 0.88, 0.88] + tone * [-5, 0, 0] + lab[:, :1] / 100 * [0, 1, 4]


def mixed(name, seeds):
    for size in SIZES:
        for seed in seeds:
            patches = chart(name, size, seed)
            count = len(patches)
            for kind, start, stop in (("second half", 0.5, 1), ("a fifth", 0.3, 0.5)):
                lab, block = patches.lab.copy(), slice(int(start * count), int(stop * count))
                lab[block] = other_printer(patches)[block]
                found = judge(with_lab(patches, lab))
                is_named = found.cause == "mixed" and names_row(found, block.start)
                yield kind, size, seed, found, found.grade != SOUND, is_named


def updates(name, seeds):
    old = fit_model(chart(name, 200, 999), screen=False).model
    for size in (4, 6, 12, 40):
        for seed in (seed for seed in seeds if seed != "own"):
            patches = chart(name, size, seed)
            patches = with_lab(patches, other_printer(patches))
            found = judge(patches, old=old)
            yield "honest update", size, seed, found, found.grade != UNSOUND, found.grade == SOUND
            found = judge(with_colours_of(patches, shifted(size, size // 3)), old=old)
            yield "shifted update", size, seed, found, found.grade == UNSOUND, bool(found.cause)


def with_bad_patches(patches, seed):
    """Half are smudged, and half have the colour of a patch far from them."""
    random = np.random.default_rng([2, 0 if seed == "own" else seed])
    lab = patches.lab.copy()
    bad = random.choice(np.flatnonzero(lab[:, 0] > 35), round(0.02 * len(lab)), replace=False)
    lab[bad[::2]] *= 0.7
    for row in bad[1::2]:
        lab[row] = random.choice(patches.lab[np.abs(patches.lab - lab[row]).max(axis=1) > 20])
    return with_lab(patches, lab), set(bad.tolist())


def bad(name, seeds):
    """Only the first seed is fitted, as a fit takes far longer than a verdict."""
    for size in SIZES:
        for seed in seeds:
            patches, rows = with_bad_patches(chart(name, size, seed), seed)
            found = judge(patches)
            yield "2 % bad", size, seed, found, found.grade != UNSOUND, found.grade == SOUND
            if seed == seeds[0]:
                named = rows & set(fit_model(patches).suspects)
                for row in rows:
                    yield "bad patches named", size, seed, found, True, row in named


PARTS = {
    part.__name__: part for part in (honest, noisy, spoiled, few, siblings, mixed, updates, bad)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", nargs="+", choices=FILES, default=list(FILES))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="Show each verdict that is amiss.")
    args = parser.parse_args()
    seeds, failed = [*range(args.first_seed, args.first_seed + args.seeds), "own"], False
    print("Of the trials: those with the right grade, and those with the right words too.")
    for part in args.parts:
        counts, began = defaultdict(Counter), time.process_time()
        for name in args.files:
            for kind, size, seed, found, is_right, is_exact in PARTS[part](name, seeds):
                counts[kind].update(trials=1, right=int(is_right), exact=int(is_right and is_exact))
                failed |= not is_right and part in ("honest", "noisy", "spoiled", "bad")
                if not is_right or (args.verbose and not is_exact):
                    mark = "words" if is_right else "WRONG"
                    print(
                        f"  {mark} {name} {size or 'all'} {seed} {kind}: {found.reason}", flush=True
                    )
        for kind, count in counts.items():
            print(f"{kind:<22}{count['trials']:>6}{count['right']:>6}{count['exact']:>6}")
        print(f"({part}: {time.process_time() - began:.0f} s)", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
