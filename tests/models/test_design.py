import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.formats.files import read_measurements
from devicelab.models import design
from devicelab.models.design import choose_patches
from devicelab.models.fitting import fit_model
from tests.models.toy_printer import measured, scattered
from tests.outside import shared_file

NONE = np.empty((0, 3))


def test_each_patch_is_the_one_that_leaves_least_variance(monkeypatch):
    monkeypatch.setattr(design, "_LEAST_BATCH", 4)
    model = fit_model(measured(scattered(3, 40), noise=0.01)).model
    kernel, noise = model.predictor.uncertainty.kernel, model.predictor.uncertainty.noise
    taken, candidates = np.split(scattered(3, 50, seed=2), [10])
    placed = kernel.place(np.vstack([candidates, taken]))
    whole, rows = placed.covariance(placed), list(range(40, 50))

    def variance(rows):
        among = whole[np.ix_(rows, rows)] + noise * np.eye(len(rows))
        return np.diag(whole - whole[:, rows] @ np.linalg.solve(among, whole[rows]))[:40]

    for step in range(12):
        if step % 4 == 0:
            say = (variance(rows) + noise) ** -0.5
        left = {row: say @ variance([*rows, row]) for row in range(40) if row not in rows}
        rows.append(min(left, key=left.get))
    assert choose_patches(candidates, 12, taken, model) == rows[10:]


def test_on_a_real_printer_chosen_patches_beat_random_ones():
    patches = read_measurements(shared_file("data/cmyk-it874-barbieri.txt"))
    rows = np.random.RandomState(0).permutation(len(patches))
    pool, fresh = patches.select(rows[400:]), patches.select(rows[:400])

    def error(rows):
        predicted = fit_model(pool.select(rows)).model.predict(fresh.device)
        return delta_e(predicted.lab, fresh.lab).mean()

    at_random = [error(range(start, start + 80)) for start in (0, 80, 160)]
    assert error(choose_patches(pool.device, 80, np.empty((0, 4)))) < min(at_random)


def test_it_goes_where_nothing_is_taken():
    candidates = np.linspace(0, 1, 101)[:, None]
    assert min(choose_patches(candidates, 4, candidates[:50])) > 55


@pytest.mark.parametrize(("candidates", "count"), [(0, 5), (5, 0), (1, 1), (30, 30), (30, 99)])
def test_no_row_comes_twice_even_among_equal_candidates(candidates, count):
    ink = np.repeat(scattered(3, 10), 3, axis=0)[:candidates]
    chosen = choose_patches(ink, count, NONE)
    assert sorted(chosen) == list(range(min(candidates, count)))


def test_another_kind_of_model_counts_as_none():
    ink = scattered(3, 60)
    model = fit_model(measured(ink), "ynsn", cross_validate=False).model
    assert choose_patches(ink, 10, NONE, model) == choose_patches(ink, 10, NONE)
