"""How well swipes are told apart, on real readings: python benchmarks/swipes.py FILE...

Each file's patches are laid out in strips as a page would have them, with only the names of the
inks to go by. Every strip is then judged as it was read, backwards, with a slip of the hand or one
that strays, and as a strip of another page, with the strips before it known.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from devicelab.analysis.swipes import Patches, recognized
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.files import read_measurements
from devicelab.plans.rough_colours import guessed_lab
from targets.contrast import contrasting_order


def page(file, space, strips, steps, rng):
    rows = rng.choice(len(file), strips * steps, replace=False)
    guess = guessed_lab(space, file.device[rows])
    order = contrasting_order(guess, steps, [0] * len(rows))
    inks, lab = space.ink_amounts(file.device[rows][order]), file.lab[rows][order]
    return inks, guess[order], lab


def tally(file, space, strips, steps, pages):
    counts, rng = Counter(), np.random.default_rng(0)
    for _ in range(pages):
        inks, guess, lab = page(file, space, strips, steps, rng)
        other = page(file, space, strips, steps, rng)[2]
        parts = [slice(n * steps, (n + 1) * steps) for n in range(strips)]
        own = [Patches(inks[part], guess[part]) for part in parts]
        for number, part in enumerate(parts):
            known = Patches(inks[: part.start], guess[: part.start]), lab[: part.start]
            way = rng.choice([1, -1])
            found = recognized(lab[part][::way], own, *known)
            counts["swipes"] += 1
            counts["not recognized"] += found is None
            counts["wrong"] += bool(found and (found.strip, found.is_reversed) != (number, way < 0))
            counts["asked again"] += bool(found and found.odd_steps)
            counts["stranger taken"] += recognized(other[part], own, *known) is not None
            lost, doubled = rng.choice(steps, 2, replace=False)
            slipped = lab[part][sorted([*np.delete(np.arange(steps), lost), doubled])]
            left_at = rng.integers(steps // 2, steps)
            strayed = np.vstack([lab[part][:left_at], lab[parts[abs(number - 1)]][left_at:]])
            for name, swipe in (("slip unseen", slipped), ("stray unseen", strayed)):
                found = recognized(swipe, own, *known)
                counts[name] += bool(found and not found.odd_steps)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--steps", type=int, default=21)
    parser.add_argument("--pages", type=int, default=25)
    parser.add_argument("--unnamed", action="store_true", help="Withhold the names of the inks.")
    given = parser.parse_args()
    for path in given.files:
        file = read_measurements(path)
        space = file.space
        if given.unnamed and not space.is_rgb:
            space = DeviceSpace.of_inks([f"X{head}" for head in range(len(space))])
        print(path.name, dict(tally(file, space, 8, given.steps, given.pages)))


if __name__ == "__main__":
    main()
