import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, minimize

from devicelab.core.device_space import DeviceSpace
from devicelab.models.support import Support
from devicelab.separation.baking import approximation as oven
from devicelab.separation.baking.terms import Terms
from devicelab.separation.forms import Forms
from devicelab.separation.lights import Lights
from devicelab.separation.limits import Limits
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import predicted, quadratic_steps
from tests.separation.printers import CMYK, legal, model_of


@pytest.mark.parametrize(("inks", "cuts"), [(1, 0), (4, 0), (7, 0), (3, 2), (4, 6), (7, 5)])
def test_the_best_step_is_that_of_scipy(inks, cuts):
    random, count = np.random.RandomState(inks), 20
    roots = random.standard_normal((count, inks, inks))
    hessian = roots @ roots.swapaxes(1, 2) + 0.1 * np.eye(inks)
    gradient = 2 * random.standard_normal((count, inks))
    usage, below, above = random.random_sample((3, count, inks))
    below[::3, 0], ink = 0, 0.2 / inks * random.random_sample((count, inks))
    normals = random.standard_normal((cuts, inks))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    support = Support(normals, (ink @ normals.T).max(axis=0) + 0.01)
    limits = Limits(DeviceSpace.of_inks("KCMYGOV"[:inks]), np.ones(inks), 0.2, support)
    steps = quadratic_steps(hessian, gradient, usage, (-below, above), ink, limits)
    walls, reach = np.vstack([np.ones(inks), normals]), np.append(limits.total, support.reach)
    for row, step in enumerate(steps):
        best = minimize(
            lambda x, row=row: x @ hessian[row] @ x / 2 + gradient[row] @ x,
            np.zeros(inks),
            method="SLSQP",
            bounds=list(zip(-below[row], above[row], strict=True)),
            constraints=LinearConstraint(walls * usage[row], ub=reach - walls @ ink[row]),
            tol=1e-12,
        )
        # Beside the stiff springs of cuts, single precision blurs a Hessian as small as these.
        assert_allclose(step, best.x, atol=5e-3 if cuts else 1e-3)


def test_the_slopes_of_terms_are_those_of_their_values():
    terms, random = Terms.simplest(60, np.array([True, False, True])), np.random.RandomState(0)
    weights, coverage = random.standard_normal((60, 2)), random.random_sample((5, 3))
    slopes = terms.slopes(weights)
    for ink, nudge in enumerate(1e-6 * np.eye(3)):
        rise = (terms.values(coverage + nudge) - terms.values(coverage - nudge)).T @ weights
        found = terms.values(coverage)[: len(slopes)].T @ slopes[:, ink]
        assert_allclose(found, rise / 2e-6, atol=1e-4)


def test_the_kernel_and_the_exact_slopes_agree_with_the_model():
    model = model_of(CMYK)
    forms, ink = (
        Forms(model, Lights(SeparationSettings("metamerism"))),
        0.05 + 0.9 * legal(model, 37),
    )
    ink = np.minimum(ink, 0.69)
    exact, baked = forms.exact(ink), predicted(forms.spectral, forms.baked.curves.coverage(ink))
    assert_allclose(baked.spectra, exact.spectra, atol=0.003)
    assert_allclose(baked.lab, exact.lab, atol=0.5)
    for at, nudge in enumerate(1e-7 * np.eye(4)):
        moved = forms.exact(ink + nudge)
        rise = np.hstack([moved.spectra - exact.spectra, moved.lab - exact.lab]) / 1e-7
        assert_allclose(forms.exact_slopes(ink, exact.spectra)[:, at], rise, rtol=0.02, atol=0.01)


def test_a_model_is_baked_once_and_only_the_newest_are_stored(tmp_path, monkeypatch):
    models = [model_of((name,)) for name in "KCM"]
    bake, baked = oven._bake, []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(oven, "_STORED_MODELS", 2)
    monkeypatch.setattr(
        oven, "_bake", lambda model, *rest: baked.append(model) or bake(model, *rest)
    )
    for model in (*models[:2], *models):
        oven.baked(model)
    assert baked == models
    assert len(list(tmp_path.rglob("baked-*"))) == 2
