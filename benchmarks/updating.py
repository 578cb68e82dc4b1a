"""Score `update` on real measurements, beside the old model and a fresh fit on the same patches.

    python benchmarks/updating.py [--cases NAME...] [--patches N...]

    paper         the P800 on matte, then on glossy paper
    paper-back    the reverse
    unrelated     FOGRA51, then the Barbieri file
    drift         a made-up earlier state of the Barbieri press, then its real readings
    slight-drift  the same, three tenths as large
    same-NAME     one half of a file, then patches of the other half

The new patches are the first in the yardstick's order, and the errors are the mean CIEDE2000 on its
500 test patches, which no model has seen.
"""

import argparse
import time
from dataclasses import replace
from functools import partial

from model_accuracy import FILES, SHARED, errors, measurements, np, show, yardstick

from devicelab.models.adaptation import adapt_model
from devicelab.models.fitting import fit_model
from devicelab.models.published.calibration import Unsuitable

PATHS = {name: SHARED / "data" / file for name, file in FILES.items()}
MOST_NEW = 150


def chart(name):
    return yardstick.merge_repeats(yardstick.read(PATHS[name]))


def two_charts(old, new):
    return measurements(chart(old)), *yardstick.split(chart(new), MOST_NEW)


def one_chart(name):
    """The old model gets bare paper, and whatever is neither new nor for the test."""
    whole = chart(name)
    new, test = yardstick.split(whole, MOST_NEW)
    used = set(map(tuple, np.vstack([new.device[1:], test.device])))
    rest = [row for row, device in enumerate(whole.device) if tuple(device) not in used]
    return measurements(whole[rest]), new, test


def drifted(name, size=1.0):
    """Some 2.5 % of dot gain and 5 % of density in each ink, and 1 % in the paper, times `size`."""
    old, new, test = one_chart(name)
    random, ink = np.random.default_rng(1), old.device
    gain, density = size * random.normal(0, [[0.025], [0.05]], (2, ink.shape[1]))
    nearest = [np.abs(ink - solid).sum(axis=1).argmin() for solid in np.eye(ink.shape[1])]
    films = np.sqrt(np.maximum(old.spectra[nearest], 1e-3) / old.spectra[ink.sum(axis=1).argmin()])
    area = (1 - (1 - ink) ** 1.4)[..., None]
    ratios = (1 - area * (1 - films ** (1 + density[:, None]))) / (1 - area * (1 - films))
    spectra = (1 - 0.01 * size) * old.spectra * ratios.prod(axis=1) ** 2
    return replace(old, device=ink + 4 * gain * ink * (1 - ink), spectra=spectra), new, test


CASES = {
    "paper": partial(two_charts, "P800", "glossy"),
    "paper-back": partial(two_charts, "glossy", "P800"),
    "unrelated": partial(two_charts, "FOGRA51", "Barbieri"),
    "drift": partial(drifted, "Barbieri"),
    "slight-drift": partial(drifted, "Barbieri", 0.3),
    **{f"same-{name}": partial(one_chart, name) for name in FILES if name != "glossy"},
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--patches", nargs="+", type=int, default=[10, 20, 40, 80, MOST_NEW])
    args = parser.parse_args()
    show("case", "patches", "old", "fresh", "updated", "inside", "named", "believed", "CPU s")
    for case in args.cases:
        earlier, pool, test = CASES[case]()
        old, test = fit_model(earlier).model, measurements(test)
        for count in args.patches:
            new = measurements(pool[:count])
            try:
                fresh = errors(fit_model(new).model, test).mean()
            except Unsuitable:
                fresh = "-"
            start = time.process_time()
            fit = adapt_model(old, new)
            seconds, error = time.process_time() - start, errors(fit.model, test)
            inside = (error <= fit.model.predict(test.device).de95).mean()
            before = errors(old, test).mean()
            notes = inside, len(fit.suspects), fit.model.found["change_share"], seconds
            show(case, count, before, fresh, error.mean(), *notes)


if __name__ == "__main__":
    main()
