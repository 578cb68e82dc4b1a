from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import matrix_normal

from devicelab.models.coverage import curves_from_slopes, effective_coverage
from devicelab.models.kernel import Kernel
from devicelab.models.published.mixing import demichel
from devicelab.models.published.neugebauer import YuleNielsen
from devicelab.models.regression import regress_exactly, regress_sparsely
from devicelab.models.settings import Hyperparameters
from devicelab.models.tuning import surprise

STRAIGHT = np.array([[0.0, 1.0]])


def problem(inks=3, patches=25):
    random = np.random.RandomState(inks)
    usual = Hyperparameters.usual(inks).free
    settings = Hyperparameters(inks, usual + 0.15 * random.standard_normal(usual.shape))
    ink = random.random_sample((patches, inks))
    ink[:2] = [[0], [1]]
    ink[2:8] = 0.9 * ink[2:8, :1] + 0.1 * ink[2:8]  # near grey
    return settings, ink, random.random_sample((patches, 3)), random.randint(1, 4, patches) * 1.0


def covariance(kernel, ink, other):
    return kernel.place(ink).covariance(kernel.place(other))


def test_demichel_areas_of_two_inks():  # Taplin 2001, equation 3.2
    assert_allclose(demichel(np.array([[0.2, 0.7]])), [[0.24, 0.06, 0.56, 0.14]])


@pytest.mark.parametrize(("n", "expected"), [(1, 0.45), (2, 0.36), (1e6, 0.27)])
def test_a_half_tone_runs_from_murray_davies_to_beer_lambert(n, expected):
    model = YuleNielsen(n, STRAIGHT, np.array([[0.81], [0.09]]) ** (1 / n))
    assert_allclose(
        model.reflectance(np.array([[0], [0.5], [1]])).T, [[0.81, expected, 0.09]], 1e-5
    )


def test_a_coverage_curve_is_a_bezier_polynomial():
    curves = curves_from_slopes(np.log([[4.0, 1.0]]))
    assert_allclose(curves, [[0, 0.8, 1]])
    assert_allclose(effective_coverage(np.array([[0], [0.5], [1]]), curves).T, [[0, 0.65, 1]])


def test_the_kernel_is_the_formula_that_stored_models_rely_on():
    kernel = Kernel(
        curves=STRAIGHT,
        fade=np.array([0.4]),
        spread=np.array([0.2]),
        ripple=np.array([[0.1, 0.2]]),
        tilt=np.array([np.log(4)]),
        spacing=np.array([[0.0, 1.0, 1.0]]),
        sharpness=np.array([1.6]),
        crowding=np.array(0.96),
        crease=np.array(0.72),
        local=np.array(0.3),
        dimming=np.array(2.0),
        grey=np.array([0.5, 9.0, 2.0]),
    )
    at_distance_1 = (1 + 1 + 1 / 3) / np.e
    factor = 0.9 * 0.7 + 0.05 * 0.15 + 0.075**2 - 0.075**2
    greys = 0.5 * 25 / 27, 0.5 * 75 / 77
    local = (0.3**2 * (0.9 * 0.7) ** 2 + greys[0] * greys[1]) * at_distance_1
    assert_allclose(covariance(kernel, np.array([[0.25]]), np.array([[0.75]])), factor + local)
    rippled = 2**2 * (0.075**2 + 0.075**2)
    variance = 0.7**2 + 0.15**2 + rippled + (0.3 * 0.7**2) ** 2 + greys[1] ** 2
    assert_allclose(kernel.place(np.array([[0.75]])).variance(), variance)


def test_the_grey_term_falls_off_as_stored_models_rely_on():
    kernel = replace(Hyperparameters.usual(3).kernel, grey=np.array([0.5, 10.0, 2.0]))
    ink = np.array([[0.4, 0.4, 0.4], [0.3, 0.4, 0.5]])
    plain = replace(kernel, grey=np.zeros(3))
    added = covariance(kernel, ink, ink) - covariance(plain, ink, ink)
    assert_allclose(added, (0.5 * 40 / 42) ** 2 * np.exp([[0, -2], [-2, -4]]))


def test_the_plain_kernel_spans_the_demichel_areas():
    settings, ink, _, _ = problem()
    kernel = replace(settings, neugebauer=True).kernel
    areas = demichel(effective_coverage(ink, kernel.curves))
    whole = covariance(kernel, ink, ink)
    assert np.linalg.matrix_rank(whole) == 8
    assert_allclose(areas @ np.linalg.lstsq(areas, whole)[0], whole, atol=1e-12)


def test_surprise_is_the_matrix_normal_likelihood():
    settings, ink, values, readings = problem()

    def likelihood(settings):
        rows = covariance(settings.kernel, ink, ink) + np.diag(settings.noise / readings)
        columns = values.T @ np.linalg.solve(rows, values) / len(ink)
        return matrix_normal(rowcov=rows, colcov=columns).logpdf(values) / 3

    other = replace(settings, free=settings.free - 0.3)
    change = (
        surprise(other, ink, values, readings)[0] - surprise(settings, ink, values, readings)[0]
    )
    assert change == pytest.approx(likelihood(settings) - likelihood(other), abs=1e-3)


@pytest.mark.parametrize(("inks", "patches"), [(1, 20), (3, 25), (2, 200)])
@pytest.mark.parametrize("neugebauer", [False, True])
def test_the_gradient_matches_finite_differences(inks, patches, neugebauer):
    settings, *data = problem(inks, patches)

    def at(step):
        return surprise(Hyperparameters(inks, settings.free + step, neugebauer), *data)

    numeric = [(at(step)[0] - at(-step)[0]) / 2e-4 for step in 1e-4 * np.eye(len(settings.free))]
    assert_allclose(at(0)[1], numeric, rtol=1e-3, atol=1e-4)


def test_held_out_values_are_those_of_a_fit_without_the_patch():
    settings, ink, values, readings = problem()
    noise, whole = settings.noise / readings, covariance(settings.kernel, ink, ink)
    found = regress_exactly(settings.kernel, ink, values, noise)
    for row in range(len(ink)):
        rest = np.arange(len(ink)) != row
        shares = np.linalg.solve((whole + np.diag(noise))[rest][:, rest], whole[rest, row])
        assert_allclose(found.held_out[row], shares @ values[rest], atol=1e-5)
        variance = whole[row, row] - shares @ whole[rest, row]
        assert found.held_out_variance[row] == pytest.approx(variance, rel=1e-4)


def test_sparse_regression_is_exact_when_every_patch_is_a_centre():
    settings, ink, values, readings = problem()
    exact = regress_exactly(settings.kernel, ink, values, settings.noise / readings)
    sparse = regress_sparsely(settings.kernel, ink, values, settings.noise / readings, ink)
    assert_allclose(sparse.weights, exact.weights, atol=1e-3 * np.abs(exact.weights).max())
    assert_allclose(sparse.held_out, exact.held_out, atol=1e-3)
    assert_allclose(sparse.held_out_variance, exact.held_out_variance, rtol=1e-3)
