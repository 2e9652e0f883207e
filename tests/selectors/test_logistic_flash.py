import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import lars_path

from harness.model import BINOMIAL
from harness_selectors import FLASH, ForwardSelection, RelaxedLasso
from harness_selectors.solvers.descent.path import Descent, alpha_grid
from harness_selectors.solvers.least_angle.homotopy import Rule
from harness_selectors.solvers.problem import Problem
from harness_selectors.solvers.relaxed_paths import descent_flash_path
from tests.problems import classification, regression

X, y = classification(300, 15, k=5)


def path(rule, steps):
    problem, weights = Problem(X, y, BINOMIAL), np.ones(300)
    fits = descent_flash_path(Descent(problem, weights), rule, alpha_grid(problem, weights, 100, 1e-3))
    return list(itertools.islice(fits, steps))


def gradient(fit):
    return X.T @ (y - expit(X @ fit.coef + fit.intercept)) / 300


def test_delta_one_is_forward_selection_by_maximum_likelihood():
    active, residual = [], y - y.mean()
    for fit in path(Rule(delta=1.0), 8)[1:]:
        active.append(int(np.argmax(np.abs(X.T @ residual))))
        expected = sm.Logit(y, sm.add_constant(X[:, active])).fit(disp=False)
        np.testing.assert_allclose(fit.coef[active], expected.params[1:], atol=2e-3)
        assert np.count_nonzero(fit.coef) == len(active)
        residual = y - expected.predict()


def test_between_the_ends_each_step_shrinks_the_active_correlations_in_proportion():
    fits = path(Rule(delta=0.25), 7)
    for before, after in itertools.pairwise(fits[1:]):
        ratios = (gradient(after) / gradient(before))[before.coef != 0]
        assert np.ptp(ratios) < 0.02
        assert 0 < ratios[0] < 0.75
        newcomer = (after.coef != 0) & (before.coef == 0)
        assert np.argmax(newcomer) == np.argmax(np.abs(gradient(before)) * (before.coef == 0))


def test_block_flash_ends_as_a_lasso_with_no_penalty_on_the_first_variables():
    fits = path(Rule(break_point=3), 50)
    free = next(fit.coef != 0 for fit in fits if np.count_nonzero(fit.coef) == 3)
    last, slopes = fits[-1], np.abs(gradient(fits[-1]))
    penalised = slopes[(last.coef != 0) & ~free]
    assert slopes[free].max() < 1e-4 < penalised.min()
    assert np.ptp(penalised) < 1e-4
    assert slopes[last.coef == 0].max(initial=0) <= penalised.max()


@pytest.mark.parametrize(
    "selector", [RelaxedLasso(relaxations=1, random_state=0), ForwardSelection(random_state=0)], ids=repr
)
def test_grelaxo_and_gforward_end_at_maximum_likelihood(selector):
    support = selector.fit(X, y).get_support()
    expected = sm.Logit(y, sm.add_constant(X[:, support])).fit(disp=False).params
    assert support[1:5].all()
    np.testing.assert_allclose([selector.intercept_, *selector.coef_[support]], expected, atol=2e-3)


def test_the_public_paths_are_in_the_original_units_and_leave_the_estimator_unfitted():
    X, y = regression(60, 6)
    scales, flash = np.geomspace(0.1, 100, 6), FLASH(delta=0)
    (path,) = flash.paths(np.column_stack([X * scales + 5, np.ones(60)]), y + 2)
    coefs, intercepts = map(np.array, zip(*path, strict=True))
    np.testing.assert_allclose(coefs[:, :6] * scales, lars_path(X, y, method="lasso")[2].T, atol=1e-8)
    np.testing.assert_allclose(intercepts + 5 * coefs.sum(axis=1), 2)
    assert not hasattr(flash, "n_features_in_")
    labels = np.where(y > 0, "yes", "no")
    sizes = [[np.count_nonzero(coef) for coef, _ in each] for each in FLASH().paths(X, labels)]
    assert (len(sizes), sizes[-1][:4]) == (5, [0, 1, 2, 3])


@pytest.mark.parametrize("ratio", [0, -1, 1, 2, np.nan])
def test_the_public_paths_refuse_an_impossible_grid(ratio):
    with pytest.raises(ValueError, match="min_ratio"):
        FLASH().paths(*regression(20, 3), min_ratio=ratio)
